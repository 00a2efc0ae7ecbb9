"""The logical AND, and the base of the gates that are built from it."""

from abc import abstractmethod
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import cirq

from mqc_cirq.circuits.gates import CompositeGate


def undone(operations: Sequence[cirq.Operation]) -> list[cirq.Operation]:
    """The inverse of some reversible gates. X, CNOT and Toffoli stay as they are."""
    return [op**-1 if isinstance(op.gate, CompositeGate) else op for op in reversed(operations)]


@dataclass(frozen=True, repr=False)
class ReversibleGate(CompositeGate):
    """A gate whose inverse is its own circuit backwards, with each AND cleared and not computed."""

    inverted: bool = field(default=False, kw_only=True)

    @abstractmethod
    def _forwards(self, qubits: Sequence[cirq.Qid]) -> Iterable[cirq.Operation]:
        """The circuit of the gate that is not inverted."""

    @abstractmethod
    def _wires(self) -> list[str]:
        """What a diagram shows on each qubit."""

    def _num_qubits_(self) -> int:
        return len(self._wires())

    def _decompose_(self, qubits: Sequence[cirq.Qid]) -> list[cirq.Operation]:
        operations = list(self._forwards(qubits))
        return undone(operations) if self.inverted else operations

    def __pow__(self, exponent: float) -> Any:
        if exponent not in (1, -1):
            return NotImplemented
        return replace(self, inverted=self.inverted != (exponent == -1))

    def _circuit_diagram_info_(self, args: cirq.CircuitDiagramInfoArgs) -> list[str]:
        return [wire + "†" * (self.inverted and len(wire) > 1) for wire in self._wires()]


@dataclass(frozen=True, repr=False)
class And(ReversibleGate):
    """|a⟩|b⟩|0⟩ → |a⟩|b⟩|ab⟩: a Toffoli whose target is known to be 0.

    It costs one CCZ state. Its inverse clears a target that is known to hold ab, and costs none,
    since a measurement and a CZ can do that (Gidney, Quantum 2, 74, 2018).
    """

    def _forwards(self, qubits: Sequence[cirq.Qid]) -> Iterator[cirq.Operation]:
        yield cirq.TOFFOLI(*qubits)

    def _wires(self) -> list[str]:
        return ["@", "@", "AND"]

    def _num_qubits_(self) -> int:
        return 3


AND, CLEAR_AND = And(), And(inverted=True)
