"""Gate noise, as a tree of gate sequences, so that a noiseless subtree runs as one gate.

A phase on many qubits decomposes into thousands of gates, and errors are rare. So each decomposed
piece is one node of the tree, and its gates run one by one only when a quantum jump may fall among
them.
"""

from collections.abc import Iterator, Sequence
from functools import lru_cache

import cirq
import numpy as np

from mqc_cirq.circuits.gates import expand, positions
from mqc_cirq.circuits.lowering import WIDEST_NETWORK, Lowered, Part, lower, to_two_qubit_gates
from mqc_cirq.circuits.oracles.base import Marker
from mqc_cirq.circuits.oracles.cubes import CubeMarker
from mqc_cirq.engines.qsim.core import (
    MOST_QUBITS_TO_TABULATE,
    Backend,
    MatrixOp,
    matrix_op,
)
from mqc_cirq.engines.qsim.gate_tree import ChannelSite, GateTree, Item
from mqc_cirq.engines.trajectories.jumps import Unravelling
from mqc_cirq.programs.gates import with_gate_noise
from mqc_cirq.programs.instructions import AfterMoment
from mqc_cirq.programs.kraus import Kraus
from mqc_cirq.programs.program import Program, gathered

_ITEMS_IN_A_CHUNK = 256
_BYTES_PER_GATE = 3000
_GATES_AN_EVENT_COSTS = 300
Rules = tuple[AfterMoment, ...]


class NoisyGates:
    """Translates Cirq operations on `qubits`, and the noise after each gate, for qsim.

    The results are the items of a `GateTree`: gates, channels and subtrees of both. A part of a
    large gate's decomposition that recurs, in any slice or step, is translated only once.
    """

    def __init__(self, qubits: Sequence[cirq.Qid], backend: Backend) -> None:
        self._qubits, self._backend = qubits, backend
        self._piece = lru_cache(maxsize=8192)(self._build_piece)

    def items(
        self, program: Program, operations: Sequence[cirq.Operation], repeats: int = 0
    ) -> list[Item]:
        """`operations` as small gates, each followed by the channels that `program` puts on it.

        It is the circuit that `with_gate_noise` lists, as the items of a `GateTree`. `repeats` is
        the number of slices in the attempt if the operations are a slice, and otherwise 0.
        """
        rules = program.every(AfterMoment)
        if not rules:
            noisy = with_gate_noise(program, operations, self._qubits, repeats)
            return self.of_circuit(noisy if program.rewrite else expand(noisy))
        if all(rule.gate_by_gate for rule in rules):
            return list(self._of_parts(lower(operations), rules))
        items: list[Item] = []
        for moment in _moments(to_two_qubit_gates(operations)):
            items += (*moment, *_sites_after(tuple(gate.targets for gate in moment), rules))
        return self._in_chunks(items)

    def of_circuit(self, operations: Sequence[cirq.Operation]) -> list[Item]:
        """A circuit that already has its noise as Cirq channels, as the items of a `GateTree`."""
        unravelled: dict[bytes, Unravelling] = {}
        items: list[Item] = []
        for op in (op for op in operations if op.qubits):  # the others are global phases
            if cirq.has_unitary(op):
                items.append(matrix_op(op))
            else:
                matrices = np.array(cirq.kraus(op))
                key = matrices.tobytes() + bytes(len(op.qubits))
                if key not in unravelled:
                    unravelled[key] = Unravelling.of((Kraus.of(matrices),))
                items.append(ChannelSite(positions(op.qubits), unravelled[key]))
        return self._in_chunks(items)

    def _in_chunks(self, items: list[Item]) -> list[Item]:
        starts = range(0, len(items), _ITEMS_IN_A_CHUNK)
        return [GateTree(items[k : k + _ITEMS_IN_A_CHUNK], self._backend) for k in starts]

    def _of_parts(self, parts: Sequence[Part], rules: Rules) -> Iterator[Item]:
        for part in parts:
            if isinstance(part, Lowered):
                yield self._piece(part, rules)
            elif part.qubits:
                yield (gate := matrix_op(part))
                yield from _sites_after((gate.targets,), rules)

    def _build_piece(self, piece: Lowered, rules: Rules) -> GateTree:
        return GateTree(list(self._of_parts(piece.parts, rules)), self._backend, piece.whole)


def noisy_slice_cost(program: Program, marker: Marker) -> tuple[float, float]:
    """Rough costs under gate noise: how many gates qsim runs in a slice, and an attempt's bytes.

    The bytes are the memory that the attempt's translated gates take. `marker` builds the oracle.
    """
    qubits, step, rules = marker.width, program.step, program.every(AfterMoment)
    widths = [qubits] * 3
    if qubits > WIDEST_NETWORK and isinstance(marker, CubeMarker):
        cubes = (*marker.cubes(step.source.index), *marker.cubes(step.index))
        widths = 2 * [qubits, *(qubits - cube.count("-") for cube in cubes)]
    gates = sum(
        2 ** min(width + 1, WIDEST_NETWORK + 1) + 70 * width * max(width - WIDEST_NETWORK, 0)
        for width in widths
    )
    every_gate = gates / (8 if qubits <= MOST_QUBITS_TO_TABULATE else 1)
    if not rules or not all(rule.gate_by_gate for rule in rules):
        return every_gate / 4, gates * _BYTES_PER_GATE * len(program.segments)
    sites = [site for k in range(1, qubits) for site in _sites_after(((k - 1, k),), rules)]
    events = gates * float(sum(site.rate for site in sites)) / qubits
    no_jump = every_gate / 12 if any(site.damps for site in sites) else len(widths)
    return no_jump + events * _GATES_AN_EVENT_COSTS, gates * _BYTES_PER_GATE / 4


@lru_cache(maxsize=4096)
def _sites_after(gates: tuple[tuple[int, ...], ...], rules: Rules) -> tuple[ChannelSite, ...]:
    """The channels that follow one moment, given the qubits of each of that moment's `gates`."""
    channels = gathered(channel for rule in rules for channel in rule.after(gates))
    return tuple(ChannelSite(qubits, Unravelling.of(run)) for qubits, run in channels)


def _moments(operations: Sequence[cirq.Operation]) -> list[list[MatrixOp]]:
    """Pack gates into moments, each as early as possible, as `cirq.Circuit` does but far sooner."""
    moments: list[list[MatrixOp]] = []
    free_from: dict[int, int] = {}
    made = {id(op): op for op in operations if op.qubits}  # a few objects recur throughout
    gates = {key: matrix_op(op) for key, op in made.items()}
    for gate in (gates[id(op)] for op in operations if op.qubits):
        at = max(free_from.get(qubit, 0) for qubit in gate.targets)
        if at == len(moments):
            moments.append([])
        moments[at].append(gate)
        free_from |= dict.fromkeys(gate.targets, at + 1)
    return moments
