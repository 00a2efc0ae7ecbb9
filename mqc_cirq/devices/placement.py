"""Choosing qubits by their calibration."""

import itertools
import re
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import lru_cache

import cirq
import networkx

from mqc_cirq.circuits.parity import parity_network
from mqc_cirq.devices.processor import Processor
from mqc_cirq.devices.routing import wiring
from mqc_cirq.errors import InputError, quoted

_BEAM_WIDTH = 400
ChosenQubits = str | Iterable[cirq.GridQubit | str | tuple[int, int]]
"""`GridQubit`s, pairs of row and column, or text such as "4_5,4_6,5_5"."""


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
    graph, qubits = processor.graph, sorted(processor.graph)
    number = {qubit: k for k, qubit in enumerate(qubits)}  # far quicker to compare than qubits
    own = [_qubit_error(processor, qubit) for qubit in qubits]
    links = [{number[b]: graph[a][b]["error"] for b in graph[a]} for a in qubits]

    def rough(patch: tuple[int, ...]) -> float:
        errors = [links[a][b] for a in patch for b in links[a] if a < b and b in patch]
        per_gate = sum(errors) / len(errors) + sum(map(own.__getitem__, patch))
        return per_gate * 0.8 ** (len(errors) - len(patch))

    patches: list[tuple[int, ...]] = [(k,) for k in range(len(qubits))]
    for _ in range(size - 1):
        grown = {
            tuple(sorted((*patch, near)))
            for patch in patches
            for k in patch
            for near in links[k]
            if near not in patch
        }
        patches = sorted(sorted(grown), key=rough)[:_BEAM_WIDTH]
    return [tuple(qubits[k] for k in patch) for patch in patches]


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
        raise _too_few(processor, others + probes)
    return found


def _too_few(processor: Processor, needed: int) -> InputError:
    return InputError(f"{processor.name} has no {needed} connected qubits; use fewer")


@lru_cache(maxsize=32)
def stars(processor: Processor, others: int) -> list[Placement]:
    """Placements with the probe in the middle, the most promising first.

    Qubits for which it has no neighbour left lie behind the others.
    """
    graph, scored = processor.graph, []
    own = {qubit: _qubit_error(processor, qubit) for qubit in graph}
    for probe in sorted(graph):
        near = sorted(graph[probe], key=lambda qubit: graph[probe][qubit]["error"])
        for arms in itertools.combinations(near, min(others, len(near))):
            taken = [probe, *arms]
            # A Gray code uses each arm half as often as the one before.
            error = sum(graph[probe][q]["error"] / 2**k for k, q in enumerate(arms, 1))
            error += graph[probe][taken[-1]]["error"] / 2 ** len(arms)
            while len(taken) <= others and (
                links := [
                    (inner not in arms, graph[inner][q]["error"] / 8 + own[q], q)
                    for inner in taken
                    for q in graph[inner]
                    if q not in taken
                ]
            ):
                taken.append(min(links)[-1])
            # An error of readout happens once, where the others come with each of many gates.
            readout = sum(sum(processor.readout_errors(q)) / 2 for q in taken) / 2 ** (others + 2)
            error += sum(own[qubit] for qubit in taken) + readout
            if len(taken) > others:
                scored.append((-len(arms), error, Placement((probe,), tuple(taken[1:]))))
    if not scored:
        raise _too_few(processor, others + 1)
    return [placement for *_, placement in sorted(scored, key=lambda each: each[:2])]


def chosen_placement(
    processor: Processor, chosen: ChosenQubits, probes: int, others: int
) -> Placement:
    """The user's own qubits, checked: `probes` probes, and then `others` more."""
    listed = chosen.split(",") if isinstance(chosen, str) else chosen
    if isinstance(listed, set | frozenset) or not isinstance(listed, Iterable):
        raise InputError(f"--qubits cannot be a {type(chosen).__name__}; list them in order")
    qubits = [_grid_qubit(each) for each in listed]
    if len(qubits) != probes + others:
        first = "the probe" if probes == 1 else f"a probe for each of the {probes} steps"
        raise InputError(
            f"--qubits lists {len(qubits)} and the circuit needs {probes + others}; give {first}, "
            "the register from its top bit, and then any work qubits"
        )
    for qubit in qubits:
        name = f"{qubit.row}_{qubit.col}"
        if qubits.count(qubit) > 1:
            raise InputError(f"--qubits lists {name} twice; give each once")
        if qubit not in processor.graph:
            raise InputError(f"{processor.name} has no calibrated qubit {name}; choose another")
    if not networkx.is_connected(processor.graph.subgraph(qubits)):
        raise InputError("the couplers among --qubits do not connect them; choose neighbours")
    return Placement(tuple(qubits[:probes]), tuple(qubits[probes:]))


def _grid_qubit(given: object) -> cirq.GridQubit:
    if isinstance(given, cirq.GridQubit):
        return given
    text = "_".join(map(str, given)) if isinstance(given, tuple | list) else given
    if isinstance(text, str) and (found := re.fullmatch(r"q?(\d{1,9})_(\d{1,9})", text.strip())):
        return cirq.GridQubit(int(found[1]), int(found[2]))
    raise InputError(f"cannot read the qubit {quoted(given)}; write ROW_COLUMN, as in 4_5,4_6")
