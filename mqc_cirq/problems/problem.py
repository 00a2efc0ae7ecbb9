"""A function tabulated on a grid."""

from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from functools import cached_property
from pathlib import Path
from typing import Literal, Self

import numpy as np
from numpy.typing import NDArray

from mqc_cirq.errors import InputError
from mqc_cirq.files.tabular import read_columns
from mqc_cirq.problems.axis import require_grid_fits
from mqc_cirq.problems.callables import Objective, import_function, tabulate_function
from mqc_cirq.problems.formula import Formula
from mqc_cirq.problems.goal import Goal
from mqc_cirq.problems.grid import Grid
from mqc_cirq.problems.reading import Reading
from mqc_cirq.problems.rounding import rounding_bounds
from mqc_cirq.problems.table import tabulated

Ties = Literal["include", "exclude"]


@dataclass(frozen=True, eq=False, repr=False)
class Problem:
    """Minimise `values` over `grid`.

    Attributes:
        name: What results call the problem.
        grid: The points.
        values: F, in the grid's shape. +inf is a point outside the domain: it is in the start
            state like any other, but no threshold marks it.
        objective: The formula or callable behind the values, or None for a table.
        thresholds: The thresholds that come with the problem, if any.
        ties: The tie rule that comes with the problem.
        maximize: Whether the user's function is -F. `values` and `thresholds` are always F's.
    """

    name: str
    grid: Grid
    values: NDArray[np.float64]
    objective: Objective | None = None
    thresholds: tuple[float, ...] | None = None
    ties: Ties = "include"
    maximize: bool = False
    reading: Reading = field(default_factory=Reading)

    @classmethod
    def from_expression(
        cls, expression: str, variables: Iterable[str], *, maximize: bool = False
    ) -> Self:
        """A formula such as `"(x-1)^2 + sin(y)"` on variables such as `"x=-2:3:6"`."""
        grid = Grid.parse(variables)
        formula = Formula.parse(expression, grid.names)
        return cls(expression, grid, _tabulate(formula, grid), formula)._seeking(maximize)

    @classmethod
    def from_function(
        cls, function: Objective | str, variables: Iterable[str], *, maximize: bool = False
    ) -> Self:
        """A callable, or its `"MODULE:NAME"`, that takes the variables in order or as one array."""
        grid = Grid.parse(variables)
        objective = import_function(function) if isinstance(function, str) else function
        name = function if isinstance(function, str) else getattr(function, "__name__", "function")
        return cls(name, grid, _tabulate(objective, grid), objective)._seeking(maximize)

    @classmethod
    def from_table(
        cls,
        path: str | Path,
        *,
        maximize: bool = False,
        missing: str = "error",
        encoding: str | None = None,
        delimiter: str | None = None,
        decimal: str | None = None,
        sheet: str | None = None,
    ) -> Self:
        """A file with a column for each variable and the value last. See docs/files.md."""
        columns = read_columns(path, encoding, delimiter, decimal, sheet)
        return cls(Path(path).name, *tabulated(columns, missing, str(path)))._seeking(maximize)

    def on_grid(self, grid: Grid) -> Self:
        """The same function on other points. Thresholds chosen for the old grid are dropped."""
        if self.objective is None:
            raise InputError(
                "a table has no values between its points, so its grid cannot be refined or "
                "resized; give the function with --expr or --function"
            )
        values = _tabulate(self.objective, grid)
        return replace(self, grid=grid, values=values, thresholds=None)._seeking(self.maximize)

    def _seeking(self, maximize: bool) -> Self:
        values = np.where(np.isinf(self.values), np.inf, 0.0 - self.values)
        return replace(self, values=values, maximize=True) if maximize else self

    def resized(self, points: int) -> Self:
        """The same function with `points` points on each continuous variable."""
        require_grid_fits([points if axis.continuous else len(axis) for axis in self.grid.axes])
        return self.on_grid(Grid(tuple(axis.resized(points) for axis in self.grid.axes)))

    @property
    def goal(self) -> Goal:
        """The keys and words for an answer."""
        return Goal(self.maximize)

    def signed(self, value: float) -> float:
        """A value or threshold of F in the user's own sign, or the user's in F's."""
        return self.goal.signed(value)

    @cached_property
    def rounding(self) -> NDArray[np.float64]:
        """For each point, the distance from its value within which a threshold is a tie."""
        return rounding_bounds(self.grid, self.values)

    def marked(self, threshold: float, ties: Ties) -> NDArray[np.bool_]:
        """Which points have F ≤ threshold ("include") or F < threshold ("exclude")."""
        if ties == "include":
            return self.values - self.rounding <= threshold
        return self.values + self.rounding < threshold

    @cached_property
    def lowest(self) -> NDArray[np.bool_]:
        """Which points tie for the least value. It scores results; no search consults it."""
        return self.marked(float(np.min(self.values + self.rounding)), "include")

    def __repr__(self) -> str:
        shape = " × ".join(map(str, self.grid.shape))
        return f"Problem({self.name!r}, {shape} points in {', '.join(self.grid.names)})"


def _tabulate(objective: Objective, grid: Grid) -> NDArray[np.float64]:
    if isinstance(objective, Formula):
        values = np.broadcast_to(objective(*grid.mesh()), grid.shape).astype(float)
    else:
        values = tabulate_function(objective, grid)
    broken = ~np.isfinite(values)
    if broken.any():
        cell = tuple(map(int, np.unravel_index(broken.argmax(), grid.shape)))
        raise InputError(
            f"the function is not finite ({values[cell]}) at {grid.describe(grid.point(cell))}, "
            f"and at {broken.sum()} point(s) in all, which may hide the minimum; move the grid off "
            "them, shrink a power that overflows, or write the limit: sinc(x) for "
            "sin(pi*x)/(pi*x), or where(x==0, limit, formula)"
        )
    return values
