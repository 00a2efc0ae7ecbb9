"""A formula as a polynomial in factors: the rule for each operator and function."""

import math
from collections.abc import Callable, Collection, Sequence
from dataclasses import dataclass
from fractions import Fraction
from functools import partial, reduce

import numpy as np

from mqc_cirq.circuits.fixed_point.algebra import ONE, Algebra, Rewriting
from mqc_cirq.circuits.fixed_point.factors import Function, Interval, Polynomial, Univariate
from mqc_cirq.circuits.fixed_point.values import Values, rational
from mqc_cirq.circuits.polynomial import MAX_EXPONENT
from mqc_cirq.problems.axis import Axis
from mqc_cirq.problems.domain import COMPARISONS, Rounded, operate_rounded
from mqc_cirq.problems.problem import Problem
from mqc_cirq.problems.readers.formula import Formula
from mqc_cirq.problems.readers.operations import operate

_MOST_LISTED_FRACTIONS = 2**14
_BIT, _POSITIVE = Interval(0, 1), Interval(0, math.inf)
_LEANS = {"floor": 1, "//": 1, "%": 1, "mod": 1, "ceil": -1}
_SCALE_FREE: dict[str, Callable[..., object]] = {
    "+": np.add,
    "-": np.subtract,
    "negative": np.negative,
    "positive": np.positive,
    "abs": np.abs,
    "min": lambda *values: reduce(np.minimum, values),
    "max": lambda *values: reduce(np.maximum, values),
    "%": np.mod,
    "mod": np.mod,
}


class Unsupported(Exception):
    """The formula has an operation for which there is no circuit. The message names it."""


@dataclass(frozen=True)
class _Part:
    """A part of a formula in at most one variable: its values as `computed`, and as `meant`."""

    axis: int | None
    computed: Rounded
    meant: Values


class Expansion:
    """A problem's formulas, in terms of factors.

    Attributes:
        objective: F.
        conditions: Each is 1 at a point of the domain, and one is 0 at any other point.
        is_rational: Whether every coordinate, and every constant in F, is a fraction.
        is_domain_rational: Whether those of the constraints are too.
    """

    def __init__(self, problem: Problem, declined: Collection[Rewriting] = ()) -> None:
        assert isinstance(problem.objective, Formula)
        self.algebra, self._only_fractions = Algebra(declined), True
        self._variables = [self._variable(*each) for each in enumerate(problem.grid.axes)]
        with np.errstate(all="ignore"):
            plain = self._fold(problem.objective, lambda name, *x: Rounded(_plainly(name, *x), 0))
            self.objective = plain.times(-1 if problem.maximize else 1)
            self.is_rational = self._only_fractions
            defined = self._where_defined() if problem.domain.skips_gaps else []
            met = [self._fold(each, operate_rounded) for each in problem.domain.constraints]
        self.conditions = [*defined, *(each.within(_BIT) for each in met)]
        self.is_domain_rational = self._only_fractions

    def _where_defined(self) -> list[Polynomial]:
        algebra = self.algebra
        tables = [
            algebra.univariate(k, Values.of_floats((~gaps).astype(float)))
            for k, gaps in algebra.gaps
        ]
        return tables + [
            algebra.function("finite", np.isfinite, Polynomial({(each,): Fraction(1)}, Interval()))
            for each in algebra.functions
        ]

    def _fraction(self, number: float) -> Fraction:
        found = rational(number)
        self._only_fractions &= found is not None
        return Fraction(number) if found is None else found

    def _variable(self, position: int, axis: Axis) -> _Part:
        points, count = axis.coordinates.astype(float), len(axis)
        if axis.scale == "linear":
            low, high = map(self._fraction, points[[0, -1]].tolist())
            values = Values.evenly_spaced(low, (high - low) / max(count - 1, 1), count)
        elif not (values := Values.of_floats(points)).is_exact and count <= _MOST_LISTED_FRACTIONS:
            values = Values.of_fractions(list(map(self._fraction, points.tolist())))
        return _Part(position if count > 1 else None, Rounded.on(axis, points), values)

    def _constant(self, number: float) -> _Part:
        computed = Rounded.of(np.array([number]))
        if not math.isfinite(number):
            return _Part(None, computed, Values(computed.value))
        return _Part(None, computed, Values.of_fractions([self._fraction(number)]))

    def _fold(self, formula: Formula, compute: Callable[..., Rounded]) -> Polynomial:
        def apply(name: str, *operands: _Part | Polynomial) -> _Part | Polynomial:
            parts = [each for each in operands if isinstance(each, _Part)]
            axes = {each.axis for each in parts} - {None}
            if len(parts) < len(operands) or len(axes) > 1:
                return self._apply(name, *map(self._polynomial, operands))
            computed = compute(name, *(each.computed for each in parts))
            meant = _exactly(name, parts) or Values.of_floats(computed.value)
            self._only_fractions &= meant.is_exact
            return _Part(next(iter(axes), None), computed, meant)

        variables: Sequence[_Part | Polynomial] = self._variables
        return self._polynomial(formula.fold(variables, self._constant, apply))

    def _polynomial(self, operand: _Part | Polynomial) -> Polynomial:
        if isinstance(operand, Polynomial):
            return operand
        if operand.axis is not None:
            return self.algebra.univariate(operand.axis, operand.meant)
        if not np.isfinite(operand.computed.value).all():
            raise Unsupported(f"the constant {operand.computed.value[0]}")
        return Polynomial.of(operand.meant.ends[0])

    def _apply(self, name: str, *operands: Polynomial) -> Polynomial:
        """An operation on parts that are in several variables between them."""
        algebra, a, b = self.algebra, operands[0], operands[-1]
        match name:
            case "positive" | "negative":
                return a.times(1 if name == "positive" else -1)
            case "+" | "-":
                return a + b if name == "+" else a - b
            case "*":
                return algebra.product(a, b)
            case "/":
                return algebra.product(a, self._power(b, Fraction(-1)))
            case "//" if a.variable_terms and b.variable_terms:
                return self._apply("floor", self._apply("/", a, b))
            case "%" | "mod" if a.variable_terms and b.variable_terms:
                return a - algebra.product(b, self._apply("//", a, b))
            case "**" | "pow" if not b.variable_terms:
                return self._power(a, b.constant)
            case "**" | "pow" if a.bounds.low > 0 and a.variable_terms:
                return self._apply("exp", algebra.product(b, self._apply("log", a)))
            case "sqrt":
                return self._power(a, Fraction(1, 2))
            case "hypot":
                return self._apply("sqrt", algebra.product(a, a) + algebra.product(b, b))
            case "abs":
                absolute = (
                    self._each_table(a, name, np.abs) or algebra.positive_part(a).times(2) - a
                )
                return absolute.within(Interval(0, a.bounds.magnitude))
            case "min" | "max":
                return self._extreme(name, operands)
            case "sign":
                return self._compare(">", a, a.times(0)) - self._compare("<", a, a.times(0))
            case "not":
                return ONE - self._truth(a)
            case "and":
                return algebra.product(self._truth(a), self._truth(b))
            case "or":
                return ONE - algebra.product(ONE - self._truth(a), ONE - self._truth(b))
            case "where":
                chosen = b + algebra.product(self._truth(a), operands[1] - b)
                return chosen.within(Interval.around([*operands[1].bounds, *b.bounds]))
            case _ if name in COMPARISONS:
                return self._compare(name, a, b)
            case "exp" | "sin" | "cos" if (split := self._split(name, a)) is not None:
                return split
        return self._looked_up(name, operands)

    def _looked_up(self, name: str, operands: Sequence[Polynomial]) -> Polynomial:
        varying = [each for each in operands if each.variable_terms]
        if len(varying) > 1:
            what = "a power" if name in ("**", "pow") else name
            rest = ", unless its base is above 0" * (name in ("**", "pow"))
            raise Unsupported(f"{what} of two operands that both vary{rest}")
        lean = _LEANS.get(name, 0) * bool(operands[0].variable_terms)
        fixed = [None if each.variable_terms else float(each.constant) for each in operands]

        def function(x: np.ndarray) -> np.ndarray:
            return operate(name, *(x if each is None else np.full(len(x), each) for each in fixed))

        return self.algebra.function(f"{name}{fixed}", function, (varying or operands)[0], lean)

    def _power(self, base: Polynomial, exponent: Fraction) -> Polynomial:
        if exponent.denominator == 1 and 0 <= exponent <= MAX_EXPONENT:
            if exponent < 2:
                return base if exponent else ONE
            half = self._power(base, exponent // 2 * Fraction(1))
            square = self.algebra.product(half, half)
            return self.algebra.product(square, base) if exponent % 2 else square
        if exponent == -1 and base.constant and not base.variable_terms:
            return Polynomial.of(1 / base.constant)
        name, raised = f"power {exponent}", partial(_raised, float(exponent))
        power = self._each_table(base, name, raised, exponent.denominator == 1)
        power = power or self.algebra.function(name, raised, base)
        return power if exponent.denominator == 1 else power.within(_POSITIVE)

    def _each_table(
        self,
        product: Polynomial,
        name: str,
        function: Callable[..., np.ndarray],
        signed: bool = True,
    ) -> Polynomial | None:
        """A function that distributes over a `product`, if that is one of tables alone."""
        if len(product.terms) != 1:
            return None
        [(monomial, weight)] = product.terms.items()
        tables = [each for each in monomial if isinstance(each, Univariate)]
        if len(tables) < max(len(monomial), 1):
            return None
        values = [tables[0].values.times(weight), *(each.values for each in tables[1:])]
        if not signed and any(each.ends[0] < 0 for each in values):
            return None
        if tables[1:] and not self.algebra.makes(Rewriting.SPLIT):
            return None
        mapped = (
            Values.combined(function, x) if name == "abs" else Values(function(x.floats))
            for x in values
        )
        factors = map(self.algebra.univariate, (each.axis for each in tables), mapped)
        return reduce(self.algebra.product, factors)

    def _split(self, name: str, total: Polynomial) -> Polynomial | None:
        """exp, sin or cos of a sum of tables as products of tables, by the laws of addition."""
        algebra, total = self.algebra, self.algebra.collected(total)
        terms = total.variable_terms
        tables = [(x, w) for (x, *rest), w in terms if isinstance(x, Univariate) and not rest]
        if not 0 < len(tables) == len(terms) or (name != "exp" and len(tables) != 2):
            return None
        if not algebra.makes(Rewriting.SPLIT):
            return None
        parts = [(x.axis, x.values.times(weight).floats) for x, weight in tables]
        if name == "exp":  # each factor is at most 1 but the first, so none overflows alone
            peak = float(total.constant) + sum(values.max() for _, values in parts)
            shifts = [peak] + [0.0] * (len(parts) - 1)
            factors = (
                algebra.univariate(axis, Values(np.exp(values - values.max() + shift)))
                for (axis, values), shift in zip(parts, shifts, strict=True)
            )
            return reduce(algebra.product, factors)
        (x, a), (y, b) = parts
        a = a + float(total.constant) - (math.pi / 2 if name == "sin" else 0)
        cosines, sines = (
            algebra.product(
                algebra.univariate(x, Values(f(a))), algebra.univariate(y, Values(f(b)))
            )
            for f in (np.cos, np.sin)
        )
        return (cosines - sines).within(Interval(-1, 1))

    def _extreme(self, name: str, operands: Sequence[Polynomial]) -> Polynomial:
        if len(operands) == 1:
            return operands[0]
        half = len(operands) // 2
        a, b = self._extreme(name, operands[:half]), self._extreme(name, operands[half:])
        excess, pick = self.algebra.positive_part(a - b), max if name == "max" else min
        bounds = Interval(*map(pick, a.bounds, b.bounds))
        return (b + excess if name == "max" else a - excess).within(bounds)

    def _truth(self, operand: Polynomial) -> Polynomial:
        """1 where `operand` is not 0."""
        is_whole = all(
            weight.denominator == 1 and all(x.is_bit for x in monomial)
            for monomial, weight in operand.terms.items()
        )
        if is_whole and operand.bounds.low >= 0 and operand.bounds.high <= 1:
            return operand
        return self._compare("!=", operand, Polynomial.of(0))

    def _compare(self, relation: str, left: Polynomial, right: Polynomial) -> Polynomial:
        gap = left - right
        match gap.variable_terms:
            case [((Function(name="power 1/2") as root,), weight)] if (
                root.argument.inner.bounds.low >= 0 and gap.constant / weight <= 0
            ):  # a distance is compared by its square, with no table
                sides = root.argument.inner, Polynomial.of((gap.constant / weight) ** 2)
                left, right = sides if weight > 0 else sides[::-1]
        return self.algebra.comparison(relation, left, right)


def _plainly(name: str, *operands: Rounded) -> np.ndarray:
    return operate(name, *(each.value for each in operands))


def _raised(exponent: float, base: np.ndarray) -> np.ndarray:
    return np.power(base, exponent)


def _exactly(name: str, parts: Sequence[_Part]) -> Values | None:
    """An operation on exact values in one variable, if it keeps them rational."""
    values = [each.meant for each in parts]
    if not all(each.is_exact for each in values):
        return None
    first, last = values[0], values[-1]
    constant = last.ends[0] if parts[-1].axis is None else None
    if name in _SCALE_FREE and (constant or name not in ("%", "mod")):
        exact = Values.combined(_SCALE_FREE[name], *values)
        if name not in ("%", "mod"):
            return exact
        # A remainder follows the floats, in which 0.3 % 0.1 is not 0.
        computed = _plainly(name, *(each.computed for each in parts))
        return exact if np.allclose(exact.floats, computed) else None
    if name == "*":
        return first * last
    if name == "/" and constant:
        return first.times(1 / constant)
    if name in ("**", "pow") and constant and constant in range(1, MAX_EXPONENT + 1):
        return reduce(Values.__mul__, [first] * int(constant))
    if name == "where":
        return Values.combined(partial(np.where, parts[0].computed.value != 0), *values[1:])
    return None
