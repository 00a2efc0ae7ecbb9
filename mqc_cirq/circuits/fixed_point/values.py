"""A function's values on one axis, kept as exact fractions for as long as they are rational."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from mqc_cirq.arrays import Real
from mqc_cirq.circuits.polynomial import common_unit

_TYPED_DIGITS = 13
_WIDEST_INTEGER = 256  # past this many bits, no register would hold the values exactly


def rational(number: float) -> Fraction | None:
    """The fraction that a float stands for, such as 1/10 or 1/3. None for one such as π."""
    binary = Fraction(number)
    if binary.denominator == 1 or abs(binary.numerator) < 2**32:
        return binary
    if float(typed := f"{number:.{_TYPED_DIGITS}g}") == number:
        return Fraction(typed)
    simple = binary.limit_denominator(10**5)
    return simple if abs(simple - binary) <= 1e-14 * abs(number) else None


@dataclass(frozen=True, eq=False)
class Values:
    """`scale` times `shape`, which holds Python's integers if they are exact, and else floats."""

    shape: NDArray[Any]
    scale: Fraction = Fraction(1)

    @classmethod
    def of_floats(cls, values: Real) -> "Values":
        """Whole numbers are taken as exact."""
        with np.errstate(invalid="ignore"):
            is_whole = ((values == np.rint(values)) & (np.abs(values) < 2**53)).all()
        return cls(values.astype(np.int64).astype(object) if is_whole else values)

    @classmethod
    def of_fractions(cls, values: list[Fraction]) -> "Values":
        unit = common_unit(values) or Fraction(1)
        return cls(np.array([int(each / unit) for each in values], dtype=object), unit)

    @classmethod
    def evenly_spaced(cls, first: Fraction, step: Fraction, count: int) -> "Values":
        return cls(np.arange(count).astype(object), step) + cls.of_fractions([first])

    @property
    def is_exact(self) -> bool:
        return self.shape.dtype == object

    @cached_property
    def floats(self) -> Real:
        if not self.is_exact:
            return self.shape * float(self.scale)
        return (self.shape * self.scale.numerator / self.scale.denominator).astype(float)

    @cached_property
    def ends(self) -> tuple[Fraction, Fraction]:
        """The least value and the greatest."""
        low, high = sorted(self.scale * Fraction(x) for x in (self.shape.min(), self.shape.max()))
        return low, high

    def times(self, factor: Fraction) -> "Values":
        return Values(self.shape, self.scale * factor)

    def __mul__(self, other: "Values") -> "Values":
        if self.is_exact and other.is_exact:
            product = Values(self.shape * other.shape, self.scale * other.scale)
            if int(np.abs(product.shape).max()).bit_length() <= _WIDEST_INTEGER:
                return product
        return Values(self.floats * other.floats)

    def __add__(self, other: "Values") -> "Values":
        return Values.combined(np.add, self, other)

    @staticmethod
    def combined(operation: Callable[..., Any], *operands: "Values") -> "Values":
        """An `operation` that commutes with a positive factor, as + and max do."""
        if not all(each.is_exact for each in operands):
            return Values(operation(*(each.floats for each in operands)))
        unit = common_unit(each.scale for each in operands) or Fraction(1)
        return Values(operation(*(each.shape * int(each.scale / unit) for each in operands)), unit)

    def from_least(self) -> "Values":
        """Each value less the least. If they are exact, the scale is their largest unit."""
        if not self.is_exact:
            return Values(self.floats - self.floats.min())
        shape = -self.shape if self.scale < 0 else self.shape
        divisor = math.gcd(*(shape := shape - shape.min())) or 1
        return Values(shape // divisor, abs(self.scale) * divisor)
