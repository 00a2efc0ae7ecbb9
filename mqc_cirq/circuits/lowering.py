"""Lowering to one- and two-qubit gates with no spare qubits, which is where `gate` noise acts."""

import itertools
import math
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import lru_cache
from typing import TypeAlias

import cirq

from mqc_cirq.circuits.gates import CompositeGate, CubePhase
from mqc_cirq.circuits.parity import all_pairs, diagonal_operations

# A parity network has up to 2^n CNOTs. Past this width, phases are built cube by cube.
WIDEST_NETWORK = 8

Part: TypeAlias = "Lowered | cirq.Operation"


@dataclass(frozen=True, eq=False)
class Lowered:
    """Small gates, some in groups of their own, that make `whole` up to a global phase.

    A group that recurs is one object, so a slice of a million gates holds few.
    """

    whole: tuple[cirq.Operation, ...]
    parts: tuple[Part, ...]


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


def with_czs(operations: Iterable[cirq.Operation]) -> Iterator[cirq.Operation]:
    """One- and two-qubit gates, with every two-qubit one in terms of whole CZs."""
    for op in operations:
        if op.gate == cirq.CNOT:
            yield from (cirq.H(op.qubits[1]), cirq.CZ(*op.qubits), cirq.H(op.qubits[1]))
        else:
            yield from as_czs(op) if len(op.qubits) == 2 else [op]


def to_two_qubit_gates(operations: cirq.OP_TREE) -> list[cirq.Operation]:
    """The same unitary up to a global phase, with no gate on more than two qubits."""
    return _gates_in(lower(operations))


def _gates_in(parts: Iterable[Part]) -> list[cirq.Operation]:
    gates: list[cirq.Operation] = []
    for part in parts:
        gates += _gates_in(part.parts) if isinstance(part, Lowered) else [part]
    return gates


def lower(operations: cirq.OP_TREE) -> list[Part]:
    """The gates of `to_two_qubit_gates`, in their groups."""
    parts: list[Part] = []
    for group in phases_and_small_gates(operations):
        parts += _lower_phases(group) if isinstance(group[0].gate, CubePhase) else group
    return parts


def _lower_phases(phases: Sequence[cirq.Operation]) -> Iterator[Lowered]:
    if len({qubit for op in phases for qubit in op.qubits}) <= WIDEST_NETWORK:
        yield _network(tuple(phases))
        return
    for op in phases:
        assert isinstance(op.gate, CubePhase)
        for cube in op.gate.cubes:
            fixed = {qubit: bit for qubit, bit in zip(op.qubits, cube, strict=True) if bit != "-"}
            if fixed:
                yield _cube(tuple(fixed), "".join(fixed.values()), op.gate.angle)


@lru_cache(maxsize=1024)
def _network(phases: tuple[cirq.Operation, ...]) -> Lowered:
    qubits = sorted({qubit for op in phases for qubit in op.qubits})
    return Lowered(phases, tuple(diagonal_operations(phases, qubits, all_pairs(len(qubits)))))


@lru_cache(maxsize=1024)
def _cube(qubits: tuple[cirq.Qid, ...], bits: str, angle: cirq.TParamVal) -> Lowered:
    """exp(i·angle) on one state, peeling off a qubit at a time (Barenco et al. 1995, lemma 7.5)."""
    whole = (CubePhase(len(qubits), (bits,), angle).on(*qubits),)
    if flips := [cirq.X(qubit) for qubit, bit in zip(qubits, bits, strict=True) if bit == "0"]:
        return Lowered(whole, (*flips, _cube(qubits, "1" * len(qubits), angle), *flips))
    if len(qubits) <= WIDEST_NETWORK:
        return _network(whole)
    *others, last, target = qubits
    half, toggle = cirq.CZ(last, target) ** (angle / (2 * math.pi)), _toggle(qubits)
    rest = _cube((*others, target), bits[1:], angle / 2)
    return Lowered(whole, (half, toggle, half**-1, toggle, rest))


@lru_cache(maxsize=1024)
def _toggle(qubits: tuple[cirq.Qid, ...]) -> Lowered:
    """X on the last but one of `qubits`, controlled by those before it. It borrows the last."""
    *controls, target, borrowed = qubits
    parts = (
        op if len(op.qubits) <= 2 else _toffoli(op.gate, op.qubits)
        for op in cirq.decompose_multi_controlled_x(controls, target, [borrowed])
    )
    return Lowered((cirq.ControlledOperation(controls, cirq.X(target)),), tuple(parts))


@lru_cache(maxsize=1024)
def _toffoli(gate: cirq.Gate, qubits: tuple[cirq.Qid, ...]) -> Lowered:
    """Not keyed on the operation: Toffolis with exchanged controls are equal, but lower apart."""
    return Lowered((gate.on(*qubits),), tuple(lower(gate.on(*qubits))))
