"""The first stage of lowering: CZs between neighbours, and one-qubit gates.

Nothing is swapped. Parities travel along the couplers, and every qubit ends where it began.
"""

import math
from collections.abc import Iterator, Sequence

import cirq
import networkx

from mqc_cirq.circuits.gates import CubePhase
from mqc_cirq.circuits.lowering import as_czs, phases_and_small_gates
from mqc_cirq.circuits.parity import Edges, diagonal_operations


def wiring(graph: networkx.Graph, wires: Sequence[cirq.Qid]) -> Edges:
    """The couplers among `wires`, by position."""
    pairs = ((a, b) for b in range(len(wires)) for a in range(b))
    return frozenset((a, b) for a, b in pairs if graph.has_edge(wires[a], wires[b]))


def _joined(graph: networkx.Graph, qubits: set[cirq.Qid]) -> list[cirq.Qid]:
    """`qubits`, and those of `graph` that it takes to connect them."""
    wires = set(qubits)
    while len(parts := sorted(networkx.connected_components(graph.subgraph(wires)), key=min)) > 1:
        paths = (
            path
            for start in parts[0]
            for end in wires - parts[0]
            for path in networkx.all_shortest_paths(graph, start, end)
        )
        wires.update(min((len(path), path) for path in paths)[1])
    return sorted(wires)


def _phases(phases: Sequence[cirq.Operation], graph: networkx.Graph) -> Iterator[cirq.Operation]:
    wires = _joined(graph, {qubit for op in phases for qubit in op.qubits})
    for op in diagonal_operations(phases, wires, wiring(graph, wires)):
        if op.gate == cirq.CNOT:
            yield from (cirq.H(op.qubits[1]), cirq.CZ(*op.qubits), cirq.H(op.qubits[1]))
        else:
            yield op


def route(operations: cirq.OP_TREE, graph: networkx.Graph) -> Iterator[cirq.Operation]:
    """The same unitary up to a phase, using only the qubits and couplers of `graph`."""
    for group in phases_and_small_gates(operations):
        first = group[0]
        if isinstance(first.gate, CubePhase):
            yield from _phases(group, graph)
        elif len(first.qubits) == 1:
            yield first
        elif first.qubits:
            a, b = first.qubits
            for op in as_czs(first):
                if len(op.qubits) == 1 or graph.has_edge(a, b):
                    yield op
                else:
                    yield from _phases([CubePhase(2, ("11",), math.pi).on(a, b)], graph)
