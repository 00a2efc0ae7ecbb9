"""O_F for a polynomial, by reversible addition of its terms, with no table of values."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from fractions import Fraction
from typing import Any

import cirq
import numpy as np

from mqc_cirq.arrays import Integers
from mqc_cirq.circuits.gates import CompositeGate, on_cube
from mqc_cirq.circuits.oracles.comparing import ComparingOracle, TabulatingMarker, threshold_code
from mqc_cirq.circuits.polynomial import bit_polynomial, common_unit
from mqc_cirq.circuits.reversible.comparator import LessThan
from mqc_cirq.errors import InputError
from mqc_cirq.sets.nested import NestedSets

Terms = tuple[tuple[int, int], ...]


@dataclass(frozen=True, repr=False)
class AddPolynomial(CompositeGate):
    """|J⟩|v⟩ → |J⟩|v + p(J) mod 2^value_bits⟩, by adding in the Fourier basis.

    Each of `terms` is a mask of bits of J, and the integer to add where they are all 1.
    """

    address_bits: int
    value_bits: int
    terms: Terms

    def __post_init__(self) -> None:
        self._set("terms", tuple(map(tuple, self.terms)))

    def _num_qubits_(self) -> int:
        return self.address_bits + self.value_bits

    def _decompose_(self, qubits: Sequence[cirq.Qid]) -> Iterator[cirq.OP_TREE]:
        address, value = qubits[: self.address_bits], qubits[self.address_bits :]
        fourier = cirq.decompose_once(cirq.qft(*value, without_reverse=True))
        fourier = cirq.decompose(fourier, keep=lambda op: isinstance(op.gate, cirq.EigenGate))
        yield fourier
        for mask, addend in self.terms:
            cube = format(mask, f"0{self.address_bits}b").replace("0", "-")
            for position, qubit in enumerate(value):
                period = 2 ** (self.value_bits - position)
                if addend % period:
                    yield on_cube(cirq.Z ** (2 * (addend % period) / period), cube, address, qubit)
        yield cirq.inverse(fourier)

    def __pow__(self, exponent: int) -> Any:
        if exponent not in (1, -1):
            return NotImplemented
        return replace(self, terms=tuple((mask, int(exponent) * n) for mask, n in self.terms))

    def _circuit_diagram_info_(self, args: cirq.CircuitDiagramInfoArgs) -> list[str]:
        return ["J"] * self.address_bits + ["+F"] * self.value_bits


@dataclass(frozen=True)
class ArithmeticOracle(ComparingOracle):
    """It adds up a polynomial in the Fourier basis: the fewest qubits, but many rotations.

    Args:
        value_bits: The width of the value register. By default the narrowest that keeps every set.
    """

    name = "arithmetic"

    def marker(self, sets: NestedSets) -> "AdderMarker":
        return AdderMarker(sets, self.value_bits)


class AdderMarker(TabulatingMarker):
    """The gates come from the coefficients alone, so their number grows with the bits, not with N.

    The table is read only to size the register, and to check that rounding keeps every set. With
    sampled sets the coefficients size it.
    """

    def __init__(self, sets: NestedSets, value_bits: int | None = None) -> None:
        super().__init__(sets)
        self._polynomial = bit_polynomial(sets.problem, sampled := sets.method == "sampled")
        constant = self._polynomial.pop(0, Fraction())  # another takes its place, to make codes ≥ 0
        self._terms: dict[int, Terms] = {}
        if sampled:
            self._size_by_bounds(constant, value_bits)
        else:
            self._size_register(value_bits)
        self._padded_axes = [k for k, n in enumerate(self.grid.shape) if n & (n - 1)]
        self.work_qubits = self.value_bits + 1 + len(self._padded_axes)

    @property
    def _divisor(self) -> Fraction:
        """In units of the coefficients' greatest common divisor nothing is rounded."""
        return common_unit(self._polynomial.values()) or Fraction(1)

    def _size_by_bounds(self, constant: Fraction, value_bits: int | None) -> None:
        """A register that holds any sum of the terms, exactly or else to double precision."""
        unit = max(self._divisor, sum(map(abs, self._polynomial.values()), Fraction()) / 2**52)
        terms = {mask: round(c / unit) for mask, c in self._polynomial.items()}
        needed = max(1, sum(map(abs, terms.values())).bit_length())
        if (value_bits or needed) < needed:
            raise InputError(
                f"with {value_bits} value bits F may not fit; use --value-bits={needed}"
            )
        terms[0] = -sum(addend for addend in terms.values() if addend < 0)
        self.value_bits = value_bits or needed
        self._terms[self.value_bits] = tuple(sorted(term for term in terms.items() if term[1]))
        codes = ((Fraction(repr(d)) - constant) / unit + terms[0] for d in self.sets.thresholds)
        self.limits = [2**self.value_bits, *(threshold_code(x, self.sets.ties) for x in codes)]

    def _codes(self, value_bits: int) -> Integers | None:
        span = Fraction(float(np.ptp(self.sets.problem.values)) or 1)
        finest = span / (2**value_bits - 1)
        binary = Fraction(2) ** math.ceil(math.log2(finest))
        for unit in (self._divisor, binary, 2 * binary):
            terms = {mask: round(c / unit) for mask, c in self._polynomial.items()}
            if unit < finest / 2 or sum(map(abs, terms.values())) >= 2**62:
                continue
            codes = self._tabulate(terms)
            if np.ptp(codes) < 2**value_bits:
                terms[0] = -int(codes.min())
                self._terms[value_bits] = tuple(sorted(term for term in terms.items() if term[1]))
                return codes + terms[0]
        return None

    def _tabulate(self, terms: dict[int, int]) -> Integers:
        table = np.zeros(2**self.grid.qubits, dtype=np.int64)
        table[list(terms)] = list(terms.values())
        for bit in range(self.grid.qubits):  # each state sums the terms whose bits it has
            halves = table.reshape(-1, 2, 2**bit)
            halves[:, 1] += halves[:, 0]
        padded = table.reshape([2**bits for bits in self.grid.bits])
        return padded[tuple(slice(points) for points in self.grid.shape)]

    def guards(self) -> list[cirq.LineQubit]:
        return self.work[self.value_bits + 1 :]

    def evaluation(self) -> list[cirq.Operation]:
        adder = AddPolynomial(self.grid.qubits, self.value_bits, self._terms[self.value_bits])
        operations = [adder.on(*self.register, *self.value)]
        for axis, guard in zip(self._padded_axes, self.guards(), strict=True):
            first, bits = sum(self.grid.bits[:axis]), self.grid.bits[axis]
            inside = LessThan(bits, self.grid.shape[axis])
            operations.append(inside.on(*self.register[first : first + bits], guard))
        return operations
