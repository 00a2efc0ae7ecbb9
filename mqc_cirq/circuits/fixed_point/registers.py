"""The registers of a fixed-point circuit, and the whole number that each holds at each point."""

import math
from abc import ABC, abstractmethod
from collections import defaultdict
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from fractions import Fraction
from functools import cache
from typing import Any

import numpy as np
from numpy.typing import NDArray

from mqc_cirq.arrays import Real, integer_type
from mqc_cirq.circuits.fixed_point.factors import Interval

Codes = NDArray[Any]
_Reader = Callable[["Register"], Codes]


@dataclass(frozen=True, eq=False)
class Register(ABC):
    """Some qubits, whose *code* is from 0 to `largest` at every point of the grid."""

    largest: int

    @property
    def width(self) -> int:
        return self.largest.bit_length()

    @property
    def operands(self) -> Sequence["Register"]:
        """The registers that must be filled first."""
        return ()

    @abstractmethod
    def _codes(self, read: _Reader, cells: Sequence[Codes]) -> Codes:
        """Its code at `cells`, given a way to `read` that of another register."""


Bit = tuple[Register, int]
"""A register, and a place in it, counted from the lowest."""


@dataclass(frozen=True, eq=False)
class Empty(Register):
    """No qubits: the register of a constant."""

    def _codes(self, read: _Reader, cells: Sequence[Codes]) -> Codes:
        return np.zeros(1, dtype=np.int64)


EMPTY = Empty(0)


@dataclass(frozen=True, eq=False)
class Position(Register):
    """The circuit's own qubits for one `axis` of the grid."""

    axis: int

    def _codes(self, read: _Reader, cells: Sequence[Codes]) -> Codes:
        return cells[self.axis]


@dataclass(frozen=True, eq=False)
class Loaded(Register):
    """The entry of `table` that `address` picks."""

    address: Register
    table: Codes

    @property
    def operands(self) -> Sequence[Register]:
        return (self.address,)

    def _codes(self, read: _Reader, cells: Sequence[Codes]) -> Codes:
        return np.take(self.table, read(self.address).astype(np.int64), mode="clip")


@dataclass(frozen=True, eq=False)
class Flag(Register):
    """One bit: whether `operand` is less than an odd number of `limits`."""

    operand: Register
    limits: tuple[int, ...]

    @property
    def operands(self) -> Sequence[Register]:
        return (self.operand,)

    def _codes(self, read: _Reader, cells: Sequence[Codes]) -> Codes:
        below = [read(self.operand) < limit for limit in self.limits]
        return np.logical_xor.reduce(below).astype(np.int64)


@dataclass(frozen=True, eq=False)
class Total(Register):
    """A sum of products of bits, by their `weights`. A table is loaded into it to `start` with."""

    weights: Mapping[tuple[Bit, ...], int]
    start: Register = EMPTY

    @property
    def operands(self) -> Sequence[Register]:
        return list(dict.fromkeys([self.start, *(x for bits in self.weights for x, _ in bits)]))

    def _codes(self, read: _Reader, cells: Sequence[Codes]) -> Codes:
        kind, mask = integer_type(self.width), 2**self.width - 1

        @cache
        def value(bit: Bit) -> Codes:
            return (read(bit[0]) >> bit[1] & 1).astype(kind)

        def total(weights: Mapping[tuple[Bit, ...], int]) -> Any:
            """By Horner's rule, so that few sums span the whole grid."""
            by_first: dict[Bit, dict[tuple[Bit, ...], int]] = defaultdict(dict)
            for bits in filter(None, weights):
                by_first[bits[0]][bits[1:]] = weights[bits]
            rows = (value(first) * total(rest) for first, rest in by_first.items())
            return sum(rows, np.array([weights.get((), 0) & mask], dtype=kind))

        return (total(self.weights) + read(self.start).astype(kind)) & mask


def in_order(outputs: Iterable[Register]) -> list[Register]:
    """Every register that `outputs` need, each after its operands."""
    done: dict[Register, None] = {}

    def visit(register: Register) -> None:
        if register not in done:
            for operand in register.operands:
                visit(operand)
            done[register] = None

    for output in outputs:
        visit(output)
    return list(done)


def fewest_toffolis(outputs: Iterable[Register]) -> int:
    """A rough floor under the cost of filling `outputs`: one for each entry and each weight."""
    registers = in_order(outputs)
    addresses = {each.address for each in registers if isinstance(each, Loaded)}
    weights = sum(len(each.weights) for each in registers if isinstance(each, Total))
    return weights + sum(each.largest for each in addresses)


def codes_at(register: Register, cells: Sequence[Codes]) -> Codes:
    """What the gates leave in `register`, given each axis's positions. Those may broadcast."""

    @cache
    def read(register: Register) -> Codes:
        return register._codes(read, cells)

    return np.broadcast_arrays(read(register), *cells)[0]


@dataclass(frozen=True)
class Number:
    """`offset` + `unit` × the code in `register`, which is within `error` of what it stands for."""

    register: Register = EMPTY
    unit: Fraction = Fraction(1)
    offset: Fraction = Fraction()
    error: float = 0.0

    @property
    def ends(self) -> tuple[Fraction, Fraction]:
        """What the codes 0 and `largest` stand for."""
        return self.offset, self.offset + self.unit * self.register.largest

    @property
    def range(self) -> Interval:
        return Interval.around(self.ends)

    def values_at(self, codes: Codes) -> Real:
        """What `codes` stand for. One division rounds, so that 30 tenths are exactly 3."""
        parts = math.lcm(self.offset.denominator, self.unit.denominator)
        parts = parts if parts < 2**53 else 1
        return (float(self.offset * parts) + float(self.unit * parts) * codes) / parts

    def code_of(self, value: Fraction | float) -> Fraction:
        """The code, not rounded, that would stand for `value`."""
        return (Fraction(value) - self.offset) / self.unit
