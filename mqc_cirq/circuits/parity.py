"""Diagonal gates as parity networks: CNOTs that bring each parity onto a wire, and Z rotations."""

import itertools
from collections.abc import Iterator, Sequence
from functools import cache

import cirq
import numpy as np
from scipy.linalg import hadamard

from mqc_cirq.arrays import Real
from mqc_cirq.circuits.cubes import cube_mask
from mqc_cirq.circuits.gates import CubePhase
from mqc_cirq.circuits.parity_search import MOST_WIRES, Cnot, shortest_network

# Wires are numbered from 0, and bit k of a parity stands for wire k.
Edges = frozenset[tuple[int, int]]


def all_pairs(wires: int) -> Edges:
    return frozenset(itertools.combinations(range(wires), 2))


def walsh_spectrum(table: Real) -> Real:
    """The weight of each product of Zs in a diagonal that has one axis for each qubit."""
    for axis in range(table.ndim):
        table = np.moveaxis(np.tensordot(hadamard(2) / 2, table, (1, axis)), 0, axis)
    return table


def parity_rotations(
    phases: Sequence[cirq.Operation], qubits: Sequence[cirq.Qid]
) -> dict[int, cirq.TParamVal]:
    """The Z exponent for each parity, such that together they make the `CubePhase`s in `phases`."""
    exponents: dict[int, cirq.TParamVal] = {}
    for operation in phases:
        gate = operation.gate
        assert isinstance(gate, CubePhase)
        spectrum = walsh_spectrum(cube_mask(gate.cubes, gate.width).astype(float))
        wires = np.array([1 << qubits.index(qubit) for qubit in operation.qubits])
        scaled = {w: -2 * float(w) / np.pi * gate.angle for w in np.unique(spectrum)}
        for bits in np.argwhere(spectrum):
            if parity := int(bits @ wires):  # the empty parity is a global phase
                exponents[parity] = exponents.get(parity, 0) + scaled[spectrum[tuple(bits)]]
    return exponents


def diagonal_operations(
    phases: Sequence[cirq.Operation], qubits: Sequence[cirq.Qid], edges: Edges
) -> Iterator[cirq.Operation]:
    """`phases` up to a global phase, in one shared network of CNOTs along `edges`."""
    exponents = parity_rotations(phases, qubits)
    wanted = frozenset(parity for parity in exponents if parity.bit_count() > 1)
    return network_operations(exponents, qubits, parity_network(len(qubits), edges, wanted))


def network_operations(
    rotations: dict[int, cirq.TParamVal], qubits: Sequence[cirq.Qid], network: Sequence[Cnot]
) -> Iterator[cirq.Operation]:
    """`network`, with each parity's Z rotation where a wire first holds it."""
    exponents = dict(rotations)
    held = [1 << wire for wire in range(len(qubits))]
    for wire, qubit in enumerate(qubits):
        if held[wire] in exponents:
            yield cirq.ZPowGate(exponent=exponents.pop(held[wire])).on(qubit)
    for control, target in network:
        held[target] ^= held[control]
        yield cirq.CNOT(qubits[control], qubits[target])
        if held[target] in exponents:
            yield cirq.ZPowGate(exponent=exponents.pop(held[target])).on(qubits[target])


@cache
def parity_network(wires: int, edges: Edges, parities: frozenset[int]) -> tuple[Cnot, ...]:
    """CNOTs along the connected graph `edges` that visit each parity and restore every wire.

    Wires are peeled off by Gray codes until few enough are left to search.
    """
    links = _links(wires, edges)
    wanted = {parity for parity in parities if parity.bit_count() > 1}
    network: list[Cnot] = []
    while wanted and len(links) > MOST_WIRES:
        # The furthest wire from any other never holds the rest together.
        last_reached = {list(_paths_to(wire, links))[-1] for wire in links}
        target = max(sorted(last_reached), key=lambda wire: len(links[wire]))
        network += _gray_walk(target, links, wanted)
        wanted = {parity for parity in wanted if not parity >> target & 1}
        links = {wire: near - {target} for wire, near in links.items() if wire != target}
    return (*network, *_search(links, wanted)) if wanted else tuple(network)


@cache
def hub_network(wires: int, edges: Edges, parities: frozenset[int]) -> tuple[Cnot, ...]:
    """As `parity_network`, for parities that all include wire 0.

    At the centre of a star that takes one CNOT a parity. Low wires are used most.
    """
    if wires == 1:
        return ()
    walk = tuple(_gray_walk(0, _links(wires, edges), set(parities)))
    if wires > MOST_WIRES or len(walk) <= len(parities):
        return walk
    return min(walk, parity_network(wires, edges, parities), key=len)


def _links(wires: int, edges: Edges) -> dict[int, set[int]]:
    return {wire: {a + b - wire for a, b in edges if wire in (a, b)} for wire in range(wires)}


def _paths_to(target: int, links: dict[int, set[int]]) -> dict[int, list[int]]:
    """A shortest path from each wire to `target`, nearest first."""
    paths, queue = {target: [target]}, [target]
    for wire in queue:
        for near in sorted(links[wire] - paths.keys()):
            paths[near] = [near, *paths[wire]]
            queue.append(near)
    return paths


def _gray_walk(target: int, links: dict[int, set[int]], wanted: set[int]) -> Iterator[Cnot]:
    """Bring every wanted parity that includes `target` onto it. The cheapest moves recur most."""
    paths = list(_paths_to(target, links).values())[1:]
    parity, code, applied = 1 << target, 0, 0
    for count in range(1, 2 ** len(paths) + 1):
        move = min((count & -count).bit_length(), len(paths)) - 1
        code ^= 1 << move
        parity ^= sum(1 << wire for wire in paths[move][:-1])
        if parity in wanted or code == 0:
            for k, path in enumerate(paths):
                if (code ^ applied) >> k & 1:
                    chain = list(itertools.pairwise(path))
                    yield from chain + chain[-2::-1]
            applied = code


def _search(links: dict[int, set[int]], wanted: set[int]) -> list[Cnot]:
    """A short network on a few wires, solved once for each shape of graph."""
    labelled = (
        (
            tuple(sorted((order.index(a), order.index(b)) for a in order for b in links[a])),
            tuple(sorted(sum((p >> w & 1) << k for k, w in enumerate(order)) for p in wanted)),
            order,
        )
        for order in itertools.permutations(links)
    )
    moves, parities, order = min(labelled)
    return [(order[a], order[b]) for a, b in shortest_network(len(order), moves, parities)]
