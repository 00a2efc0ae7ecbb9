"""Which points of a grid belong to the problem."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple, Self

import numpy as np
from numpy.typing import NDArray

from mqc_cirq.arrays import Real
from mqc_cirq.errors import InputError, quoted, require_choice
from mqc_cirq.problems.axis import Axis
from mqc_cirq.problems.grid import Cells, Grid
from mqc_cirq.problems.readers.formula import Formula
from mqc_cirq.problems.readers.operations import operate
from mqc_cirq.results.reading import Reading

_ROUNDING = 2 * float(np.finfo(float).eps)
COMPARISONS = ("<", "<=", ">", ">=", "==", "!=")
_LOGIC = ("and", "or", "not")
_STEPS = (*_LOGIC, "//", "%", "mod", "ceil", "floor", "round", "sign", "where")

Where = str | Iterable[str] | None


class NoFeasiblePoint(InputError):
    """The whole grid is outside the domain."""


@dataclass(frozen=True)
class Domain:
    """The points where all `constraints` hold, less those with no value if `skips_gaps`."""

    constraints: tuple[Formula, ...] = ()
    skips_gaps: bool = False

    @classmethod
    def parse(cls, grid: Grid, where: Where = (), missing: str = "error") -> Self:
        """The domain that `--where` and `--missing` describe."""
        require_choice("choice for --missing", missing, ["error", "outside"])
        where = () if where is None else where
        texts = [where] if isinstance(where, str) or not isinstance(where, Iterable) else where
        constraints = tuple(Formula.parse(text, grid.names, grid.categories) for text in texts)
        for constraint in constraints:
            if not constraint.fold([False] * len(grid.axes), lambda x: x in (0, 1), _is_test):
                raise InputError(
                    f"the constraint {quoted(constraint.text)} is not true or false; "
                    "write a comparison, as in 'x + y <= 1'"
                )
        return cls(constraints, missing == "outside")

    @property
    def reading(self) -> Reading:
        texts = [constraint.text for constraint in self.constraints]
        return (
            Reading((f"Only where {'; '.join(texts)}.",), {"where": texts}) if texts else Reading()
        )

    def allowed(self, grid: Grid) -> NDArray[np.bool_]:
        """Where on the whole grid every constraint holds."""
        allowed = np.ones(grid.shape, dtype=bool)
        for constraint, holds in zip(
            self.constraints, self._tested(grid, grid.mesh()), strict=True
        ):
            allowed &= holds.value != 0
            if not allowed.any():
                others = "" if constraint is self.constraints[0] else " and those before it"
                raise NoFeasiblePoint(
                    f"no point of the grid is feasible: none meets {quoted(constraint.text)}"
                    f"{others}; loosen --where or widen the grid"
                )
        return allowed

    def violation(self, grid: Grid, cells: Cells) -> Real:
        """For some points: 0 if every constraint holds, and more the further they miss."""
        total = np.zeros(cells.shape[1])
        for holds in self._tested(grid, grid.coordinates(cells)) if self.constraints else ():
            total += (holds.value == 0) * (1 + np.nan_to_num(holds.miss, posinf=1e100))
        return total

    def _tested(self, grid: Grid, coordinates: Sequence[Real]) -> Iterator["Rounded"]:
        """Each constraint's truth. Sides that differ only by rounding are equal."""
        variables = [Rounded.on(*each) for each in zip(grid.axes, coordinates, strict=True)]
        for constraint in self.constraints:
            with np.errstate(all="ignore"):
                holds = constraint.fold(variables, Rounded.of, operate_rounded)
            yield holds


class Rounded(NamedTuple):
    """A value with a bound on its rounding. For a test that fails, `miss` says by how much."""

    value: Any
    error: Any
    miss: Any = 0.0

    @classmethod
    def of(cls, value: Any) -> "Rounded":
        """A value that is right to its last bits."""
        return cls(value, _ROUNDING * abs(value))

    @classmethod
    def on(cls, axis: Axis, coordinates: Real) -> "Rounded":
        """Some of an axis's coordinates. Evenly spaced ones have the rounding of its ends."""
        if axis.scale != "linear":
            return cls.of(coordinates)
        return cls(coordinates, _ROUNDING * np.abs(axis.coordinates[[0, -1]]).max())


def _is_test(name: str, *arguments: bool) -> bool:
    return name in COMPARISONS or (name in (*_LOGIC, "*") and all(arguments))


def operate_rounded(name: str, *arguments: Rounded) -> Rounded:
    """An operation that carries a bound on rounding, so that 0.1 + 0.2 <= 0.3 holds."""
    values = [argument.value for argument in arguments]
    if name in COMPARISONS:
        left, right = arguments
        gap = left.value - right.value
        tied = (left.value == right.value) | (np.abs(gap) <= left.error + right.error)
        holds = operate(name, np.where(tied, 0, gap), 0) * (tied | ~np.isnan(gap))
        return Rounded(holds, 0.0, np.where(holds, 0, np.abs(gap)))
    result = operate(name, *values)
    if name in ("and", "or"):
        return Rounded(
            result, 0.0, (np.add if name == "and" else np.minimum)(*(a.miss for a in arguments))
        )
    error = _ROUNDING * np.abs(result)
    for k, argument in enumerate(() if name in _STEPS else arguments):
        moved = operate(name, *values[:k], argument.value + argument.error, *values[k + 1 :])
        error = error + np.nan_to_num(np.abs(moved - result), posinf=0)
    return Rounded(result, np.nan_to_num(error, posinf=0))
