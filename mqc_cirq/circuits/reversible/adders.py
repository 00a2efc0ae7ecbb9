"""Adders that spend one AND on each carry (Gidney, Quantum 2, 74, 2018)."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import cirq

from mqc_cirq.circuits.reversible.base import AND, CLEAR_AND, ReversibleGate


@dataclass(frozen=True, repr=False)
class FullAdder(ReversibleGate):
    """|a⟩|b⟩|c⟩|0⟩ → |a⟩|a ⊕ b⟩|s⟩|k⟩, where a + b + c = s + 2k.

    The carry is k = a ⊕ (a ⊕ b)(a ⊕ c), so it costs one AND and five CNOTs (Gidney 2018).
    """

    def _forwards(self, qubits: Sequence[cirq.Qid]) -> Iterator[cirq.Operation]:
        a, b, c, carry = qubits
        yield from (cirq.CNOT(a, b), cirq.CNOT(a, c), AND(b, c, carry), cirq.CNOT(a, carry))
        yield from (cirq.CNOT(b, c), cirq.CNOT(a, c))

    def _wires(self) -> list[str]:
        return ["a", "b", "sum", "carry"]


@dataclass(frozen=True, repr=False)
class Add(ReversibleGate):
    """|a⟩|v⟩|0⟩ → |a⟩|v + Σ aₖ·2^places[k] mod 2^width⟩|0⟩, by rippling the carry.

    The qubits are the addend's bits, the total and `carries` scratch qubits. With n bits of the
    total from the lowest place up, it costs n - 1 CCZ states and 2n - 3 Toffolis (Gidney 2018).
    The addend is only ever a control.

    Args:
        width: The bits of the total.
        places: The power of two of each bit of the addend. They differ, and are below `width`.
    """

    width: int
    places: tuple[int, ...]

    def __post_init__(self) -> None:
        self._set("places", tuple(self.places))

    @property
    def carries(self) -> int:
        """The top bit takes its carry directly, and the lowest has none."""
        return max(self.width - min(self.places) - 2, 0)

    def _forwards(self, qubits: Sequence[cirq.Qid]) -> Iterator[cirq.Operation]:
        count, lowest, top = len(self.places), min(self.places), self.width - 1
        addend = dict(zip(self.places, qubits, strict=False))
        total = qubits[count : count + self.width][::-1]
        # The carry into each place. The addend's lowest bit serves as the first.
        carry = dict(enumerate([addend.pop(lowest), *qubits[count + self.width :]], lowest))
        for k in range(lowest, top):
            out, gate = (carry[k + 1], AND) if k + 1 < top else (total[top], cirq.TOFFOLI)
            if k in addend:
                yield from (cirq.CNOT(addend[k], each) for each in (total[k], carry[k]))
            yield gate(total[k], carry[k], out)
            if k in addend:
                yield cirq.CNOT(addend[k], out)
        if last := carry[top] if top == lowest else addend.get(top):
            yield cirq.CNOT(last, total[top])
        for k in reversed(range(lowest, top)):
            if k + 1 < top:
                if k in addend:
                    yield cirq.CNOT(addend[k], carry[k + 1])
                yield CLEAR_AND(total[k], carry[k], carry[k + 1])
            if k in addend:
                yield cirq.CNOT(addend[k], carry[k])
            yield cirq.CNOT(carry[k], total[k])

    def _wires(self) -> list[str]:
        return ["a"] * len(self.places) + ["+a"] * self.width + ["·"] * self.carries
