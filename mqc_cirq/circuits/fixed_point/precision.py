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
from mqc_cirq.circuits.fixed_point.registers import Codes, Number, Position, Register, codes_at
from mqc_cirq.circuits.fixed_point.values import rational
from mqc_cirq.circuits.oracles.base import Precision
from mqc_cirq.circuits.oracles.comparing import MAX_VALUE_BITS, threshold_code
from mqc_cirq.errors import InputError
from mqc_cirq.problems.values import values_at
from mqc_cirq.sets.nested import NestedSets

_EXACT_BITS = 128
_BITS_PAST_THE_CAP = 4
_SAMPLED_COMPARISON_BITS = 32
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


def fitted_arithmetic(expansion: Expansion, sets: NestedSets, value_bits: int | None) -> Arithmetic:
    """The arithmetic for `sets`, in a register of `value_bits` if those are given."""
    return (_OnTable if sets.method == "table" else _OnSamples)(expansion, sets).fitted(value_bits)


class _Rounding(NamedTuple):
    """Some `numbers` at one precision, and what their `Quantiser` says of them."""

    numbers: list[Number]
    blur: float
    is_capped: bool

    @classmethod
    def of(cls, numbers: list[Number], quantiser: Quantiser) -> "_Rounding":
        return cls(numbers, quantiser.blur, quantiser.is_capped)

    @property
    def number(self) -> Number:
        [only] = self.numbers
        return only

    @property
    def is_exact(self) -> bool:
        return not self.blur and not any(each.error for each in self.numbers)


def _worth_trying(at: Callable[[int], _Rounding]) -> Iterator[int]:
    """Rising precisions, until one is exact, or more bits no longer refine a function's table."""
    capped = 0
    for bits in range(MAX_VALUE_BITS + 1):
        yield bits
        capped += at(bits).is_capped
        if at(bits).is_exact or capped > _BITS_PAST_THE_CAP:
            return


class _Search:
    """What both kinds of search share: the arithmetic at each precision."""

    comparison_bits = 0

    def __init__(self, expansion: Expansion, sets: NestedSets) -> None:
        self.expansion, self.sets, self.problem = expansion, sets, sets.problem
        self.grid = sets.problem.grid
        self._positions = [Position(points - 1, k) for k, points in enumerate(self.grid.shape)]
        self.at = cache(self._at)

    def _quantiser(self, bits: int, argument_bits: int = ARGUMENT_BITS) -> Quantiser:
        algebra = self.expansion.algebra
        return Quantiser(algebra, self._positions, bits, self.comparison_bits, argument_bits)

    def _at(self, bits: int) -> _Rounding:
        """F to about so many bits."""
        quantiser = self._quantiser(bits)
        return _Rounding.of([quantiser.number(self.expansion.objective)], quantiser)

    def conditions(self, bits: int, argument_bits: int = ARGUMENT_BITS) -> _Rounding:
        quantiser = self._quantiser(bits, argument_bits)
        return _Rounding.of(list(map(quantiser.condition, self.expansion.conditions)), quantiser)

    def rising(self, widest: int = MAX_VALUE_BITS) -> Iterator[int]:
        """Each precision of F that fits in `widest` bits, from the coarsest."""
        for bits in _worth_trying(self.at):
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
            f"{what} at {self.grid.describe(point)}, where rounding or an infinity decides it"
        )


def _guards(conditions: Sequence[Number]) -> list[Register]:
    return list(dict.fromkeys(each.register for each in conditions if each.register.width))


def _hold(conditions: Sequence[Number], cells: Sequence[Codes]) -> NDArray[np.bool_]:
    holds = np.ones(np.broadcast_shapes(*(k.shape for k in cells)), dtype=bool)
    for each in conditions:
        holds &= codes_at(each.register, cells) + int(each.offset) > 0
    return holds


class _OnTable(_Search):
    def __init__(self, expansion: Expansion, sets: NestedSets) -> None:
        super().__init__(expansion, sets)
        self._everywhere = np.indices(self.grid.shape, sparse=True)
        # Too few bits nearly always show beside a threshold, which is far quicker to try.
        order = np.argsort(self.problem.values, axis=None)
        ranks = np.add.outer(sets.sizes[1:], range(-_NEAR_A_THRESHOLD, _NEAR_A_THRESHOLD))
        near = order[np.unique(ranks.clip(0, len(order) - 1))]
        self._near = np.unravel_index(near, self.grid.shape)

    def fitted(self, value_bits: int | None) -> Arithmetic:
        guards = _guards(self._fewest_conditions())
        tried = self.rising() if value_bits is None else [*self.rising(value_bits)][::-1]
        if (bits := next(filter(self._keeps_sets, tried), None)) is None:
            raise self._too_few(value_bits)
        [number], blur, _ = self.at(bits)
        width = value_bits or max(number.register.width, 1)
        # Rounding may leave a tie on either side of its threshold's code. The limit follows it.
        ranges = zip(self.limits(number, width)[1:], *self._ranges(number), strict=True)
        limits = [2**width, *(min(max(limit, low), high) for limit, low, high in ranges)]
        precision = Precision(width, number.error, blur, self.grid.size, keeps_sets=True)
        return Arithmetic(number.register, guards, limits, precision)

    def _fewest_conditions(self) -> list[Number]:
        outside, needed = np.isinf(self.problem.values), self.sets.shells > 0
        at = cache(self.conditions)
        for bits in _worth_trying(at):
            holds = _hold(at(bits).numbers, self._everywhere)
            if not (wrong := (holds & outside) | (~holds & needed)).any():
                return at(bits).numbers
        raise self.refusal(self._everywhere, wrong, "the domain's edge")

    def _ranges(self, number: Number, is_near: bool = False) -> tuple[list[int], list[int]]:
        """For each set, the least limit that takes it all in, and the most that adds nothing."""
        cells = self._near if is_near else self._everywhere
        index = self._near if is_near else ...
        feasible = np.isfinite(self.problem.values[index])
        codes, shells = (
            codes_at(number.register, cells)[feasible],
            self.sets.shells[index][feasible],
        )
        most, least = np.full(len(self.sets.sizes), -1), np.full(len(self.sets.sizes), 2**62)
        np.maximum.at(most, shells, codes)
        np.minimum.at(least, shells, codes)
        inside = np.maximum.accumulate(most[::-1])[::-1] + 1
        return inside[1:].tolist(), np.minimum.accumulate(least)[:-1].tolist()

    def _changed(self, bits: int) -> int | None:
        """The first step whose set no limit marks, if there is one."""
        for is_near in (True, False):
            ranges = zip(*self._ranges(self.at(bits).number, is_near), strict=True)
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
    comparison_bits = _SAMPLED_COMPARISON_BITS

    def __init__(self, expansion: Expansion, sets: NestedSets) -> None:
        super().__init__(expansion, sets)
        rng, shape = np.random.default_rng(0), self.grid.shape
        cells = rng.integers(shape, size=(_SAMPLES, len(shape))).T
        # Half of the points are put where mistakes hide: on the ends, the middle and any poles.
        for axis, points in enumerate(shape):
            poles = (np.flatnonzero(gaps) for k, gaps in expansion.algebra.gaps if k == axis)
            special = np.concatenate([[0, points // 2, points - 1], *(each[:3] for each in poles)])
            chosen = np.flatnonzero(rng.random(_SAMPLES // 2) < 0.5)
            cells[axis, chosen] = rng.choice(special, len(chosen))
        self._cells = list(cells)
        assert self.problem.objective is not None
        given = values_at(self.problem.objective, None, self.grid, cells)
        self._values = -given if self.problem.maximize else given
        self._feasible = (self.problem.domain.violation(self.grid, cells) == 0) & np.isfinite(given)

    def fitted(self, value_bits: int | None) -> Arithmetic:
        conditions, edge, _ = self._checked_conditions()
        [number], blur, _ = self.at(self._chosen_bits(value_bits))
        found = number.values_at(codes_at(number.register, self._cells)).astype(float)
        rounding = _ROUNDING * number.range.magnitude
        with np.errstate(invalid="ignore"):
            wrong = self._feasible & (np.abs(found - self._values) > number.error + rounding)
        if wrong.any():
            raise self.refusal(self._cells, wrong, "this formula's value")
        error = number.error or (0.0 if self.expansion.is_rational else rounding)
        width = value_bits or max(number.register.width, 1)
        is_coarse = number.error > _SHARE_OF_SPACING * self._spacing()
        precision = Precision(width, error, max(blur, edge), _SAMPLES, is_coarse=is_coarse)
        return Arithmetic(
            number.register, _guards(conditions), self.limits(number, width), precision
        )

    def _checked_conditions(self) -> _Rounding:
        """Exact ones, or else those with the smallest tables that pass the check."""
        is_defined = np.isfinite(self._values) | self.problem.domain.skips_gaps
        for argument_bits in range(ARGUMENT_BITS - 6, ARGUMENT_BITS + 1, 3):
            found = self.conditions(_EXACT_BITS, argument_bits)
            if not (found.is_exact and self.expansion.is_rational):
                found = self.conditions(self.comparison_bits, argument_bits)
            wrong = (_hold(found.numbers, self._cells) != self._feasible) & is_defined
            if not wrong.any():
                return found
        raise self.refusal(self._cells, wrong, "the domain's edge")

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
