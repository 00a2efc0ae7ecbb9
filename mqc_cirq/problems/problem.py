"""A function tabulated on a grid."""

import os
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from pathlib import Path
from typing import Any, Literal, Self

import numpy as np
from numpy.typing import NDArray

from mqc_cirq.arrays import Real
from mqc_cirq.errors import InputError, quoted, require_count
from mqc_cirq.files.tabular import Dialect, read_columns
from mqc_cirq.problems.axis import Axis, require_grid_fits
from mqc_cirq.problems.domain import Domain, Where
from mqc_cirq.problems.goal import Goal
from mqc_cirq.problems.grid import Grid
from mqc_cirq.problems.readers.callables import choose_call, import_function, require_spare_used
from mqc_cirq.problems.readers.conventions import Call, Objective, possible_calls
from mqc_cirq.problems.readers.formula import Formula
from mqc_cirq.problems.readers.qubo import binary_formula
from mqc_cirq.problems.readers.table import tabulated
from mqc_cirq.problems.rounding import rounding_bounds
from mqc_cirq.problems.values import evaluated, minimised
from mqc_cirq.problems.variables import Points, Variables
from mqc_cirq.results.reading import Reading

Ties = Literal["include", "exclude"]


@dataclass(frozen=True, eq=False, repr=False)
class Problem:
    """Minimise `values` over `grid`. Make one with a `from_` method, or with `builtin_problem`.

    Attributes:
        name: What results call the problem.
        grid: The points.
        values: F, in the grid's shape. +inf is a point outside the domain: it is in the start
            state like any other, but no threshold marks it.
        objective: The formula or callable behind the values, or None for a table.
        thresholds: The thresholds that come with the problem, if any.
        ties: The tie rule that comes with the problem.
        maximize: Whether the user's function is -F. `values` and `thresholds` are always F's.
        reading: How the source was understood: its columns, call and constraints.
        domain: The constraints, which hold on any other grid too.
        call: How a callable is given its variables.
    """

    name: str
    grid: Grid
    values: Real
    objective: Objective | None = None
    thresholds: tuple[float, ...] | None = None
    ties: Ties = "include"
    maximize: bool = False
    reading: Reading = field(default_factory=Reading)
    domain: Domain = field(default_factory=Domain)
    call: Call | None = None

    @classmethod
    def from_expression(
        cls,
        expression: str,
        variables: Variables,
        *,
        points: Points = None,
        where: Where = (),
        maximize: bool = False,
        missing: str = "error",
    ) -> Self:
        """A formula on a grid.

        Args:
            expression: Such as `"(x-1)^2 + sin(y)"`. It is parsed, and never run as Python.
            variables: Declarations such as `"x=0:2*pi:9"`, `"n=0:7"`, `"d=2,4,8"` and
                `"lr=1e-4:1e-1:4:log"`; or a mapping from name to values; or SciPy's bounds.
            points: With bounds, the number of points: one for all variables, or one for each.
            where: Constraints such as `"x + y <= 1"`. Other points are outside the domain.
            maximize: Seek the greatest value.
            missing: "outside" puts points with no value outside the domain, and "error" refuses.

        Returns:
            The problem, with every value worked out.

        Raises:
            InputError: If something cannot be read, a value is not finite, or no point is feasible.

        Example:
            >>> mqc.Problem.from_expression("n*t", ["n=0:3", "t=0:pi:5"], where="n + t < 4")
            Problem('n*t', 4 × 5 points in n, t)
        """
        grid = Grid.parse(variables, points)
        formula = Formula.parse(expression, grid.names, grid.categories)
        domain = Domain.parse(grid, where, missing)
        values = evaluated(formula, None, grid, domain)
        return cls._of(expression, grid, values, domain, maximize, Reading(), formula)

    @classmethod
    def from_function(
        cls,
        function: Objective | str,
        variables: Variables,
        *,
        points: Points = None,
        convention: str | None = None,
        where: Where = (),
        maximize: bool = False,
        missing: str = "error",
    ) -> Self:
        """A Python function on a grid. It may return +inf for a point outside the domain.

        Args:
            function: A callable, or its `"MODULE:NAME"`.
            variables: As for `from_expression`. Bounds are named x0, x1, and so on.
            points: With bounds, the number of points: one for all variables, or one for each.
            convention: "vector" for `f([x, y])`, "positional" for `f(x, y)` or "named" for
                `f(x=x, y=y)`. By default it is worked out, and `reading` says which was used.
            where: Constraints. The function is called only where they hold.
            maximize: Seek the greatest value.
            missing: "outside" puts points that give NaN outside the domain, and "error" refuses.

        Returns:
            The problem, with every value worked out.

        Raises:
            InputError: If the function fails or could be called in two ways, or no point is
                feasible.

        Example:
            >>> problem = mqc.Problem.from_function(np.linalg.norm, [(-1, 1), (0, 2)], points=3)
            >>> problem.reading.lines
            ('The function is called as f([x0, x1]) (convention vector).',)
        """
        grid = Grid.parse(variables, points)
        domain = Domain.parse(grid, where, missing)
        objective = import_function(function) if isinstance(function, str) else function
        if not callable(objective):
            raise InputError(f"{quoted(function)} is not callable; give a function")
        name = function if isinstance(function, str) else getattr(function, "__name__", "function")
        by_name = points is None or isinstance(variables, Mapping)
        calls = possible_calls(objective, grid.names, convention, by_name)
        call = choose_call(objective, calls, grid, domain.allowed(grid))
        values = evaluated(objective, call, grid, domain)
        if len(calls) > 1:
            require_spare_used(call, grid, values)
        return cls._of(
            name, grid, values, domain, maximize, call.reading(grid.names), objective, call
        )

    @classmethod
    def from_table(
        cls,
        path: str | Path | Any,
        *,
        value: str | None = None,
        variables: str | Iterable[str] | None = None,
        layout: str | None = None,
        where: Where = (),
        maximize: bool = False,
        missing: str = "error",
        encoding: str | None = None,
        delimiter: str | None = None,
        decimal: str | None = None,
        sheet: str | None = None,
    ) -> Self:
        """A table with a row for each point, or a matrix with its axes in the margins.

        Args:
            path: Delimited text, `.xlsx` or `.npy`; or a `pandas.DataFrame`.
            value: The value's column. By default the last.
            variables: The variables' columns. By default those before the value.
            layout: "rows" or "matrix", where the table could be either.
            where: Constraints on the variables.
            maximize: Seek the greatest value.
            missing: "outside" puts points with no value outside the domain, and "error" refuses.
            encoding: The text's encoding. This and the next three are detected by default.
            delimiter: What separates the cells.
            decimal: The decimal mark, "." or ",".
            sheet: The workbook's sheet.

        Returns:
            The problem. Its `reading` says which columns were taken.

        Raises:
            InputError: If the table is damaged, too large, or could be read in two ways.

        Example:
            >>> import pandas as pd
            >>> scan = pd.DataFrame({"r": [1, 2, 3], "energy": [-3, -5, -4], "error": 0.1})
            >>> mqc.Problem.from_table(scan, value="energy").reading.lines
            ("Variables: 'r'. Value: 'energy'. Ignored: 'error'.",)
        """
        table = read_columns(path, Dialect(encoding, delimiter, decimal, sheet))
        name = Path(path).name if isinstance(path, str | os.PathLike) else "data frame"
        grid, values, domain, reading = tabulated(table, value, variables, layout, where, missing)
        return cls._of(name, grid, values, domain, maximize, reading)

    @classmethod
    def from_qubo(
        cls,
        qubo: Any,
        *,
        layout: str | None = None,
        where: Where = (),
        maximize: bool = False,
        encoding: str | None = None,
        delimiter: str | None = None,
        decimal: str | None = None,
        sheet: str | None = None,
    ) -> Self:
        """The sum of Q[i, j]·xi·xj over bits x0, x1, …, or the energy of a sum of Pauli Zs.

        Args:
            qubo: A square matrix; a mapping from `(i, j)` to weight; a file with a matrix or with
                lines of `i j weight`; or a `cirq.PauliSum`, whose sorted qubits are the bits.
            layout: "rows" or "matrix", for a file of 3 × 3 numbers that could be either.
            where: Constraints such as `"x0 + x1 + x2 == 2"`.
            maximize: Seek the greatest value.
            encoding: A file's encoding. This and the next three are as for `from_table`.
            delimiter: What separates its cells.
            decimal: Its decimal mark.
            sheet: A workbook's sheet.

        Returns:
            The problem, with one qubit of the register for each bit.

        Raises:
            InputError: If the weights are not finite and real, or a term is not of Zs alone.

        Example:
            >>> a, b = cirq.LineQubit.range(2)
            >>> mqc.Problem.from_qubo(cirq.Z(a) * cirq.Z(b) + 0.5 * cirq.Z(a)).values.tolist()
            [[1.5, -0.5], [-1.5, 0.5]]
        """
        formula, reading = binary_formula(
            qubo, layout, Dialect(encoding, delimiter, decimal, sheet)
        )
        grid = Grid(tuple(Axis(name, np.arange(2)) for name in formula.variables))
        domain = Domain.parse(grid, where)
        values = evaluated(formula, None, grid, domain)
        return cls._of(formula.text, grid, values, domain, maximize, reading, formula)

    @classmethod
    def _of(
        cls,
        name: str,
        grid: Grid,
        given: Real,
        domain: Domain,
        maximize: bool,
        reading: Reading,
        objective: Objective | None = None,
        call: Call | None = None,
    ) -> Self:
        """The problem with the user's `given` values."""
        if not isinstance(maximize, bool | np.bool_):
            raise InputError(f"maximize cannot be {quoted(maximize)}; give True or False")
        maximize = bool(maximize)
        values = minimised(given, grid, domain, maximize, objective)
        reading += domain.reading
        return cls(name, grid, values, objective, None, "include", maximize, reading, domain, call)

    def on_grid(self, grid: Grid) -> Self:
        """The same function, constraints and goal on other points.

        Args:
            grid: The points, with the same variables.

        Returns:
            The problem, without any thresholds that were chosen for the old grid.

        Raises:
            InputError: For a table, or if the function fails or no point is feasible.
        """
        objective = self._require_objective()
        given = evaluated(objective, self.call, grid, self.domain)
        values = minimised(given, grid, self.domain, self.maximize, objective)
        return replace(self, grid=grid, values=values, thresholds=None)

    def resized(self, points: int) -> Self:
        """The same problem with another number of points on each continuous variable.

        Args:
            points: The number. Whole numbers, lists and categories stay as they are.

        Returns:
            The problem on the new grid.

        Raises:
            InputError: For a table, or if no variable is continuous.
        """
        points = require_count("points", points, 2)
        self.require_continuous()
        require_grid_fits([points if axis.continuous else len(axis) for axis in self.grid.axes])
        return self.on_grid(Grid(tuple(axis.resized(points) for axis in self.grid.axes)))

    def require_continuous(self) -> None:
        """Refuse a problem that has no values between its points.

        Raises:
            InputError: For a table, or if no variable is continuous.
        """
        self._require_objective()
        if not any(axis.continuous for axis in self.grid.axes):
            raise InputError(
                "whole numbers, lists and categories have no values between them, so this grid "
                "cannot be refined or resized; declare a variable as NAME=LO:HI:POINTS"
            )

    def _require_objective(self) -> Objective:
        if self.objective is None:
            raise InputError(
                "a table has no values between its points, so its grid cannot be refined or "
                "resized; give the function with --expr or --function"
            )
        return self.objective

    @property
    def goal(self) -> Goal:
        """The keys and words for an answer."""
        return Goal(self.maximize)

    def signed(self, value: float) -> float:
        """Convert between the sign of F and the user's own.

        Args:
            value: A value or threshold, in either sign.

        Returns:
            The same in the other sign. Only maximising makes them differ.
        """
        return self.goal.signed(value)

    @cached_property
    def rounding(self) -> Real:
        """For each point, the distance from its value within which a threshold is a tie."""
        return rounding_bounds(self.grid, self.values)

    def marked(self, threshold: float, ties: Ties) -> NDArray[np.bool_]:
        """The points that a threshold marks.

        Args:
            threshold: d, in the sign of F.
            ties: "include" for F ≤ d, or "exclude" for F < d.

        Returns:
            A mask in the grid's shape.
        """
        return self._floors <= threshold if ties == "include" else self._ceilings < threshold

    @cached_property
    def _floors(self) -> Real:
        return self.values - self.rounding

    @cached_property
    def _ceilings(self) -> Real:
        return self.values + self.rounding

    @cached_property
    def lowest(self) -> NDArray[np.bool_]:
        """Which points tie for the least value. It scores results; no search consults it."""
        return self.marked(float(self._ceilings.min()), "include")

    def __repr__(self) -> str:
        shape = " × ".join(map(str, self.grid.shape))
        return f"Problem({self.name!r}, {shape} points in {', '.join(self.grid.names)})"
