"""The first stage of lowering: CZs between neighbours, and one-qubit gates.

Nothing is swapped. Parities travel along the couplers, and every qubit ends where it began.
"""

import itertools
import math
from collections.abc import Iterable, Iterator, Sequence
from functools import lru_cache

import cirq
import networkx
import numpy as np

from mqc_cirq.circuits.cubes import cube_mask
from mqc_cirq.circuits.gates import CubePhase
from mqc_cirq.circuits.lowering import as_czs, phases_and_small_gates, with_czs
from mqc_cirq.circuits.multiplexed import MultiplexedRx
from mqc_cirq.circuits.parity import (
    Edges,
    diagonal_operations,
    hub_network,
    network_operations,
    walsh_spectrum,
)

PAIR: Sequence[cirq.Qid] = cirq.LineQubit.range(2)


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
    return with_czs(diagonal_operations(phases, wires, wiring(graph, wires)))


def _multiplexed(op: cirq.Operation, graph: networkx.Graph) -> Iterator[cirq.Operation]:
    """Between Hadamards on the probe the gate is diagonal, and each parity includes the probe."""
    gate, probe = op.gate, op.qubits[0]
    assert isinstance(gate, MultiplexedRx)
    spectrum = walsh_spectrum(np.where(cube_mask(gate.cubes, len(op.qubits) - 1), -1.0, 1.0))
    terms = {
        tuple(itertools.compress(op.qubits[1:], bits)): float(spectrum[tuple(bits)])
        for bits in np.argwhere(spectrum)
    }
    wires = _joined(graph, {probe}.union(*terms))
    errors = networkx.single_source_dijkstra_path_length(graph, probe, weight=_hop)
    wires.sort(key=errors.__getitem__)
    exponents = {
        1 + sum(1 << wires.index(qubit) for qubit in qubits): weight / math.pi * gate.angle
        for qubits, weight in terms.items()
    }
    network = hub_network(len(wires), wiring(graph, wires), frozenset(exponents))
    yield cirq.H(probe)
    yield from with_czs(network_operations(exponents, wires, network))
    yield cirq.H(probe)


def _hop(a: cirq.Qid, b: cirq.Qid, coupler: dict[str, float]) -> float:
    """Nearer qubits come first, and of those the ones with better couplers."""
    return 1 + coupler.get("error", 0)


def route(operations: cirq.OP_TREE, graph: networkx.Graph) -> Iterator[cirq.Operation]:
    """The same unitary up to a phase, using only the qubits and couplers of `graph`."""
    flat = cirq.flatten_to_ops(operations)
    for multiplexed, run in itertools.groupby(flat, lambda op: isinstance(op.gate, MultiplexedRx)):
        if multiplexed:
            yield from (part for op in run for part in _multiplexed(op, graph))
        else:
            yield from _ordinary(list(run), graph)


def on_pair(
    operations: Iterable[cirq.Operation], qubits: Sequence[cirq.Qid]
) -> Iterator[cirq.Operation]:
    """Operations on `PAIR`, moved to `qubits`."""
    place = dict(zip(PAIR, qubits, strict=True))
    return (op.with_qubits(*map(place.__getitem__, op.qubits)) for op in operations)


@lru_cache(maxsize=1024)
def _as_czs(gate: cirq.Gate) -> tuple[cirq.Operation, ...]:
    return tuple(as_czs(gate.on(*PAIR)))


def _ordinary(operations: cirq.OP_TREE, graph: networkx.Graph) -> Iterator[cirq.Operation]:
    for group in phases_and_small_gates(operations):
        first = group[0]
        if isinstance(first.gate, CubePhase):
            yield from _phases(group, graph)
        elif len(first.qubits) == 1:
            yield first
        elif first.qubits:
            a, b = first.qubits
            for op in on_pair(_as_czs(first.gate), first.qubits):
                if len(op.qubits) == 1 or graph.has_edge(a, b):
                    yield op
                else:
                    yield from _phases([CubePhase(2, ("11",), math.pi).on(a, b)], graph)
