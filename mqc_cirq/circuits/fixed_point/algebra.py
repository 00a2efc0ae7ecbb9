"""Building polynomials in factors, so that each variable's parts join into the fewest tables."""

import enum
import itertools
import math
from collections import defaultdict
from collections.abc import Callable, Collection, Hashable, Iterable
from fractions import Fraction
from functools import cache, reduce
from typing import Any, TypeGuard, TypeVar

import numpy as np
from numpy.typing import NDArray

from mqc_cirq.arrays import Real
from mqc_cirq.circuits.fixed_point.factors import (
    Bracket,
    Comparison,
    Factor,
    Function,
    Interval,
    Monomial,
    Polynomial,
    PositivePart,
    Univariate,
)
from mqc_cirq.circuits.fixed_point.values import Values

F = TypeVar("F", bound=Factor)
Map = Callable[[Real], Real]
ONE = Polynomial.of(1)
_MOST_TERMS, _MOST_TERMS_IN_BITS = 64, 4096
ROUNDING = 4 * float(np.finfo(float).eps)


class Rewriting(enum.Enum):
    """A way to recast a formula that makes some circuits cheaper, and others dearer."""

    MULTIPLY_OUT = "a product of sums becomes a sum of products"
    SPLIT = "a function of several tables becomes products of tables"


class Algebra:
    """Makes each distinct factor once, and multiplies polynomials.

    Attributes:
        declined: The rewritings that are not to be made.
        offered: Those that have come up.
        gaps: For each function of one variable that is not finite everywhere: its axis, and where.
    """

    def __init__(self, declined: Collection[Rewriting]) -> None:
        self.declined, self.offered = declined, set[Rewriting]()
        self.gaps: list[tuple[int, NDArray[np.bool_]]] = []
        self._known: dict[tuple[type, Hashable], Any] = {}
        self.unsigned = cache(self._unsigned)

    def makes(self, rewriting: Rewriting) -> bool:
        """Whether to make a `rewriting` that has come up."""
        self.offered.add(rewriting)
        return rewriting not in self.declined

    def _factor(self, key: Hashable, kind: type[F], *fields: Any) -> F:
        if (kind, key) not in self._known:
            self._known[kind, key] = kind(len(self._known), *fields)
        return self._known[kind, key]

    def univariate(self, axis: int, values: Values) -> Polynomial:
        """A function of one variable. It is taken as 0 where it is not finite: see `gaps`."""
        if not values.is_exact and (gaps := ~np.isfinite(values.shape)).any():
            self.gaps.append((axis, gaps))
            values = Values(np.where(gaps, 0.0, values.shape), values.scale)
        shape, (low, high) = values.shape, values.ends
        if low == high:
            return Polynomial.of(low)
        if len(shape) == 2:  # any function of a bit is linear in it
            at_zero, at_one = (values.scale * Fraction(x) for x in shape)
            bit = self._factor((axis, 0, 1), Univariate, axis, Values(np.array([0, 1], object)))
            terms = {(): at_zero, (bit,): at_one - at_zero}
            return Polynomial({k: x for k, x in terms.items() if x}, Interval.around([low, high]))
        divisor = 1
        if values.is_exact:
            divisor = math.gcd(*shape) * (-1 if shape[-1] < shape[0] and shape.min() < 0 else 1)
            shape = shape // divisor
        key = (axis, *shape) if values.is_exact else (axis, shape.tobytes())
        factor = self._factor(key, Univariate, axis, Values(shape))
        return Polynomial({(factor,): values.scale * divisor}, Interval.around([low, high]))

    def bracket(self, inner: Polynomial) -> Bracket:
        inner = self.collected(inner)
        return self._factor(frozenset(inner.terms.items()), Bracket, inner)

    def function(self, name: str, function: Map, of: Polynomial, lean: int = 0) -> Polynomial:
        """`name` must tell `function` from any other. A chain of functions is one table."""
        if not of.variable_terms:
            value = function(np.array([float(of.constant)]))[0]
            return Polynomial.of(Fraction(value) if np.isfinite(value) else 0)
        argument = self.bracket(of)
        inner = [factor for monomial in of.terms for factor in monomial]
        sources = {each.argument if isinstance(each, Function) else None for each in inner}
        if len(sources) == 1 and (source := sources.pop()):
            name, outer = f"{name} of {argument.serial}", function
            lean = next((x.lean for x in inner if isinstance(x, Function) and x.lean), 0)
            argument, function = source, lambda x: outer(_evaluated(of, x))
        factor = self._factor((name, argument), Function, argument, function, name, lean)
        return Polynomial({(factor,): Fraction(1)}, Interval())

    @property
    def functions(self) -> list[Function]:
        """Each that has been made."""
        return [each for each in self._known.values() if isinstance(each, Function)]

    def positive_part(self, of: Polynomial) -> Polynomial:
        if of.bounds.low >= 0 or of.bounds.high <= 0:
            return of.times(of.bounds.low >= 0)
        factor = self._factor(argument := self.bracket(of), PositivePart, argument)
        return Polynomial({(factor,): Fraction(1)}, Interval(0, of.bounds.high))

    def comparison(self, relation: str, left: Polynomial, right: Polynomial) -> Polynomial:
        argument = self.bracket(left - right)
        tie = ROUNDING * (left.extent.magnitude + right.extent.magnitude)
        factor = self._factor((relation, argument), Comparison, argument, relation, tie)
        return Polynomial({(factor,): Fraction(1)}, Interval(0, 1))

    def product(self, left: Polynomial, right: Polynomial) -> Polynomial:
        bounds = left.bounds.times(right.bounds)
        if left is right:
            bounds = bounds.within(Interval(0, math.inf))
        if left.variable_terms and right.variable_terms:
            left, right = self.collected(left), self.collected(right)
            if (count := len(left.terms) * len(right.terms)) > 1:
                factors = itertools.chain(*left.terms, *right.terms)
                most = _MOST_TERMS_IN_BITS if all(x.is_bit for x in factors) else _MOST_TERMS
                if count > most or not self.makes(Rewriting.MULTIPLY_OUT):
                    left, right = self._as_one_term(left), self._as_one_term(right)
        terms: dict[Monomial, Fraction] = defaultdict(Fraction)
        for (first, a), (second, b) in itertools.product(left.terms.items(), right.terms.items()):
            monomial, scale = self._joined((*first, *second))
            terms[monomial] += a * b * scale
        return Polynomial({monomial: x for monomial, x in terms.items() if x}, bounds)

    def _as_one_term(self, polynomial: Polynomial) -> Polynomial:
        if len(polynomial.terms) == 1:
            return polynomial
        return Polynomial({(self.bracket(polynomial),): Fraction(1)}, polynomial.bounds)

    def _joined(self, factors: Monomial) -> tuple[Monomial, Fraction]:
        """A product with one table for each variable and argument, and a number that it sheds."""
        alike: dict[Hashable, list[Any]] = defaultdict(list)
        for each in factors:
            if isinstance(each, Univariate | Function):
                alike[each.axis if isinstance(each, Univariate) else each.argument].append(each)
            else:
                alike[each, None if each.is_bit else len(alike)] = [each]  # a bit squared is itself
        monomial, scale = list[Factor](), Fraction(1)
        for first, *others in alike.values():
            if not others or (first.is_bit and {first} == set(others)):
                monomial.append(first)
                continue
            if isinstance(first, Univariate):
                values = reduce(Values.__mul__, (each.values for each in others), first.values)
                joined = self.univariate(first.axis, values)
            else:
                both = Polynomial({(first, *others): Fraction(1)}, Interval())
                joined = self.function("product", np.asarray, both)
            [(more, weight)] = joined.terms.items() or [((), Fraction())]
            monomial, scale = [*monomial, *more], scale * weight
        return _ordered(monomial), scale

    def collected(self, polynomial: Polynomial) -> Polynomial:
        """The same, with terms that differ only in one variable's table made into one."""
        axes = {x.axis for monomial in polynomial.terms for x in monomial if _is_table(x)}
        terms = dict(polynomial.terms)
        for axis in sorted(axes):
            alike = defaultdict(list)
            for monomial, weight in terms.items():
                for own in (x for x in monomial if _is_table(x) and x.axis == axis):
                    rest = tuple(x for x in monomial if x is not own)
                    alike[rest].append((monomial, own.values.times(weight)))
            for rest, group in (each for each in alike.items() if len(each[1]) > 1):
                for monomial, _ in group:
                    del terms[monomial]
                merged = self.univariate(axis, reduce(Values.__add__, (x for _, x in group)))
                for table, weight in merged.terms.items():
                    key = _ordered([*rest, *table])
                    terms[key] = terms.get(key, 0) + weight
        return Polynomial({monomial: x for monomial, x in terms.items() if x}, polynomial.bounds)

    def _unsigned(self, bracket: Bracket) -> Polynomial:
        """What `bracket` holds, with each product of two tables made of tables that start at 0.

        A register holds no sign. What the offsets leave over joins the tables that stand alone.
        """
        polynomial, terms = bracket.inner, defaultdict[Monomial, Fraction](Fraction)
        for monomial, weight in polynomial.terms.items():
            tables = [each for each in monomial if _is_table(each)]
            is_pair = len(tables) == len(monomial) == 2
            for part, share in (
                self._from_zero(weight, *tables) if is_pair else [(monomial, weight)]
            ):
                terms[part] += share
        return self.collected(Polynomial(terms, polynomial.bounds))

    def _from_zero(self, weight: Fraction, *pair: Univariate) -> list[tuple[Monomial, Fraction]]:
        """The terms of weight·(f₀ + f)·(g₀ + g), where f₀ and g₀ are the least values."""
        first, second = sorted(pair, key=lambda each: not each.values.is_exact)
        (f, f0), (g, g0) = ((x.values.from_least(), x.values.ends[0]) for x in (first, second))
        # An inexact g takes in the whole weight. Its bits and f's then have powers of two.
        taken = Fraction(1) if g.is_exact else abs(weight) * f.scale
        g = g if g.is_exact else Values(g.times(taken).floats)
        left = self.univariate(first.axis, f) + Polynomial.of(f0)
        right = self.univariate(second.axis, g).times(1 / taken) + Polynomial.of(g0)
        return [
            (_ordered([*one, *other]), weight * a * b)
            for (one, a), (other, b) in itertools.product(left.terms.items(), right.terms.items())
        ]


def _is_table(factor: Factor) -> TypeGuard[Univariate]:
    return isinstance(factor, Univariate) and len(factor.values.shape) > 2


def _ordered(factors: Iterable[Factor]) -> Monomial:
    return tuple(sorted(factors, key=lambda factor: factor.serial))


def _evaluated(polynomial: Polynomial, argument: Real) -> Real:
    """A polynomial in `Function`s of one argument, at some values of that."""
    total = np.zeros(len(argument))
    for monomial, weight in polynomial.terms.items():
        factors = (each.function(argument) for each in monomial if isinstance(each, Function))
        total = total + math.prod(factors, start=float(weight))
    return total
