"""Reading a classical table into a register."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import cirq
import numpy as np

from mqc_cirq.arrays import Integers, integer_type
from mqc_cirq.circuits.gates import CompositeGate
from mqc_cirq.circuits.reversible.base import AND, CLEAR_AND


@cirq.value_equality
@dataclass(frozen=True, eq=False, repr=False)
class Lookup(CompositeGate):
    """|J⟩|v⟩|0⟩ → |J⟩|v ⊕ table[J]⟩|0⟩ on address, value and (address - 1) scratch qubits.

    It walks the binary tree of addresses, and skips every branch whose entries are all zero. That
    is unary iteration (Babbush et al., Phys. Rev. X 8, 041015, 2018). It costs about one CCZ state
    and two Toffolis for each entry, however wide the entries are.
    """

    table: Integers
    value_bits: int

    def __post_init__(self) -> None:
        self._set("table", np.asarray(self.table, dtype=integer_type(self.value_bits)))

    def _value_equality_values_(self) -> tuple[Any, int]:
        entries = tuple(self.table) if self.table.dtype == object else self.table.tobytes()
        return entries, self.value_bits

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
        writes = [cirq.CNOT(selected[-1], qubit) for qubit in reversed(value)]
        nodes = [
            (AND(parent, bit, child), cirq.CNOT(parent, child), CLEAR_AND(parent, bit, child))
            for parent, bit, child in zip(selected, address[1:], selected[1:], strict=False)
        ]

        def walk(entries: Integers, depth: int) -> Iterator[cirq.Operation]:
            if not entries.any():
                return
            if depth == n:
                yield from (write for k, write in enumerate(writes) if int(entries[0]) >> k & 1)
                return
            (enter, other_child, leave), half = nodes[depth - 1], len(entries) // 2
            yield enter
            yield from walk(entries[half:], depth + 1)
            yield other_child
            yield from walk(entries[:half], depth + 1)
            yield other_child
            yield leave

        low, high = np.split(self.table, 2)
        yield from walk(high, 1)
        yield cirq.X(address[0])
        yield from walk(low, 1)
        yield cirq.X(address[0])

    def gate_counts(self) -> dict[cirq.Gate, int]:
        """What `_decompose_` yields, counted without building it."""
        used = self.table != 0
        nodes = sum(int(used.reshape(2**k, -1).any(1).sum()) for k in range(1, self.address_bits))
        ones = int(np.bitwise_count(self.table).sum())
        return {AND: nodes, CLEAR_AND: nodes, cirq.CNOT: 2 * nodes + ones, cirq.X: 2}

    def __pow__(self, exponent: float) -> Any:
        return self if exponent in (1, -1) else NotImplemented

    def _circuit_diagram_info_(self, args: cirq.CircuitDiagramInfoArgs) -> list[str]:
        return (
            ["J"] * self.address_bits + ["⊕F"] * self.value_bits + ["·"] * (self.address_bits - 1)
        )
