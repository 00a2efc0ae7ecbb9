"""Choosing a precision for each factor, and so the registers that compute a polynomial."""

import math
from dataclasses import replace
from fractions import Fraction

from mqc_cirq.circuits.fixed_point.algebra import ROUNDING, Algebra
from mqc_cirq.circuits.fixed_point.expansion import Unsupported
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
    extent_of,
)
from mqc_cirq.circuits.fixed_point.registers import EMPTY, Flag, Number, Position
from mqc_cirq.circuits.fixed_point.summation import Summation
from mqc_cirq.circuits.fixed_point.tabulating import tabulated
from mqc_cirq.circuits.fixed_point.values import Values

ARGUMENT_BITS = 22
"""The most that a function's argument has, since its table has an entry for each value."""
_TINY = 1e-300
_EXACT = 10_000  # in place of an exponent


class Quantiser:
    """Turns polynomials into fixed-point numbers, at one precision.

    Args:
        algebra: What made the polynomials.
        positions: The register of each axis.
        bits: The unit of a result is about 2^-bits of its range.
        comparison_bits: The same for what is compared, where that is more.
        argument_bits: The most for a function's argument.

    Attributes:
        blur: A comparison may be wrong only where its two sides are within this of each other.
        float_ties: The same for the plan's own floats, which may miss a tie that is exact here.
        is_capped: Whether an argument would have been finer but for `argument_bits`.
    """

    def __init__(
        self,
        algebra: Algebra,
        positions: list[Position],
        bits: int,
        comparison_bits: int = 0,
        argument_bits: int = ARGUMENT_BITS,
    ) -> None:
        self._algebra, self._positions, self._argument_bits = algebra, positions, argument_bits
        self.blur, self.float_ties, self.is_capped = 0.0, 0.0, False
        self._bits, self._comparison_bits = bits, max(bits, comparison_bits)
        self._known: dict[tuple[Factor | Monomial, int], Number] = {}

    def number(self, polynomial: Polynomial) -> Number:
        tolerance = (polynomial.extent.span or 1) / 2**self._bits
        return self._factor(self._algebra.bracket(polynomial), tolerance)

    def condition(self, polynomial: Polynomial) -> Number:
        """A polynomial that is 0 or 1, as one bit or as a constant."""
        number = self.number(polynomial)
        return replace(_compared(number, ">", Fraction(1, 2), 0.0), error=number.error)

    def _factor(self, factor: Factor | Monomial, tolerance: float) -> Number:
        exponent = math.floor(math.log2(min(max(tolerance, _TINY), 1 / _TINY)))
        if (factor, exponent) not in self._known:
            # An exact number serves every use for which it is not too fine.
            exact = self._known.get((factor, _EXACT))
            if exact and exact.unit >= 2.0**exponent:
                return exact
            self._known[factor, exponent] = made = self._make(factor, 2.0**exponent)
            if not made.error:
                self._known[factor, _EXACT] = made
        return self._known[factor, exponent]

    def _make(self, factor: Factor | Monomial, tolerance: float) -> Number:
        total, bounds = Summation(tolerance), Interval()
        if isinstance(factor, Bracket):
            bounds = factor.inner.bounds
            for monomial, weight in self._algebra.unsigned(factor).terms.items():
                self._add(total, monomial, weight, tolerance)
        elif isinstance(factor, PositivePart):
            argument = self._factor(factor.argument, tolerance)
            total.add_product(Fraction(1), argument, _compared(argument, ">", Fraction(), 0.0))
            bounds = Interval(0, math.inf)
        elif isinstance(factor, Comparison):
            return self._comparison(factor)
        else:
            monomial = factor if isinstance(factor, tuple) else (factor,)
            self._add(total, monomial, Fraction(1), tolerance)
        return total.number(bounds)

    def _add(
        self, total: Summation, monomial: Monomial, weight: Fraction, tolerance: float
    ) -> None:
        match monomial:
            case (Univariate() as table,):
                position, values = self._positions[table.axis], table.values.times(weight)
                if table.is_linear:
                    first, second = map(Fraction, values.shape[:2])
                    total.add_product(values.scale, Number(position, second - first, first))
                elif table.in_bits is None:
                    total.add_table(position, values)
                else:
                    total.add_bits(position, table.in_bits, values)
            case (Function() as function,):
                self._add_function(total, function, weight, tolerance)
            case _ if len(monomial) < 2 or all(each.is_bit for each in monomial):
                unit = tolerance / abs(weight)
                units = (min(unit, 1) if each.is_bit else unit for each in monomial)
                total.add_product(weight, *map(self._factor, monomial, units))
            case _:
                halves = monomial[: len(monomial) // 2], monomial[len(monomial) // 2 :]
                sizes = (abs(weight) * extent_of(half).magnitude for half in halves[::-1])
                numbers = (
                    self._factor(half[0] if len(half) == 1 else half, tolerance / max(size, _TINY))
                    for half, size in zip(halves, sizes, strict=True)
                )
                total.add_product(weight, *numbers)

    def _add_function(
        self, total: Summation, function: Function, weight: Fraction, tolerance: float
    ) -> None:
        """Look `function` up, by an argument that is as fine as its mean slope calls for."""
        steps = max(float(abs(weight)) * function.variation / tolerance, 2 ** (self._bits / 2))
        self.is_capped |= steps > 2 ** (self._argument_bits - 1)
        extent = function.argument.extent
        unit = extent.span / min(steps, 2 ** (self._argument_bits - 1))
        argument = self._factor(function.argument, max(unit, ROUNDING * extent.magnitude))
        if argument.register.width > ARGUMENT_BITS + 1:
            raise Unsupported("a function whose argument has a pole between the grid's points")
        values, error = tabulated(function, argument)
        if function.lean or function.has_edge:
            self._note_ties(argument)
        table = Values.of_floats(values).times(weight)
        total.add_table(argument.register, table, float(abs(weight)) * error)

    def _note_ties(self, argument: Number) -> None:
        """Floats hold multiples of a power of two exactly, and round tenths or thirds."""
        if math.lcm(argument.unit.denominator, argument.offset.denominator).bit_count() > 1:
            self.float_ties = max(self.float_ties, ROUNDING * argument.range.magnitude)

    def _comparison(self, comparison: Comparison) -> Number:
        tolerance = comparison.argument.extent.span / 2**self._comparison_bits
        argument = self._factor(comparison.argument, tolerance)
        self.blur = max(self.blur, 2 * argument.error)
        self._note_ties(argument)
        # What may be a tie is taken for one, since ties are common and near misses are not.
        return _compared(argument, comparison.relation, Fraction(), argument.error + comparison.tie)


def _compared(number: Number, relation: str, value: Fraction, tie: float) -> Number:
    """Whether `number` stands in `relation` to `value`, which it equals within `tie`."""
    register = number.register
    less = math.ceil(number.code_of(value - Fraction(tie)))
    at_most = math.floor(number.code_of(value + Fraction(tie))) + 1
    always = 2**register.width
    limits = {
        "<": [less],
        "<=": [at_most],
        ">": [at_most, always],
        ">=": [less, always],
        "==": [less, at_most],
        "!=": [less, at_most, always],
    }[relation]
    limits = [always if limit > register.largest else limit for limit in limits if limit > 0]
    odd = tuple(limit for limit in sorted(set(limits)) if limits.count(limit) % 2)
    if odd in ((), (always,)):
        return Number(EMPTY, offset=Fraction(len(odd)))
    return Number(register if odd == (1, 2) and register.width == 1 else Flag(1, register, odd))
