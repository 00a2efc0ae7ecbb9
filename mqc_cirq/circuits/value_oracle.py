"""The paper's oracle: O_F|J⟩|0⟩ = |J⟩|F(J)⟩, a comparator, a phase, and uncomputation."""

import math
from abc import abstractmethod
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import cirq
import numpy as np
from numpy.typing import NDArray

from mqc_cirq.circuits.cubes import cubes_below
from mqc_cirq.circuits.gates import CompositeGate, CubePhase, on_cube
from mqc_cirq.circuits.oracle import Oracle, Phase
from mqc_cirq.errors import InputError
from mqc_cirq.schedule.thresholds import NestedSets

MAX_VALUE_BITS = 60


@dataclass(frozen=True)
class LessThan(CompositeGate):
    """Flips its last qubit where the `width` before it, big-endian, hold less than `limit`."""

    width: int
    limit: int

    def _num_qubits_(self) -> int:
        return self.width + 1

    def _decompose_(self, qubits: Sequence[cirq.Qid]) -> Iterator[cirq.Operation]:
        for cube in cubes_below(self.limit, self.width):
            yield on_cube(cirq.X, cube, qubits[:-1], qubits[-1])

    def __pow__(self, exponent: float) -> Any:
        return self if exponent in (1, -1) else NotImplemented

    def _circuit_diagram_info_(self, args: cirq.CircuitDiagramInfoArgs) -> list[str]:
        return [f"<{self.limit}"] * self.width + ["X"]


@dataclass(frozen=True, eq=False)
class Lookup(CompositeGate):
    """|J⟩|v⟩|0⟩ → |J⟩|v ⊕ table[J]⟩|0⟩ on address, value and (address - 1) scratch qubits.

    It walks the binary tree of addresses with two Toffolis at each node, and skips every branch
    whose entries are all zero.
    """

    table: NDArray[np.int64]
    value_bits: int

    @property
    def address_bits(self) -> int:
        return len(self.table).bit_length() - 1

    def _num_qubits_(self) -> int:
        return 2 * self.address_bits - 1 + self.value_bits

    def _decompose_(self, qubits: Sequence[cirq.Qid]) -> Iterator[cirq.Operation]:
        n, width = self.address_bits, self.value_bits
        address, value = qubits[:n], qubits[n : n + width]
        # selected[k] is 1 where the first k + 1 address bits match the branch.
        selected = [address[0], *qubits[n + width :]]

        def walk(entries: NDArray[np.int64], depth: int) -> Iterator[cirq.Operation]:
            if not entries.any():
                return
            if depth == n:
                ones = [q for k, q in enumerate(reversed(value)) if int(entries[0]) >> k & 1]
                yield from (cirq.CNOT(selected[-1], qubit) for qubit in ones)
                return
            parent, bit, child = selected[depth - 1], address[depth], selected[depth]
            low, high = np.split(entries, 2)
            yield cirq.TOFFOLI(parent, bit, child)
            yield from walk(high, depth + 1)
            yield cirq.CNOT(parent, child)
            yield from walk(low, depth + 1)
            yield cirq.CNOT(parent, child)
            yield cirq.TOFFOLI(parent, bit, child)

        low, high = np.split(self.table, 2)
        yield from walk(high, 1)
        yield cirq.X(address[0])
        yield from walk(low, 1)
        yield cirq.X(address[0])

    def gate_counts(self) -> dict[cirq.Gate, int]:
        """What `_decompose_` yields, counted without building it."""
        used = self.table != 0
        nodes = sum(int(used.reshape(2**k, -1).any(1).sum()) for k in range(1, self.address_bits))
        ones = sum(int((self.table >> k & 1).sum()) for k in range(self.value_bits))
        return {cirq.TOFFOLI: 2 * nodes, cirq.CNOT: 2 * nodes + ones, cirq.X: 2}

    def __pow__(self, exponent: float) -> Any:
        return self if exponent in (1, -1) else NotImplemented

    def _circuit_diagram_info_(self, args: cirq.CircuitDiagramInfoArgs) -> list[str]:
        return (
            ["J"] * self.address_bits + ["⊕F"] * self.value_bits + ["·"] * (self.address_bits - 1)
        )


class ComparingOracle(Oracle):
    """An oracle that puts an integer code for F into the first work qubits and compares it.

    Attributes:
        value_bits: The width of the value register.
        limits: A_i is where the code is less than `limits[i]`.
    """

    value_bits: int
    limits: list[int]

    @abstractmethod
    def evaluation(self) -> list[cirq.Operation]:
        """O_F."""

    def guards(self) -> list[cirq.LineQubit]:
        """Qubits that `evaluation` sets to 1 unless the register is on padding."""
        return []

    def apply(self, phases: Sequence[Phase]) -> Iterator[cirq.Operation]:
        value, flag = self.work[: self.value_bits], self.work[self.value_bits]
        conditions = [flag, *self.guards()]
        evaluation = self.evaluation()
        yield from evaluation
        for level, angle, probe_bit in phases:
            compare = LessThan(self.value_bits, self.limits[level]).on(*value, flag)
            phase = CubePhase(len(conditions), ("1" * len(conditions),), angle, f"P{level}")
            yield from (compare, self._conditioned(phase, probe_bit, conditions), compare)
        yield from (op**-1 for op in reversed(evaluation))

    def _limits(self, codes: NDArray[np.int64]) -> list[int]:
        shells = self.sets.shells
        return [int(codes[shells >= i].max(initial=-1)) + 1 for i in range(len(self.sets.sizes))]

    def _changed_sets(self, codes: NDArray[np.int64]) -> list[str]:
        """The sets that comparing `codes`, given in the grid's shape, would get wrong."""
        sizes = [int((codes < limit).sum()) for limit in self._limits(codes)]
        return [
            f"step {i} (threshold {threshold:g}) would mark {sizes[i]} points, not {wanted}"
            for i, (threshold, wanted) in enumerate(
                zip(self.sets.thresholds, self.sets.sizes[1:], strict=True), 1
            )
            if sizes[i] != wanted
        ]

    @abstractmethod
    def _codes(self, value_bits: int) -> NDArray[np.int64] | None:
        """Each point's code in a register of this width, or None if F does not fit."""

    def _size_register(self, value_bits: int | None) -> NDArray[np.int64]:
        """Take `value_bits`, or the fewest that keep every set, and return the codes."""
        if value_bits is not None and not 1 <= value_bits <= MAX_VALUE_BITS:
            raise InputError(f"--value-bits must be from 1 to {MAX_VALUE_BITS}, not {value_bits}")
        every_width = range(1, MAX_VALUE_BITS + 1)
        found = self._first_exact([value_bits] if value_bits else every_width)
        if found:
            self.value_bits, codes = found
            self.limits = self._limits(codes)
            return codes
        enough = self._first_exact(every_width) if value_bits else None
        mend = f"use --value-bits={enough[0]}" if enough else "use --oracle=cubes"
        width = value_bits or MAX_VALUE_BITS
        coarse = self._codes(width)
        cause = "F does not fit" if coarse is None else ", ".join(self._changed_sets(coarse))
        raise InputError(f"with {width} value bits {cause}; {mend}")

    def _first_exact(self, widths: Iterable[int]) -> tuple[int, NDArray[np.int64]] | None:
        for width in widths:
            codes = self._codes(width)
            if codes is not None and not self._changed_sets(codes):
                return width, codes
        return None


class ValueOracle(ComparingOracle):
    """O_F as a table look-up of F - min F in fixed point. Padding reads as the largest code."""

    def __init__(self, sets: NestedSets, value_bits: int | None = None) -> None:
        super().__init__(sets)
        codes = self._size_register(value_bits)
        largest = 2**self.value_bits - 1
        self._lookup = Lookup(largest - self.grid.embed(codes, largest), self.value_bits)
        # The comparator's flag borrows a scratch qubit, which is clean between look-ups.
        self.work_qubits = self.value_bits + max(1, self.grid.qubits - 1)

    def _codes(self, value_bits: int) -> NDArray[np.int64]:
        values = self.sets.problem.values
        finite = np.isfinite(values)
        above = np.where(finite, values - values.min(), 0)
        largest = 2**value_bits - 1
        unit = 2.0 ** math.ceil(math.log2((above.max() or 1) / max(largest - 1, 0.5)))
        codes = np.minimum(np.rint(above / unit).astype(np.int64), largest - 1)
        return np.where(finite, codes, largest)

    def evaluation(self) -> list[cirq.Operation]:
        qubits = [*self.register, *self.work][: cirq.num_qubits(self._lookup)]
        return [*cirq.X.on_each(self.work[: self.value_bits]), self._lookup.on(*qubits)]
