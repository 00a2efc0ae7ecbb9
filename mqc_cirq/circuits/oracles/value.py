"""O_F|J⟩|0⟩ = |J⟩|F(J)⟩ as a table look-up."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import cirq
import numpy as np

from mqc_cirq.arrays import Integers
from mqc_cirq.circuits.gates import CompositeGate
from mqc_cirq.circuits.oracles.comparing import ComparingMarker, ComparingOracle
from mqc_cirq.sets.classes import needs_table
from mqc_cirq.sets.nested import NestedSets


@cirq.value_equality
@dataclass(frozen=True, eq=False, repr=False)
class Lookup(CompositeGate):
    """|J⟩|v⟩|0⟩ → |J⟩|v ⊕ table[J]⟩|0⟩ on address, value and (address - 1) scratch qubits.

    It walks the binary tree of addresses with two Toffolis at each node, and skips every branch
    whose entries are all zero.
    """

    table: Integers
    value_bits: int

    def __post_init__(self) -> None:
        self._set("table", np.asarray(self.table, dtype=np.int64))

    def _value_equality_values_(self) -> tuple[bytes, int]:
        return self.table.tobytes(), self.value_bits

    def _json_dict_(self) -> dict[str, Any]:
        return {"table": self.table.tolist(), "value_bits": self.value_bits}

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

        def walk(entries: Integers, depth: int) -> Iterator[cirq.Operation]:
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


@dataclass(frozen=True)
class ValueOracle(ComparingOracle):
    """The paper's oracle: it looks F up into a register, compares, adds the phase and uncomputes.

    Args:
        value_bits: The width of that register. By default the narrowest that keeps every set.
    """

    name = "value"

    def marker(self, sets: NestedSets) -> "LookupMarker":
        return LookupMarker(sets, self.value_bits)


class LookupMarker(ComparingMarker):
    """O_F as a table look-up of F - min F in fixed point. Padding reads as the largest code."""

    def __init__(self, sets: NestedSets, value_bits: int | None = None) -> None:
        super().__init__(sets)
        if sets.method != "table":
            raise needs_table("the value oracle")
        codes = self._size_register(value_bits)
        largest = 2**self.value_bits - 1
        self._lookup = Lookup(largest - self.grid.embed(codes, largest), self.value_bits)
        # The comparator's flag borrows a scratch qubit, which is clean between look-ups.
        self.work_qubits = self.value_bits + max(1, self.grid.qubits - 1)

    def _codes(self, value_bits: int) -> Integers:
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
