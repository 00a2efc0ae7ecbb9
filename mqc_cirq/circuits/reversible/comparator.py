"""Comparison with a constant."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import cirq

from mqc_cirq.circuits.cubes import cubes_below
from mqc_cirq.circuits.gates import CompositeGate, on_cube
from mqc_cirq.circuits.reversible.base import AND, undone


@dataclass(frozen=True, repr=False)
class LessThan(CompositeGate):
    """|v⟩|f⟩ → |v⟩|f ⊕ (v < limit)⟩, where v has `width` bits.

    Given ancillas, it is the carry chain of v - limit, with one AND for each bit (Gidney, Quantum
    2, 74, 2018): at most `width` - 1 CCZ states. Cirq's `decompose` has no ancillas to give, and
    gets one multi-controlled X for each 1 in `limit`.
    """

    width: int
    limit: int

    def _num_qubits_(self) -> int:
        return self.width + 1

    def _decompose_(self, qubits: Sequence[cirq.Qid]) -> Iterator[cirq.Operation]:
        for cube in cubes_below(self.limit, self.width):
            yield on_cube(cirq.X, cube, qubits[:-1], qubits[-1])

    def with_ancillas(
        self, qubits: Sequence[cirq.Qid], ancilla: Callable[[int], cirq.Qid]
    ) -> list[cirq.Operation]:
        """The circuit of linear cost. It leaves `ancilla(0)`, `ancilla(1)`, … in |0⟩."""
        bits, flag = qubits[-2::-1], qubits[-1]
        if not 0 < self.limit < 2**self.width:
            return [cirq.X(flag)] * (self.limit > 0)
        lowest = (self.limit & -self.limit).bit_length() - 1
        # `carry` says whether v ≥ limit in the bits so far, or if it is `negated` the opposite.
        chain, carry, negated = list[cirq.Operation](), bits[lowest], False
        copy = cirq.CNOT(carry, flag)
        for position, k in enumerate(range(lowest + 1, self.width)):
            either = not self.limit >> k & 1  # an OR, which is an AND of opposites
            chain += [cirq.X(bits[k])] * either + [cirq.X(carry)] * (negated != either)
            negated = either
            if k == self.width - 1:
                copy = cirq.TOFFOLI(bits[k], carry, flag)
            else:
                chain.append(AND(bits[k], carry, carry := ancilla(position)))
        return [*chain, copy, *[cirq.X(flag)] * (not negated), *undone(chain)]

    def __pow__(self, exponent: float) -> Any:
        return self if exponent in (1, -1) else NotImplemented

    def _circuit_diagram_info_(self, args: cirq.CircuitDiagramInfoArgs) -> list[str]:
        return [f"<{self.limit}"] * self.width + ["X"]
