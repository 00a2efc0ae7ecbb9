"""A formula before any rounding: a polynomial in *factors*, each of which one register can hold."""

import math
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property
from typing import NamedTuple

import numpy as np

from mqc_cirq.arrays import Real
from mqc_cirq.circuits.fixed_point.values import Values
from mqc_cirq.circuits.polynomial import mobius_transform

_SAMPLES = 4097


class Interval(NamedTuple):
    """The numbers from `low` to `high`, which may be infinite."""

    low: float = -math.inf
    high: float = math.inf

    @classmethod
    def around(cls, values: Iterable[float | Fraction]) -> "Interval":
        ends = [0.0 if math.isnan(x) else float(x) for x in values]  # NaN is 0 times infinity
        return cls(min(ends), max(ends))

    @property
    def span(self) -> float:
        return self.high - self.low

    @property
    def magnitude(self) -> float:
        return max(abs(self.low), abs(self.high))

    def plus(self, other: "Interval") -> "Interval":
        return Interval(self.low + other.low, self.high + other.high)

    def times(self, other: "Interval") -> "Interval":
        return Interval.around(a * b for a in self for b in other)

    def within(self, other: "Interval") -> "Interval":
        return Interval.around([max(self.low, other.low), min(self.high, other.high)])


@dataclass(frozen=True, eq=False)
class Factor:
    """Equal factors are one object. `serial` orders them in a product."""

    serial: int

    @property
    def extent(self) -> Interval:
        """Roughly the values that it takes. Only the choice of precision rests on this."""
        return Interval(0, 1)

    @property
    def is_bit(self) -> bool:
        """Whether it is always 0 or 1."""
        return False


Monomial = tuple[Factor, ...]


@dataclass(frozen=True, eq=False)
class Polynomial:
    """The sum of `terms`. Its values are sure to lie within `bounds`."""

    terms: Mapping[Monomial, Fraction]
    bounds: Interval

    @classmethod
    def of(cls, constant: Fraction | int) -> "Polynomial":
        return cls({(): Fraction(constant)} if constant else {}, Interval.around([constant]))

    @property
    def constant(self) -> Fraction:
        return self.terms.get((), Fraction())

    @property
    def variable_terms(self) -> list[tuple[Monomial, Fraction]]:
        return [(monomial, weight) for monomial, weight in self.terms.items() if monomial]

    @cached_property
    def extent(self) -> Interval:
        total = Interval(0, 0)
        for monomial, weight in self.terms.items():
            total = total.plus(extent_of(monomial).times(Interval.around([weight])))
        return total.within(self.bounds)

    def times(self, factor: Fraction | int) -> "Polynomial":
        terms = {monomial: weight * factor for monomial, weight in self.terms.items() if factor}
        return Polynomial(terms, self.bounds.times(Interval.around([factor])))

    def __add__(self, other: "Polynomial") -> "Polynomial":
        terms = dict(self.terms)
        for monomial, weight in other.terms.items():
            terms[monomial] = terms.get(monomial, 0) + weight
            if not terms[monomial]:
                del terms[monomial]
        return Polynomial(terms, self.bounds.plus(other.bounds))

    def __sub__(self, other: "Polynomial") -> "Polynomial":
        return self + other.times(-1)

    def within(self, bounds: Interval) -> "Polynomial":
        return Polynomial(self.terms, self.bounds.within(bounds))


def extent_of(monomial: Monomial) -> Interval:
    product = Interval(1, 1)
    for factor in monomial:
        product = product.times(factor.extent)
    return product


@dataclass(frozen=True, eq=False)
class Univariate(Factor):
    """A function of the variable on one `axis`, as its `values` at that variable's own points."""

    axis: int
    values: Values

    @cached_property
    def extent(self) -> Interval:
        return Interval.around(self.values.ends)

    @cached_property
    def is_bit(self) -> bool:
        return self.values.is_exact and self.values.ends == (0, 1)

    @cached_property
    def is_linear(self) -> bool:
        """Whether it is exactly so in the position, which the variable's own bits spell."""
        return self.values.is_exact and not np.diff(self.values.shape, 2).any()

    @cached_property
    def in_bits(self) -> dict[int, int] | None:
        """Exact values as a polynomial in the variable's bits, if that is cheaper than a table."""
        if not self.values.is_exact:
            return None
        weights = mobius_transform(self.values.shape)
        terms = {int(mask): weights[mask] for mask in np.flatnonzero(weights)}
        heap = sum(mask.bit_count() + weight.bit_length() // 4 for mask, weight in terms.items())
        return terms if 2 * heap < len(weights) else None


@dataclass(frozen=True, eq=False)
class Bracket(Factor):
    """A polynomial that is added up in a register of its own."""

    inner: Polynomial

    @property
    def extent(self) -> Interval:
        return self.inner.extent


@dataclass(frozen=True, eq=False)
class Function(Factor):
    """`function` of a sum in several variables, which is looked up by that `argument`.

    Attributes:
        lean: Where it jumps, 1 if it has the value from above, as floor does, and -1 if from below.
    """

    argument: Bracket
    function: Callable[[Real], Real]
    name: str
    lean: int

    def at(self, points: Real) -> Real:
        """The values at rising `points`. One that is not finite takes a finite neighbour's."""
        with np.errstate(all="ignore"):
            values = np.asarray(self.function(points), dtype=float)
        if len(finite := np.flatnonzero(np.isfinite(values))) in (0, len(values)):
            return np.nan_to_num(values, posinf=0, neginf=0)
        return values[finite[finite.searchsorted(np.arange(len(values))).clip(0, len(finite) - 1)]]

    @cached_property
    def _samples(self) -> Real:
        return self.at(np.linspace(*self.argument.extent, _SAMPLES))

    @cached_property
    def extent(self) -> Interval:
        return Interval(float(self._samples.min()), float(self._samples.max()))

    @cached_property
    def has_edge(self) -> bool:
        """Whether it seems to have no value for some of its argument's."""
        with np.errstate(all="ignore"):
            return not np.isfinite(
                self.function(np.linspace(*self.argument.extent, _SAMPLES))
            ).all()

    @cached_property
    def variation(self) -> float:
        """Roughly how far it rises and falls in all."""
        return float(np.abs(np.diff(self._samples)).sum())


@dataclass(frozen=True, eq=False)
class PositivePart(Factor):
    """max(`argument`, 0), of which abs, min and max are made."""

    argument: Bracket

    @property
    def extent(self) -> Interval:
        return Interval.around(max(end, 0) for end in self.argument.extent)


@dataclass(frozen=True, eq=False)
class Comparison(Factor):
    """Whether `argument` stands in `relation` to 0. Within `tie` of 0, it is equal to it."""

    argument: Bracket
    relation: str
    tie: float

    @property
    def is_bit(self) -> bool:
        return True
