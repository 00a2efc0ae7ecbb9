"""Choosing how many bits the arithmetic has, and checking that they are enough.

With a table of values, it is the fewest that keep every set, checked at every point. With sampled
sets, it is exact if the coefficients are rational. Otherwise F's error is bounded, and the bound is
checked at a sample of points. No gate but a comparator's constant depends on the check.
"""

import itertools
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from fractions import Fraction
from functools import cache
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from mqc_cirq.circuits.fixed_point.expansion import Expansion, Unsupported
from mqc_cirq.circuits.fixed_point.quantising import ARGUMENT_BITS, Quantiser
from mqc_cirq.circuits.fixed_point.registers import (
    Codes,
    Number,
    Position,
    Register,
    codes_at,
    fewest_toffolis,
)
from mqc_cirq.circuits.fixed_point.values import rational
from mqc_cirq.circuits.oracles.base import Precision
from mqc_cirq.circuits.oracles.comparing import MAX_VALUE_BITS, threshold_code
from mqc_cirq.errors import InputError
from mqc_cirq.problems.grid import Cells
from mqc_cirq.problems.values import values_at
from mqc_cirq.sets.nested import NestedSets
from mqc_cirq.sets.sampled import SampledSets

_EXACT_BITS = 128
_BITS_PAST_THE_CAP = 4
# The bits of what is compared, and of any function's argument in that, in the order they are tried.
_SAMPLED_COMPARISONS = (32, 16), (48, 19), (64, ARGUMENT_BITS), (_EXACT_BITS, ARGUMENT_BITS)
_SHARE_OF_SPACING = 0.01  # the error that is aimed at with sampled sets
_NEAR_A_THRESHOLD, _SAMPLES = 256, 4096
_ROUNDING = 1e-12  # of the floats that a result is checked against


@dataclass(frozen=True)
class Arithmetic:
    """The register that holds F, the bits that are 1 in the domain, and each set's limit."""

    value: Register
    guards: Sequence[Register]
    limits: list[int]
    precision: Precision


def fitted_arithmetic(
    expansion: Expansion, sets: NestedSets, value_bits: int | None, budget: float
) -> Arithmetic:
    """The arithmetic for `sets`, in a register of `value_bits` if those are given.

    No precision is tried past the first that surely costs more Toffolis than `budget`.
    """
    search = _OnTable if sets.method == "table" else _OnSamples
    return search(expansion, sets, budget).fitted(value_bits)


class _Rounding(NamedTuple):
    """Some `numbers` at one precision, and the `Quantiser` that made them."""

    numbers: list[Number]
    quantiser: Quantiser

    @property
    def number(self) -> Number:
        [only] = self.numbers
        return only

    @property
    def is_exact(self) -> bool:
        return not self.quantiser.blur and not any(each.error for each in self.numbers)


class _Search:
    """What both kinds of search share: the arithmetic at each precision."""

    def __init__(self, expansion: Expansion, sets: NestedSets, budget: float) -> None:
        self.expansion, self.sets, self.problem = expansion, sets, sets.problem
        self.grid, self._budget = sets.problem.grid, budget
        self._positions = [Position(points - 1, k) for k, points in enumerate(self.grid.shape)]
        self.comparison_bits, self._objective = 0, cache(self._round_objective)

    def _round_objective(self, bits: int, comparison_bits: int) -> _Rounding:
        quantiser = Quantiser(self.expansion.algebra, self._positions, bits, comparison_bits)
        return _Rounding([quantiser.number(self.expansion.objective)], quantiser)

    def at(self, bits: int) -> _Rounding:
        """F to about so many bits."""
        return self._objective(bits, self.comparison_bits)

    def conditions(self, bits: int, argument_bits: int = ARGUMENT_BITS) -> _Rounding:
        quantiser = Quantiser(self.expansion.algebra, self._positions, bits, bits, argument_bits)
        return _Rounding(list(map(quantiser.condition, self.expansion.conditions)), quantiser)

    def worth_trying(self, at: Callable[[int], _Rounding]) -> Iterator[int]:
        """Rising precisions, until one is exact, too costly, or no longer refines a table."""
        capped = 0
        for bits in range(MAX_VALUE_BITS + 1):
            yield bits
            capped += at(bits).quantiser.is_capped
            is_costly = fewest_toffolis(each.register for each in at(bits).numbers) > self._budget
            if at(bits).is_exact or is_costly or capped > _BITS_PAST_THE_CAP:
                return

    def rising(self, widest: int = MAX_VALUE_BITS) -> Iterator[int]:
        """Each precision of F that fits in `widest` bits, from the coarsest."""
        for bits in self.worth_trying(self.at):
            if (width := self.at(bits).number.register.width) > widest + 2:
                return
            if width <= widest:
                yield bits

    def limits(self, number: Number, value_bits: int) -> list[int]:
        """Each threshold's code. A value that may tie with a threshold is taken to."""
        margin = Fraction(number.error) * (1 if self.sets.ties == "include" else -1)
        thresholds = (rational(d) or Fraction(d) for d in self.sets.thresholds)
        codes = (threshold_code(number.code_of(d + margin), self.sets.ties) for d in thresholds)
        return [2**value_bits, *(min(max(code, 0), 2**value_bits) for code in codes)]

    def refusal(self, cells: Sequence[Codes], wrong: NDArray[np.bool_], what: str) -> Unsupported:
        point = self.grid.point([int(np.broadcast_to(k, wrong.shape)[wrong][0]) for k in cells])
        return Unsupported(
            f"{what} at {self.grid.describe(point)}, where floating-point rounding or an infinity "
            "decides it, unless --where leaves such points out"
        )


def _guards(conditions: Sequence[Number]) -> list[Register]:
    return [each.register for each in conditions if each.register.width]


def _hold(conditions: Sequence[Number], cells: Sequence[Codes]) -> NDArray[np.bool_]:
    holds = np.ones(np.broadcast_shapes(*(k.shape for k in cells)), dtype=bool)
    for each in conditions:
        holds &= codes_at(each.register, cells) + int(each.offset) > 0
    return holds


class _OnTable(_Search):
    def __init__(self, expansion: Expansion, sets: NestedSets, budget: float) -> None:
        super().__init__(expansion, sets, budget)
        self._everywhere = np.indices(self.grid.shape, sparse=True)
        # Too few bits nearly always show beside a threshold, which is far quicker to try.
        order = np.argsort(self.problem.values, axis=None)
        ranks = np.add.outer(sets.sizes[1:], range(-_NEAR_A_THRESHOLD, _NEAR_A_THRESHOLD))
        near = order[np.unique(ranks.clip(0, len(order) - 1))]
        self._near = np.unravel_index(near, self.grid.shape)
        self._ranges = cache(self._find_ranges)

    def fitted(self, value_bits: int | None) -> Arithmetic:
        guards = _guards(self._fewest_conditions())
        tried = self.rising() if value_bits is None else [*self.rising(value_bits)][::-1]
        if (bits := next(filter(self._keeps_sets, tried), None)) is None:
            raise self._too_few(value_bits)
        [number], quantiser = self.at(bits)
        width = value_bits or max(number.register.width, 1)
        # Rounding may leave a tie on either side of its threshold's code. The limit follows it.
        ranges = zip(self.limits(number, width)[1:], *self._ranges(bits, False), strict=True)
        limits = [2**width, *(min(max(limit, low), high) for limit, low, high in ranges)]
        precision = Precision(width, number.error, quantiser.blur, self.grid.size, keeps_sets=True)
        return Arithmetic(number.register, guards, limits, precision)

    def _fewest_conditions(self) -> list[Number]:
        outside, needed = np.isinf(self.problem.values), self.sets.shells > 0
        at = cache(self.conditions)
        for bits in self.worth_trying(at):
            holds = _hold(at(bits).numbers, self._everywhere)
            if not (wrong := (holds & outside) | (~holds & needed)).any():
                return at(bits).numbers
        raise self.refusal(self._everywhere, wrong, "the domain's edge")

    def _find_ranges(self, bits: int, is_near: bool) -> tuple[list[int], list[int]]:
        """For each set, the least limit that takes it all in, and the most that adds nothing."""
        cells = self._near if is_near else self._everywhere
        index = self._near if is_near else ...
        feasible = np.isfinite(self.problem.values[index])
        codes = codes_at(self.at(bits).number.register, cells)[feasible]
        shells = self.sets.shells[index][feasible]
        most, least = np.full(len(self.sets.sizes), -1), np.full(len(self.sets.sizes), 2**62)
        np.maximum.at(most, shells, codes)
        np.minimum.at(least, shells, codes)
        inside = np.maximum.accumulate(most[::-1])[::-1] + 1
        return inside[1:].tolist(), np.minimum.accumulate(least)[:-1].tolist()

    def _changed(self, bits: int) -> int | None:
        """The first step whose set no limit marks, if there is one."""
        for is_near in (True, False):
            ranges = zip(*self._ranges(bits, is_near), strict=True)
            for step, (low, high) in enumerate(ranges, 1):
                if low > high:
                    return step
        return None

    def _keeps_sets(self, bits: int) -> bool:
        return self._changed(bits) is None

    def _too_few(self, value_bits: int | None) -> Exception:
        enough = next(filter(self._keeps_sets, self.rising()), None) if value_bits else None
        finest = max(self.rising(value_bits or MAX_VALUE_BITS), default=None)
        cause = "F does not fit"
        if finest is not None and (step := self._changed(finest)):
            threshold = self.problem.signed(self.sets.thresholds[step - 1])
            cause = f"step {step} (threshold {threshold:g}) would mark other points"
        if enough is None:
            return Unsupported(
                f"this formula finely enough: {cause}. Either floating-point rounding decides that "
                f"set, or it needs over {MAX_VALUE_BITS} bits for F or {ARGUMENT_BITS} for a "
                "function's argument"
            )
        needed = self.at(enough).number.register.width
        return InputError(f"with {value_bits} value bits {cause}; use --value-bits={needed}")


class _OnSamples(_Search):
    def __init__(self, expansion: Expansion, sets: NestedSets, budget: float) -> None:
        super().__init__(expansion, sets, budget)
        cells = np.c_[self._spread_cells(), self._cells_that_matter()]
        self._cells = list(cells := self.grid.cells(np.unique(self.grid.indices(cells))))
        assert self.problem.objective is not None
        given = values_at(self.problem.objective, None, self.grid, cells)
        self._values = -given if self.problem.maximize else given
        self._feasible = (self.problem.domain.violation(self.grid, cells) == 0) & np.isfinite(given)

    def _spread_cells(self) -> Cells:
        """Random points. Half go where mistakes hide: on the ends, the middle and any poles."""
        rng, shape = np.random.default_rng(0), self.grid.shape
        cells = rng.integers(shape, size=(_SAMPLES, len(shape))).T
        for axis, points in enumerate(shape):
            poles = (np.flatnonzero(gaps) for k, gaps in self.expansion.algebra.gaps if k == axis)
            special = np.concatenate([[0, points // 2, points - 1], *(each[:3] for each in poles)])
            chosen = np.flatnonzero(rng.random(_SAMPLES // 2) < 0.5)
            cells[axis, chosen] = rng.choice(special, len(chosen))
        return cells

    def _cells_that_matter(self) -> Cells:
        """The walkers' best points with their neighbours, and those beside each threshold."""
        assert isinstance(self.sets, SampledSets)
        cells, axes = self.grid.cells(self.sets.landmarks), len(self.grid.shape)
        moves = np.c_[np.eye(axes, dtype=int), -np.eye(axes, dtype=int)]
        around = (cells[:, : _SAMPLES // len(moves.T), None] + moves[:, None]).reshape(axes, -1)
        return np.c_[cells, around.clip(0, np.array(self.grid.shape)[:, None] - 1)]

    def fitted(self, value_bits: int | None) -> Arithmetic:
        conditions, edge = self._checked_conditions()
        [number], quantiser = self._checked_objective(value_bits)
        rounding = 0.0 if self.expansion.is_rational else _ROUNDING * number.range.magnitude
        width = value_bits or max(number.register.width, 1)
        precision = Precision(
            width,
            number.error or rounding,
            max(edge.blur, quantiser.blur, quantiser.float_ties),
            len(self._values),
            is_coarse=number.error > _SHARE_OF_SPACING * self._spacing(),
        )
        return Arithmetic(
            number.register, _guards(conditions), self.limits(number, width), precision
        )

    def _checked_conditions(self) -> _Rounding:
        """Exact ones, or else the coarsest that pass the check."""
        is_defined = np.isfinite(self._values) | self.problem.domain.skips_gaps
        may_be_exact = self.expansion.is_domain_rational
        for bits, argument_bits in _SAMPLED_COMPARISONS:
            found = self.conditions(_EXACT_BITS if may_be_exact else bits, argument_bits)
            if may_be_exact and not found.is_exact:
                found = self.conditions(bits, argument_bits)
            wrong = (_hold(found.numbers, self._cells) != self._feasible) & is_defined
            if not wrong.any():
                return found
        raise self.refusal(self._cells, wrong, "the domain's edge")

    def _checked_objective(self, value_bits: int | None) -> _Rounding:
        """F, with the coarsest comparisons that keep it within its bound at every sample."""
        for bits, _ in _SAMPLED_COMPARISONS:
            self.comparison_bits = bits
            number = (found := self.at(self._chosen_bits(value_bits))).number
            values = number.values_at(codes_at(number.register, self._cells)).astype(float)
            allowed = number.error + _ROUNDING * number.range.magnitude
            with np.errstate(invalid="ignore"):
                wrong = self._feasible & (np.abs(values - self._values) > allowed)
            if not wrong.any():
                return found
            if not found.quantiser.blur:
                break
        raise self.refusal(self._cells, wrong, "this formula's value")

    def _spacing(self) -> float:
        """The least distance between two thresholds, or between the last and the best value."""
        best = self.problem.signed(self.sets.facts["best_seen"])
        levels = [*self.sets.thresholds, best]
        gaps = [a - b for a, b in itertools.pairwise(levels) if a - b > _ROUNDING * abs(a)]
        return min(gaps, default=self.expansion.objective.extent.span / 2**24)

    def _chosen_bits(self, value_bits: int | None) -> int:
        finest = self.at(_EXACT_BITS)
        fits = finest.number.register.width <= (value_bits or _EXACT_BITS)
        if self.expansion.is_rational and finest.is_exact and fits:
            return _EXACT_BITS
        if value_bits:
            if (most := max(self.rising(value_bits), default=None)) is None:
                raise InputError(f"F does not fit in {value_bits} value bits; raise --value-bits")
            return most
        # A jump or a singularity in a function may put a floor under the error.
        aim = max(_SHARE_OF_SPACING * self._spacing(), 1.1 * finest.number.error)
        for bits in self.rising():
            if self.at(bits).number.error <= aim:
                break
        return bits
