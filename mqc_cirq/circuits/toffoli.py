"""Lowering to one-qubit gates, CNOT, CZ and Toffoli, with ladders of clean ancillas."""

from collections.abc import Iterator, Sequence

import cirq

from mqc_cirq.circuits.gates import expand
from mqc_cirq.circuits.lowering import as_czs


def ancilla(position: int) -> cirq.NamedQubit:
    return cirq.NamedQubit(f"ancilla_{position}")


def to_toffoli_gates(operations: cirq.OP_TREE) -> Iterator[cirq.Operation]:
    """The same unitary up to a global phase, on ancillas that start and end in |0⟩."""
    for op in expand(operations):
        if len(op.qubits) == 1 or op.gate in (cirq.CNOT, cirq.CZ, cirq.TOFFOLI):
            yield op
        elif isinstance(op.gate, cirq.CZPowGate):
            yield from _phase_on_ones(op.qubits, op.gate.exponent)
        elif isinstance(op, cirq.ControlledOperation):
            yield from _controlled(op)
        else:
            yield from as_czs(op)


def _controlled(op: cirq.ControlledOperation) -> Sequence[cirq.Operation]:
    (bits,) = op.control_values.expand()
    gate, target = op.sub_operation.gate, op.qubits[-1]
    flips = [cirq.X(qubit) for qubit, bit in zip(op.controls, bits, strict=True) if not bit]
    if isinstance(gate, cirq.ZPowGate):
        on_zero = gate.global_shift == -1  # how `CubePhase` puts a phase on |0⟩
        flips += [cirq.X(target)] * on_zero
        body = _phase_on_ones(op.qubits, -gate.exponent if on_zero else gate.exponent)
    elif gate == cirq.X:
        ladder, held = _conjunction(op.controls[:-1]) if op.controls[1:] else ([], None)
        last = op.controls[-1]
        flip = cirq.CNOT(last, target) if held is None else cirq.TOFFOLI(held, last, target)
        body = [*ladder, flip, *ladder[::-1]]
    else:
        return as_czs(op)
    return [*flips, *body, *flips]


def _conjunction(qubits: Sequence[cirq.Qid]) -> tuple[list[cirq.Operation], cirq.Qid]:
    """Toffolis that compute the AND of `qubits`, and the qubit that then holds it."""
    ladder, held = [], qubits[0]
    for position, qubit in enumerate(qubits[1:]):
        ladder.append(cirq.TOFFOLI(held, qubit, ancilla(position)))
        held = ancilla(position)
    return ladder, held


def _phase_on_ones(qubits: Sequence[cirq.Qid], turns: cirq.TParamVal) -> list[cirq.Operation]:
    if len(qubits) == 2:
        (a, b), half = qubits, cirq.Z ** (turns / 2)
        return [half(a), half(b), cirq.CNOT(a, b), half(b) ** -1, cirq.CNOT(a, b)]
    ladder, held = _conjunction(qubits)
    return [*ladder, cirq.Z(held) ** turns, *ladder[::-1]]
