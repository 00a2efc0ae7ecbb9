"""A function tabulated on a grid."""

import os
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, fields, replace
from functools import cached_property
from pathlib import Path
from typing import Any, Literal, Self

import numpy as np
from numpy.typing import NDArray

from mqc_cirq.arrays import Real
from mqc_cirq.errors import InputError, quoted, require_count, require_type
from mqc_cirq.files.text import Dialect
from mqc_cirq.problems.axis import Axis, require_register_fits
from mqc_cirq.problems.domain import Domain, Where
from mqc_cirq.problems.goal import Goal
from mqc_cirq.problems.grid import Cells, Grid
from mqc_cirq.problems.readers.callables import (
    choose_call,
    import_function,
    require_spare_used,
    require_vectorized,
)
from mqc_cirq.problems.readers.conventions import Call, Objective, possible_calls
from mqc_cirq.problems.readers.formula import Formula
from mqc_cirq.problems.rounding import rounding_bounds
from mqc_cirq.problems.values import minimised, tabulated_values, trial_cells, values_at
from mqc_cirq.problems.variables import Points, Variables
from mqc_cirq.progress import Progress, no_progress
from mqc_cirq.results.reading import Reading

Ties = Literal["include", "exclude"]


# Larger tables wait for their first use. A function's wait less, as it may change meanwhile.
_FORMULA_AT_ONCE, _FUNCTION_AT_ONCE = 2**20, 2**24


class _Table:
    """The field `values`. If it is given None, the table is worked out when it is first read."""

    def __set__(self, problem: "Problem", values: Real | None) -> None:
        vars(problem)["values"] = values

    def __get__(self, problem: "Problem | None", owner: type) -> Real:
        if problem is None:
            raise AttributeError("values")  # which tells the dataclass that there is no default
        return problem._tabulate()


@dataclass(frozen=True, eq=False, repr=False)
class Problem:
    """A function to minimise on a grid. Make one with a `from_` method, or `builtin_problem`.

    Attributes:
        name: What results call the problem.
        grid: The points.
        values: F, in the grid's shape. +inf is a point outside the domain: it is in the start
            state like any other, but no threshold marks it. A large table is worked out on first
            use, which sampled sets never make.
        thresholds: The thresholds that come with the problem, if any.
        ties: The tie rule that comes with the problem.
        maximize: Whether the user's function is -F. `values` and `thresholds` are always F's.
        reading: How the source was understood: its columns, call and constraints.
    """

    name: str
    grid: Grid
    values: _Table = _Table()
    objective: Objective | None = None  # the formula or callable behind the values, if any
    thresholds: tuple[float, ...] | None = None
    ties: Ties = "include"
    maximize: bool = False
    reading: Reading = field(default_factory=Reading)
    domain: Domain = field(default_factory=Domain)  # the constraints, which hold on any grid
    call: Call | None = None  # how a callable is given its variables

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
            The problem.

        Raises:
            InputError: If something cannot be read, a value is not finite, or no point is feasible.

        Examples:
            >>> mqc.Problem.from_expression("n*t", ["n=0:3", "t=0:pi:5"], where="n + t < 4")
            Problem('n*t', 4 × 5 points in n, t)
        """
        grid = Grid.parse(variables, points)
        formula = Formula.parse(expression, grid.names, grid.categories)
        domain = Domain.parse(grid, where, missing)
        return cls._of(expression, grid, domain, maximize, Reading(), formula)._ready()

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
        vectorized: bool = False,
        tabulate: bool = True,
        progress: Progress = no_progress,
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
            missing: "outside" puts points that give NaN or a masked value outside the domain, and
                "error" refuses.
            vectorized: Call the function on arrays, with a value for each of many points. As in
                SciPy, one vector then has a row for each variable. By default it gets one point at
                a time.
            tabulate: Work out the table now, if it has up to 2²⁴ points. Sampled sets need none.
            progress: Told how far the calls have come.

        Returns:
            The problem.

        Raises:
            InputError: If the function fails, is random, could be called in two ways or is not
                vectorized as it claims, or if no point is feasible.

        Examples:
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
        require_type("--vectorized", vectorized, bool, "give True or False")
        calls = possible_calls(objective, grid.names, convention, by_name)
        calls, trial = [replace(c, vectorized=vectorized) for c in calls], trial_cells(grid, domain)
        call = choose_call(objective, calls, grid, trial)
        problem = cls._of(name, grid, domain, maximize, call.reading(grid.names), objective, call)
        if tabulate and grid.size <= _FUNCTION_AT_ONCE:
            values = problem._tabulate(progress)
            if len(calls) > 1:
                require_spare_used(call, grid, values)
        elif vectorized:
            require_vectorized(
                objective, call, grid, trial, values_at(objective, call, grid, trial)
            )
        return problem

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

        Examples:
            >>> import pandas as pd
            >>> scan = pd.DataFrame({"r": [1, 2, 3], "energy": [-3, -5, -4], "error": 0.1})
            >>> mqc.Problem.from_table(scan, value="energy").reading.lines
            ("Variables: 'r'. Value: 'energy'. Ignored: 'error'.",)
        """
        from mqc_cirq.files.tabular import read_columns  # each reader loads on first use
        from mqc_cirq.problems.readers.table import tabulated

        table = read_columns(path, Dialect(encoding, delimiter, decimal, sheet))
        name = Path(path).name if isinstance(path, str | os.PathLike) else "data frame"
        grid, values, domain, reading = tabulated(table, value, variables, layout, where, missing)
        return cls._of(name, grid, domain, maximize, reading)._changed(
            values=minimised(values, grid, domain, maximize, None)
        )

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
            qubo: A square matrix, dense or sparse; a `pandas.DataFrame`, whose rows and columns are
                matched by label; a mapping from `(i, j)` to weight; a dimod model in bits or spins;
                a `cirq.PauliSum`, whose sorted qubits are the bits; or a file.
            layout: "rows" or "matrix", for a file of 3 × 3 numbers that could be either, or
                "symmetric" for the sparse form of Biq Mac and OR-Library.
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

        Examples:
            >>> a, b = cirq.LineQubit.range(2)
            >>> mqc.Problem.from_qubo(cirq.Z(a) * cirq.Z(b) + 0.5 * cirq.Z(a)).values.tolist()
            [[1.5, -0.5], [-1.5, 0.5]]
        """
        from mqc_cirq.problems.readers.qubo import binary_formula

        dialect = Dialect(encoding, delimiter, decimal, sheet)
        return cls._in_bits(*binary_formula(qubo, layout, dialect), where, maximize)

    @classmethod
    def from_graph(
        cls,
        graph: Any,
        *,
        value: str | None = None,
        layout: str | None = None,
        where: Where = (),
        encoding: str | None = None,
        delimiter: str | None = None,
        decimal: str | None = None,
        sheet: str | None = None,
    ) -> Self:
        """Max-Cut: the weight of the edges between two sides, which is maximised.

        Args:
            graph: A networkx graph, whose edges weigh 1 unless they have a `weight`; or a file in
                the rudy or DIMACS format; or a table with a row for each edge.
            value: The column or attribute that holds the weight, or "none" for weights of 1.
            layout: What a file's first line is, where it could be two things: "rudy" for its sizes,
                "edges" for an edge, or "header" for the names of its columns.
            where: Constraints on the bits. That of node 3 is `x3`, and that of node "a" is `a`.
            encoding: A file's encoding. This and the next three are as for `from_table`.
            delimiter: What separates its cells.
            decimal: Its decimal mark.
            sheet: A workbook's sheet.

        Returns:
            The problem, with a bit for each node that says which side it is on. Its `reading` says
            which columns were taken. A line or a column that was in doubt gives a warning.

        Raises:
            InputError: If the graph is directed or too large, or the file cannot be read.

        Examples:
            >>> import networkx
            >>> mqc.solve(mqc.Problem.from_graph(networkx.cycle_graph(5)), engine="shells").maximum
            4.0
        """
        from mqc_cirq.problems.readers.graphs import cut_formula

        dialect = Dialect(encoding, delimiter, decimal, sheet)
        return cls._in_bits(*cut_formula(graph, layout, value, dialect), where, True)

    @classmethod
    def _in_bits(cls, formula: Formula, reading: Reading, where: Where, maximize: bool) -> Self:
        grid = Grid(tuple(Axis(name, np.arange(2)) for name in formula.variables))
        domain = Domain.parse(grid, where)
        return cls._of(formula.text, grid, domain, maximize, reading, formula)._ready()

    @classmethod
    def _of(
        cls,
        name: str,
        grid: Grid,
        domain: Domain,
        maximize: bool,
        reading: Reading,
        objective: Objective | None = None,
        call: Call | None = None,
    ) -> Self:
        """The problem, with no table yet."""
        if not isinstance(maximize, bool | np.bool_):
            raise InputError(f"maximize cannot be {quoted(maximize)}; give True or False")
        reading += domain.reading
        return cls(
            name, grid, None, objective, None, "include", bool(maximize), reading, domain, call
        )

    def _changed(self, **changes: Any) -> Self:
        """As `dataclasses.replace`, which would work out the table."""
        return type(self)(**{each.name: vars(self)[each.name] for each in fields(self)} | changes)

    def _ready(self) -> Self:
        """With its table if that is small, so that a bad value is refused at once."""
        is_formula = isinstance(self.objective, Formula)
        if self.grid.size <= (_FORMULA_AT_ONCE if is_formula else _FUNCTION_AT_ONCE):
            self._tabulate()
        return self

    def _tabulate(self, progress: Progress = no_progress) -> Real:
        if vars(self)["values"] is None:
            objective, grid = self._require_objective(), self.grid
            given = tabulated_values(objective, self.call, grid, self.domain, progress)
            vars(self)["values"] = minimised(given, grid, self.domain, self.maximize, objective)
        return np.asarray(vars(self)["values"])

    def _at(self, cells: Cells) -> tuple[Real, Real]:
        """F at some points, with no table, and how far each is from meeting the constraints."""
        grid, objective, values = self.grid, self.objective, np.full(cells.shape[1], np.inf)
        if objective is None:
            raise InputError("a table has all its values already; drop --sets=sampled")
        violation = self.domain.violation(grid, cells)
        feasible = np.flatnonzero(violation == 0) if self.domain.constraints else slice(None)
        given = values_at(objective, self.call, grid, cells := cells[:, feasible])
        values[feasible] = minimised(given, grid, self.domain, self.maximize, objective, cells)
        return values, violation

    def on_grid(self, grid: Grid) -> Self:
        """The same function, constraints and goal on other points.

        Args:
            grid: The points, with the same variables.

        Returns:
            The problem, without any thresholds that were chosen for the old grid.

        Raises:
            InputError: For a table, or if the function fails or no point is feasible.
        """
        self._require_objective()
        return self._changed(grid=grid, values=None, thresholds=None)._ready()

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
        require_register_fits([points if axis.continuous else len(axis) for axis in self.grid.axes])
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
        shape, names = " × ".join(map(str, self.grid.shape)), ", ".join(self.grid.names)
        if len(self.grid.names) > 12:
            shape, names = str(self.grid.size), f"{len(self.grid.names)} variables"
        return f"Problem({quoted(self.name, 200)}, {shape} points in {names})"
