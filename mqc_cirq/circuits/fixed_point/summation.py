"""Rounding a sum of tables and products to one register, with a bound on the error."""

import itertools
import math
from collections import defaultdict
from collections.abc import Mapping
from fractions import Fraction

import numpy as np

from mqc_cirq.arrays import integer_type
from mqc_cirq.circuits.fixed_point.factors import Interval
from mqc_cirq.circuits.fixed_point.registers import EMPTY, Bit, Loaded, Number, Register, Total
from mqc_cirq.circuits.fixed_point.values import Values
from mqc_cirq.circuits.polynomial import common_unit

Weights = dict[tuple[Bit, ...], Fraction]
_FLOAT_BITS = 52
_NARROW = 4  # a product with so few bits in a factor is not worth a register of its own


class Summation:
    """A sum, gathered term by term. `number` then rounds it.

    Args:
        tolerance: The unit is the power of two just below this, unless a larger one is exact.
    """

    def __init__(self, tolerance: float) -> None:
        self._unit = Fraction(2) ** math.floor(math.log2(tolerance))
        self._constant, self._error = Fraction(), 0.0
        self._low = self._high = Fraction()  # bounds on the sum of the terms as they are held
        self._tables: list[tuple[Register, Values]] = []
        self._products: dict[tuple[Register, ...], Fraction] = defaultdict(Fraction)
        self._weights: Weights = defaultdict(Fraction)

    def _widen(self, low: Fraction, high: Fraction) -> None:
        self._low, self._high = self._low + low, self._high + high

    def add_table(self, address: Register, values: Values, error: float = 0.0) -> None:
        """The one of `values` that `address` picks, which is within `error` of the truth."""
        self._widen(values.ends[0], values.ends[0])  # its top is known once it is rounded
        self._constant += values.ends[0]
        self._error += error
        if values.ends[0] < values.ends[1]:
            self._tables.append((address, values.from_least()))

    def add_bits(self, register: Register, terms: Mapping[int, int], values: Values) -> None:
        """Some `values`, whose shape is the polynomial `terms` in the bits of `register`."""
        self._widen(*values.ends)
        self._constant += values.scale * terms.get(0, 0)
        for mask in terms.keys() - {0}:
            bits = tuple((register, k) for k in range(register.width) if mask >> k & 1)
            self._weights[bits] += values.scale * terms[mask]

    def add_product(self, weight: Fraction, *numbers: Number) -> None:
        """`weight` times the product of `numbers`."""
        low, high, error = weight, weight, 0.0
        for each in numbers:
            error = error * (each.range.magnitude + each.error) + max(-low, high) * each.error
            corners = [a * b for a in (low, high) for b in each.ends]
            low, high = min(corners), max(corners)
        self._widen(low, high)
        self._error += error
        parts = (
            [(x.offset, ())] * bool(x.offset) + [(x.unit, (x.register,))] * bool(x.register.width)
            for x in numbers
        )
        for choice in itertools.product(*parts):
            share = weight * math.prod(scale for scale, _ in choice)
            if registers := sum((register for _, register in choice), ()):
                self._products[registers] += share
            else:
                self._constant += share

    def number(self, bounds: Interval) -> Number:
        """The sum, whose true value is sure to be within `bounds`."""
        self._products = {key: weight for key, weight in self._products.items() if weight}
        match list(self._products.items()), self._tables, self._weights:
            case [((register,), weight)], [], empty if weight > 0 and not empty:
                return Number(register, weight, self._constant, self._error)
        scales = [values.scale for _, values in self._tables]
        if all(values.is_exact for _, values in self._tables):
            exact = common_unit([*scales, *self._products.values(), *self._weights.values()])
            self._unit = max(self._unit, exact)
        start = self._load_tables()
        for registers, weight in self._products.items():
            self._spell_out(registers, weight)
        return self._rounded(start, bounds)

    def _load_tables(self) -> Register:
        """Round each table to the unit. One can be loaded straight into the sum: it is returned."""
        start: Register = EMPTY
        for address, values in self._tables:
            if values.is_exact and (values.scale / self._unit).denominator == 1:
                codes = values.shape * int(values.scale / self._unit)
                shift = 0
            else:
                top = float(values.ends[1] / self._unit)
                shift = max(math.ceil(math.log2(top)) - _FLOAT_BITS, 0) if top else 0
                unit = float(self._unit * 2**shift)
                codes = np.rint(values.floats / unit).astype(np.int64)
                error = float(np.abs(codes * unit - values.floats).max())
                self._error += error + float(values.ends[1]) / 2**_FLOAT_BITS
            self._high += int(codes.max()) * self._unit * 2**shift
            if not (ones := int(np.bitwise_or.reduce(codes))):
                continue
            is_start = start is EMPTY and not shift
            zeros = 0 if is_start else (ones & -ones).bit_length() - 1
            largest = int(codes.max()) >> zeros
            table = (codes >> zeros).astype(integer_type(largest.bit_length()))
            loaded = Loaded(largest, address, table)
            if is_start:
                start = loaded
            else:
                self._products[(loaded,)] = self._unit * 2 ** (shift + zeros)
        return start

    def _spell_out(self, registers: tuple[Register, ...], weight: Fraction) -> None:
        """Add a product's bits to the weights."""
        ratio = abs(weight / self._unit)
        is_shift = ratio.numerator.bit_count() == ratio.denominator.bit_count() == 1
        if len(registers) == 2 and not is_shift and min(x.width for x in registers) > _NARROW:
            # Every partial product would need each digit of the weight, so multiply first.
            alone = Summation(float(1 / ratio))
            alone.add_product(Fraction(1), *map(Number, registers))
            product = alone.number(Interval())
            moved = abs(weight) * Fraction(product.error)
            self._widen(-moved, moved)
            self._constant += weight * product.offset
            self._error += float(moved)
            registers, weight = (product.register,), weight * product.unit
        for places in itertools.product(*(range(each.width) for each in registers)):
            if len(set(registers)) == 1:  # in a square, aᵢaⱼ and aⱼaᵢ are one product
                places = tuple(sorted(places))
            bits = dict.fromkeys(zip(registers, places, strict=True))
            self._weights[tuple(bits)] += weight * 2 ** sum(places)

    def _rounded(self, start: Register, bounds: Interval) -> Number:
        """Round each weight to the unit, which drops the lowest partial products."""
        unit, weights = self._unit, {}
        lost = moved = Fraction()
        for bits, weight in self._weights.items():
            if whole := round(weight / unit):
                weights[bits] = whole
            lost, moved = lost + (weight - whole * unit), moved + abs(weight - whole * unit)
        offset, error = self._constant + lost / 2, self._error + float(moved / 2)
        low, high = _extremes(weights)
        ends = self._low - moved / 2, self._high + moved / 2
        margin = error + 1e-12 * max(map(abs, ends))  # `bounds` were worked out in floats
        least = Fraction(bounds.low - margin) if bounds.low - margin > ends[0] else ends[0]
        most = Fraction(bounds.high + margin) if bounds.high + margin < ends[1] else ends[1]
        low = max(low, math.ceil((least - offset) / unit))
        high = min(high + start.largest, math.floor((most - offset) / unit))
        if high <= low:
            return Number(EMPTY, unit, offset + low * unit, error)
        if not weights:
            return Number(start, unit, offset, error)
        if isinstance(start, Loaded) and start.width > (high - low).bit_length():
            mask = 2 ** (high - low).bit_length() - 1
            start = Loaded(mask, start.address, start.table & mask)
        total = Total(high - low, weights | {(): -low}, start)
        return Number(total, unit, offset + low * unit, error)


def _extremes(weights: Mapping[tuple[Bit, ...], int]) -> tuple[int, int]:
    """Bounds on a polynomial in bits. For a cut, those of its form in spins are the tighter."""
    low = sum(weight for weight in weights.values() if weight < 0)
    high = sum(weight for weight in weights.values() if weight > 0)
    if any(len(bits) > 2 for bits in weights):
        return low, high
    fields: dict[Bit, int] = defaultdict(int)  # these are all four times their size
    centre = couplings = 0
    for bits, weight in weights.items():
        share = weight * (3 - len(bits))
        centre, couplings = centre + share, couplings + abs(weight) * (len(bits) - 1)
        for bit in bits:
            fields[bit] += share
    radius = couplings + sum(map(abs, fields.values()))
    return max(low, -((radius - centre) // 4)), min(high, (centre + radius) // 4)
