"""Choosing qubits by their calibration."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import lru_cache

import cirq
import networkx

from mqc_cirq.circuits.parity import parity_network
from mqc_cirq.devices.processor import Processor
from mqc_cirq.devices.routing import wiring
from mqc_cirq.errors import InputError

_BEAM_WIDTH = 400


@dataclass(frozen=True)
class Placement:
    """One probe, or one for each step. `others` are the register and then any work qubits."""

    probes: tuple[cirq.Qid, ...]
    others: tuple[cirq.Qid, ...]

    @property
    def qubits(self) -> tuple[cirq.Qid, ...]:
        return *self.probes, *self.others


def _qubit_error(processor: Processor, qubit: cirq.Qid) -> float:
    """What one cycle of gates costs a qubit."""
    time = (
        processor.duration(processor.gate) + processor.properties.gate_times_ns[cirq.PhasedXZGate]
    )
    return time * processor.idle_rate(qubit) + processor.one_qubit_error(qubit) / 2


def _patches(processor: Processor, size: int) -> list[tuple[cirq.Qid, ...]]:
    """Connected sets with low errors, grown a qubit at a time. Loops shorten the networks."""
    graph = processor.graph
    own = {qubit: _qubit_error(processor, qubit) for qubit in graph}

    def rough(patch: tuple[cirq.Qid, ...]) -> float:
        errors = [graph[a][b]["error"] for a in patch for b in graph[a] if a < b and b in patch]
        per_gate = sum(errors) / len(errors) + sum(map(own.__getitem__, patch))
        return per_gate * 0.8 ** (len(errors) - len(patch))

    patches: list[tuple[cirq.Qid, ...]] = [(qubit,) for qubit in sorted(graph)]
    for _ in range(size - 1):
        grown = {
            tuple(sorted((*patch, near)))
            for patch in patches
            for qubit in patch
            for near in graph[qubit]
            if near not in patch
        }
        patches = sorted(sorted(grown), key=rough)[:_BEAM_WIDTH]
    return patches


def _network_error(processor: Processor, patch: Sequence[cirq.Qid]) -> float:
    """The errors in one diagonal gate on all of `patch`, which is what a slice is made of."""
    every_parity = frozenset(range(1, 2 ** len(patch)))
    depths, errors = [0] * len(patch), 0.0
    for a, b in parity_network(len(patch), wiring(processor.graph, patch), every_parity):
        depths[a] = depths[b] = 1 + max(depths[a], depths[b])
        errors += processor.graph[patch[a]][patch[b]]["error"]
    return errors + max(depths) * sum(_qubit_error(processor, qubit) for qubit in patch)


def _with_probes(
    processor: Processor, patch: Sequence[cirq.Qid], probes: int
) -> Iterator[Placement]:
    """Each way to take the first probe from `patch`. Later probes lie beside the rest."""
    graph = processor.graph
    for first in sorted(patch, key=lambda qubit: sum(processor.readout_errors(qubit))):
        others, chosen = tuple(qubit for qubit in patch if qubit != first), [first]
        if not networkx.is_connected(graph.subgraph(others)):
            continue
        while len(chosen) < probes:
            taken = {*others, *chosen}
            links = [
                (inner not in others, graph[inner][q]["error"] + _qubit_error(processor, q), q)
                for inner in taken
                for q in graph[inner]
                if q not in taken
            ]
            if not links:
                return
            chosen.append(min(links)[-1])
        yield Placement(tuple(chosen), others)


@lru_cache(maxsize=32)
def placements(processor: Processor, others: int, probes: int) -> list[Placement]:
    """Placements of a register with its probes, the most promising first."""
    patches = _patches(processor, others + 1)[: _BEAM_WIDTH if others < 6 else 20]
    patches.sort(key=lambda patch: _network_error(processor, patch))
    found = [each for patch in patches[:8] for each in _with_probes(processor, patch, probes)]
    if not found:
        raise InputError(f"{processor.name} has no {others + probes} connected qubits; use fewer")
    return found
