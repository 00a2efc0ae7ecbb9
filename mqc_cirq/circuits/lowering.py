"""Lowering to one- and two-qubit gates with no spare qubits, which is where `gate` noise acts."""

import itertools
import math
from collections.abc import Iterator, Sequence

import cirq

from mqc_cirq.circuits.gates import CompositeGate, CubePhase
from mqc_cirq.circuits.parity import all_pairs, diagonal_operations

# A parity network has up to 2^n CNOTs. Past this width, phases are built cube by cube.
_WIDEST_NETWORK = 8


def phases_and_small_gates(operations: cirq.OP_TREE) -> Iterator[list[cirq.Operation]]:
    """`operations` in groups: a run of `CubePhase`s, or one other gate on one or two qubits."""

    def keep(op: cirq.Operation) -> bool:
        if isinstance(op.gate, CompositeGate) or isinstance(op.untagged, cirq.CircuitOperation):
            return isinstance(op.gate, CubePhase)
        if isinstance(op, cirq.ControlledOperation) and isinstance(
            op.sub_operation.gate, cirq.ZPowGate
        ):
            return False  # however narrow, it joins the network of the phases beside it
        return len(op.qubits) <= 2 or cirq.is_measurement(op) or not _is_gate(op)

    kept = cirq.decompose(operations, keep=keep, intercepting_decomposer=_as_cube_phase)
    for is_phase, run in itertools.groupby(kept, lambda op: isinstance(op.gate, CubePhase)):
        group = list(run)
        yield from [group] if is_phase else ([op] for op in group)


def _is_gate(op: cirq.Operation) -> bool:
    return cirq.is_parameterized(op) or cirq.has_unitary(op)


def _as_cube_phase(op: cirq.Operation) -> cirq.OP_TREE:
    """A multi-controlled X or Z power as `CubePhase`s. Cirq cannot decompose symbolic ones."""
    op = op.untagged
    if not isinstance(op, cirq.ControlledOperation):
        return NotImplemented
    gate, target = op.sub_operation.gate, op.qubits[-1]
    if not isinstance(gate, cirq.XPowGate | cirq.ZPowGate):
        return NotImplemented
    cubes = ["".join(map(str, values)) for values in op.control_values.expand()]
    phases = [
        CubePhase(
            len(op.qubits), tuple(f"{cube}{bit}" for cube in cubes), math.pi * gate.exponent * turns
        ).on(*op.qubits)
        for bit, turns in enumerate([gate.global_shift, 1 + gate.global_shift])
        if turns
    ]
    return phases if isinstance(gate, cirq.ZPowGate) else [cirq.H(target), phases, cirq.H(target)]


def as_czs(op: cirq.Operation) -> list[cirq.Operation]:
    """A numeric gate on two qubits, as the fewest whole CZs and one-qubit gates."""
    a, b = op.qubits
    return cirq.two_qubit_matrix_to_cz_operations(a, b, cirq.unitary(op), allow_partial_czs=False)


def to_two_qubit_gates(operations: cirq.OP_TREE) -> list[cirq.Operation]:
    """The same unitary up to a global phase, with no gate on more than two qubits."""
    lowered: list[cirq.Operation] = []
    for group in phases_and_small_gates(operations):
        lowered += _lower_phases(group) if isinstance(group[0].gate, CubePhase) else group
    return lowered


def _lower_phases(phases: Sequence[cirq.Operation]) -> Iterator[cirq.Operation]:
    qubits = sorted({qubit for op in phases for qubit in op.qubits})
    if len(qubits) <= _WIDEST_NETWORK:
        yield from diagonal_operations(phases, qubits, all_pairs(len(qubits)))
        return
    for op in phases:
        assert isinstance(op.gate, CubePhase)
        for cube in op.gate.cubes:
            fixed = {qubit: bit for qubit, bit in zip(op.qubits, cube, strict=True) if bit != "-"}
            flips = [cirq.X(qubit) for qubit in fixed if fixed[qubit] == "0"]
            yield from (*flips, *_phase_on_ones(list(fixed), op.gate.angle), *flips)


def _phase_on_ones(qubits: list[cirq.Qid], angle: cirq.TParamVal) -> list[cirq.Operation]:
    """exp(i·angle) on |1…1⟩, peeling off a qubit at a time (Barenco et al. 1995, lemma 7.5)."""
    if len(qubits) <= _WIDEST_NETWORK:
        phase = CubePhase(len(qubits), ("1" * len(qubits),), angle)
        return list(_lower_phases([phase.on(*qubits)])) if qubits else []
    *others, last, target = qubits
    half = cirq.CZ(last, target) ** (angle / (2 * math.pi))
    toggle = to_two_qubit_gates(cirq.decompose_multi_controlled_x(others, last, [target]))
    return [half, *toggle, half**-1, *toggle, *_phase_on_ones([*others, target], angle / 2)]
