"""A beam search for the shortest parity network on up to four wires.

A state is one integer. Each wire has four bits of it for the parity that it holds, and above those
each parity has one bit, which is set until it has been visited.
"""

from functools import cache

import numpy as np

from mqc_cirq.arrays import Integers

Cnot = tuple[int, int]
"""The wires of the control and the target."""

MOST_WIRES = 4
_BEAM_WIDTH = 400
_WIRE_MASK = 2**MOST_WIRES - 1
_HELD_BITS = MOST_WIRES**2
_HELD_MASK = 2**_HELD_BITS - 1
_States = Integers


def _home(wires: int) -> int:
    return sum(1 << wire << MOST_WIRES * wire for wire in range(wires))


def _after(states: _States, moves: tuple[Cnot, ...]) -> _States:
    """Each state after each move, state by state."""
    controls, targets = MOST_WIRES * np.array(moves).T
    moved = states[:, None] ^ (states[:, None] >> controls & _WIRE_MASK) << targets
    visited = 1 << _HELD_BITS + (moved >> targets & _WIRE_MASK)
    return (moved & ~visited).ravel()


@cache
def _distances_home(wires: int, moves: tuple[Cnot, ...]) -> _States:
    """The fewest CNOTs that restore each assignment of parities to wires."""
    distances, front, distance = np.full(2**_HELD_BITS, -1), np.array([_home(wires)]), 0
    while front.size:
        distances[front] = distance
        reached = _after(front, moves)
        front, distance = np.unique(reached[distances[reached] < 0]), distance + 1
    return distances


@cache
def shortest_network(
    wires: int, moves: tuple[Cnot, ...], parities: tuple[int, ...]
) -> tuple[Cnot, ...]:
    """Few of `moves` that visit each parity and restore every wire. Ties go to the shallower."""
    home, touched = _distances_home(wires, moves), np.eye(wires, dtype=bool)[[*moves], :].any(1)
    beam = seen = np.array([_home(wires) + sum(1 << _HELD_BITS + parity for parity in parities)])
    depths, paths = np.zeros((1, wires), dtype=int), np.zeros((1, 0), dtype=int)
    while not (finished := np.flatnonzero(beam == _home(wires))).size:
        states, before = _after(beam, moves), depths[:, None]
        level = 1 + (before * touched).max(axis=2, keepdims=True)
        deeper = np.where(touched, level, before).reshape(-1, wires)
        totals, fresh = deeper.sum(axis=1), np.flatnonzero(~np.isin(states, seen))
        distinct, first = np.unique(states[fresh], return_index=True)
        by_depth = fresh[np.argsort(totals[fresh], kind="stable")]
        best = by_depth[np.unique(states[by_depth], return_index=True)[1]]
        unvisited = (distinct[:, None] >> _HELD_BITS + np.array(parities) & 1).sum(axis=1)
        scores = 3 * unvisited + home[distinct & _HELD_MASK]
        kept = best[np.lexsort((first, totals[best], scores))[:_BEAM_WIDTH]]
        beam, depths, (parents, last) = states[kept], deeper[kept], np.divmod(kept, len(moves))
        seen, paths = np.r_[seen, beam], np.c_[paths[parents], last]
    return tuple(moves[k] for k in paths[finished[0]])
