"""The *logical* circuit: one-qubit gates, CNOT, CZ and Toffoli, with resets of the work qubits.

This one lowering is what `resources` counts, what `gates="toffoli"` exports, and what noise with
`placement=logical` acts on. A gate with many controls is a ladder of ANDs on clean ancillas.
"""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from typing import Self

import cirq

from mqc_cirq.circuits.blocks import Block, Role
from mqc_cirq.circuits.gates import CompositeGate, CubePhase
from mqc_cirq.circuits.lowering import as_czs
from mqc_cirq.circuits.oracles.base import Marker
from mqc_cirq.circuits.reversible.base import AND, And, undone
from mqc_cirq.circuits.reversible.comparator import LessThan

CLEARS_AND = "clears_and"
"""The tag on a Toffoli that only returns an AND to |0⟩, and so needs no magic state."""
Ancillas = Callable[[int], cirq.Qid]
_SMALL_GATES = cirq.X, cirq.CNOT, cirq.CZ, cirq.TOFFOLI


def numbered_ancilla(position: int) -> cirq.NamedQubit:
    return cirq.NamedQubit(f"ancilla_{position}")


def to_toffoli_gates(
    operations: cirq.OP_TREE, ancilla: Ancillas = numbered_ancilla
) -> Iterator[cirq.Operation]:
    """The same unitary up to a global phase, on ancillas that start and end in |0⟩."""
    for op in cirq.flatten_to_ops(operations):
        gate = op.gate
        if gate is cirq.CNOT or gate is cirq.X:  # most are, and comparing gates is slow
            yield op
        elif isinstance(gate, And):
            toffoli = cirq.TOFFOLI(*op.qubits)
            yield toffoli.with_tags(CLEARS_AND) if gate.inverted else toffoli
        elif isinstance(gate, CompositeGate):
            yield from to_toffoli_gates(_opened(op, ancilla), ancilla)
        elif gate in _SMALL_GATES:
            yield _SMALL_GATES[_SMALL_GATES.index(gate)].on(*op.qubits)
        elif len(op.qubits) == 1:
            yield op
        elif isinstance(gate, cirq.CZPowGate):
            yield from _phase_on_two(op.qubits, gate.exponent)
        else:
            yield from to_toffoli_gates(_controlled(op, ancilla), ancilla)


def _opened(op: cirq.Operation, ancilla: Ancillas) -> cirq.OP_TREE:
    if isinstance(op.gate, LessThan):
        return op.gate.with_ancillas(op.qubits, ancilla)
    parts = cirq.decompose_once(op)
    if isinstance(op.gate, CubePhase):  # a phase that happens to be π has the same gates as any
        return [_controlled(part, ancilla) if part.qubits[1:] else part for part in parts]
    return parts


def _controlled(op: cirq.Operation, ancilla: Ancillas) -> Sequence[cirq.Operation]:
    if not isinstance(op, cirq.ControlledOperation):
        return _by_cirq(op)
    (bits,) = op.control_values.expand()
    gate, target = op.sub_operation.gate, op.qubits[-1]
    flips = [cirq.X(qubit) for qubit, bit in zip(op.controls, bits, strict=True) if not bit]
    if isinstance(gate, cirq.ZPowGate):
        on_zero = gate.global_shift == -1  # how `CubePhase` puts a phase on |0⟩
        flips += [cirq.X(target)] * on_zero
        body = _phase_on_ones(op.qubits, -gate.exponent if on_zero else gate.exponent, ancilla)
    elif gate == cirq.X:
        ladder, held = _conjunction(op.controls[:-1], ancilla) if op.controls[1:] else ([], None)
        last = op.controls[-1]
        flip = cirq.CNOT(last, target) if held is None else cirq.TOFFOLI(held, last, target)
        body = [*ladder, flip, *undone(ladder)]
    elif gate == cirq.H and len(op.controls) == 1:
        tilt = cirq.ry(math.pi / 4).on(target)  # H is Z, tilted
        body = [tilt**-1, cirq.CZ(*op.qubits), tilt]
    elif isinstance(gate, cirq.Ry) and len(op.controls) == 1:
        half = (gate**0.5).on(target)
        body = [half, cirq.CZ(*op.qubits), half**-1, cirq.CZ(*op.qubits)]
    else:
        return _by_cirq(op)
    return [*flips, *body, *flips]


def _by_cirq(op: cirq.Operation) -> Sequence[cirq.Operation]:
    """A gate that only a user's own oracle has."""
    return as_czs(op) if len(op.qubits) == 2 else cirq.decompose_once(op)


def _conjunction(
    qubits: Sequence[cirq.Qid], ancilla: Ancillas
) -> tuple[list[cirq.Operation], cirq.Qid]:
    """Gates that compute the AND of `qubits`, and the qubit that then holds it."""
    ladder, held = [], qubits[0]
    for position, qubit in enumerate(qubits[1:]):
        ladder.append(AND(held, qubit, held := ancilla(position)))
    return ladder, held


def _phase_on_ones(
    qubits: Sequence[cirq.Qid], turns: cirq.TParamVal, ancilla: Ancillas
) -> list[cirq.Operation]:
    if len(qubits) == 2:
        return _phase_on_two(qubits, turns)
    ladder, held = _conjunction(qubits, ancilla)
    return [*ladder, cirq.ZPowGate(exponent=turns).on(held), *undone(ladder)]


def _phase_on_two(qubits: Sequence[cirq.Qid], turns: cirq.TParamVal) -> list[cirq.Operation]:
    (a, b), half = qubits, cirq.ZPowGate(exponent=turns / 2)
    return [half(a), half(b), cirq.CNOT(a, b), half(b) ** -1, cirq.CNOT(a, b)]


def is_classical(op: cirq.Operation) -> bool:
    """Whether a gate of the logical circuit takes each basis state to one basis state."""
    return len(op.qubits) > 1 or op.gate is cirq.X or isinstance(op.gate, cirq.ZPowGate)


@dataclass(frozen=True)
class LogicalBlock:
    """A block, with what its lowering needs to know of the work qubits.

    Attributes:
        spare: Those that it does not use and that are in |0⟩. They are its first ancillas.
        width: The oracle's qubits in all. Any more ancillas are numbered from here.
        cleared: Those that it uses and leaves in |0⟩, unless a fault has struck.
    """

    block: Block
    spare: tuple[cirq.LineQubit, ...]
    width: int
    cleared: tuple[cirq.LineQubit, ...]

    @classmethod
    def of(cls, marker: Marker, block: Block) -> Self:
        used = {qubit for op in block.operations for qubit in op.qubits}
        held = set() if block.role in (Role.PREPARE, Role.REFLECT) else set(marker.held)
        spare = tuple(qubit for qubit in marker.work if qubit not in used and qubit not in held)
        cleared = used | held if block.role is Role.UNCOMPUTE else used - held
        return cls(block, spare, marker.width, tuple(q for q in marker.work if q in cleared))

    def gates(self) -> Iterator[cirq.Operation]:
        """Its gates, and a reset of each work qubit once that should be back in |0⟩.

        The resets change nothing without noise. With it, they keep one fault's garbage out of the
        next use of the qubit.
        """
        borrowed: dict[cirq.Qid, None] = {}
        ancillas: set[cirq.Qid] = set()

        def ancilla(position: int) -> cirq.Qid:
            extra = position - len(self.spare)
            qubit = self.spare[position] if extra < 0 else cirq.LineQubit(self.width + extra)
            ancillas.add(qubit)
            return qubit

        for op in to_toffoli_gates(self.block.operations, ancilla):
            if borrowed and not is_classical(op):
                yield from map(cirq.reset, borrowed)
                borrowed = {}
            elif len(op.qubits) == 3 and op.qubits[2] in ancillas:
                borrowed[op.qubits[2]] = None
            yield op
        yield from map(cirq.reset, [*borrowed, *self.cleared])
