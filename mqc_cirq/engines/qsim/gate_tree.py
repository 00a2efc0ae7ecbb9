"""A tree of gates and channels for qsim, in which a subtree with no quantum jump runs as a block.

A *site* is a place in the circuit where an event, which is a possible jump, can happen.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import TypeAlias

import cirq
import numpy as np
from numpy.random import Generator

from mqc_cirq.circuits.gates import expand
from mqc_cirq.engines.base import draw
from mqc_cirq.engines.qsim.core import Backend, MatrixOp, Translated, Vector, matrix_op, normalized
from mqc_cirq.engines.qsim.fusion import as_diagonal, fused
from mqc_cirq.engines.trajectories.jumps import EventSource, Unravelling
from mqc_cirq.programs.kraus import PAULIS


@dataclass(frozen=True)
class ChannelSite:
    """One channel at one place in a circuit, on the qubits `targets`."""

    targets: tuple[int, ...]
    channel: Unravelling

    @property
    def rate(self) -> float:
        """The probability of an event (a possible quantum jump) here, whatever the state."""
        return self.channel.rate

    @property
    def damps(self) -> bool:
        """Whether the channel changes the state even with no jump, as amplitude damping does."""
        return self.channel.no_jump is not None

    @cached_property
    def no_jump(self) -> list[MatrixOp]:
        return (
            [] if self.channel.no_jump is None else [MatrixOp(self.channel.no_jump, self.targets)]
        )

    def jump(self, state: Vector, backend: Backend, rng: Generator) -> Vector:
        """The state after one random Kraus operator, given an event (a possible jump) here."""
        chances = self.channel.chances
        if chances is None:
            tensor = np.moveaxis(
                state.reshape((2,) * backend.qubits), self.targets, range(len(self.targets))
            )
            rows = tensor.reshape(2 ** len(self.targets), -1).astype(complex)
            reduced = np.einsum("ak,bk->ab", rows, rows.conj())
            chances = self.channel.event_chances(reduced / np.trace(reduced))
        kraus = self.channel.kraus[draw(chances, rng)]
        jumped = backend.translate([MatrixOp(kraus / np.linalg.norm(kraus, 2), self.targets)])(
            state
        )
        return jumped if self.channel.chances is not None else normalized(jumped)


@dataclass(frozen=True)
class GlobalSite:
    """Global depolarising noise at one place in a circuit.

    With probability `rate`, a random Pauli string other than the identity acts on `targets`.
    """

    targets: tuple[int, ...]
    rate: float
    damps = False

    @property
    def no_jump(self) -> list[MatrixOp]:
        return []

    def jump(self, state: Vector, backend: Backend, rng: Generator) -> Vector:
        string = int(rng.integers(1, 4 ** len(self.targets)))
        paulis = [MatrixOp(PAULIS[string >> 2 * k & 3], (q,)) for k, q in enumerate(self.targets)]
        return backend.translate(paulis)(state)


Site: TypeAlias = "ChannelSite | GlobalSite | GateTree"
Item: TypeAlias = "MatrixOp | Site"


def no_jump_operations(items: Sequence[Item]) -> list[MatrixOp]:
    """The matrices that these gates and channels apply along the trajectory with no jump.

    A gate gives its own matrix, and a channel its no-jump operator, unless that is the identity.
    """
    return [op for item in items for op in ([item] if isinstance(item, MatrixOp) else item.no_jump)]


class GateTree:
    """A sequence of gates, channels and subtrees, run on qsim along one quantum trajectory.

    Each channel or subtree is a *site*, where an *event* (a possible jump) can happen. A subtree
    has an event if any of its own sites does. Between events, the items run as a few cached qsim
    circuits.
    """

    def __init__(
        self, items: Sequence[Item], backend: Backend, whole: Sequence[cirq.Operation] = ()
    ) -> None:
        """`whole` may give fewer gates that have the same product as the gates among `items`."""
        self._items, self._backend, self._whole = items, backend, whole
        self._sites = [k for k, item in enumerate(items) if not isinstance(item, MatrixOp)]
        self._blocks: dict[tuple[int, int], Translated] = {}
        sites = [item for item in items if not isinstance(item, MatrixOp)]
        self.rates = np.array([site.rate for site in sites])
        self.damps: bool = any(site.damps for site in sites)

    @cached_property
    def source(self) -> EventSource:
        return EventSource([(self.rates, 1)])

    @property
    def rate(self) -> float:
        return self.source.chance_of_any

    @cached_property
    def no_jump(self) -> list[MatrixOp]:
        if self._whole and not self.damps:
            return [matrix_op(op) for op in expand(self._whole)]
        operations = no_jump_operations(self._items)
        return as_diagonal(operations) or fused(operations)

    def jump(self, state: Vector, backend: Backend, rng: Generator) -> Vector:
        return self.run(state, self.source.draw_one(rng, at_least_one=True).tolist(), rng)

    def run(self, state: Vector, jumped_sites: Sequence[int], rng: Generator) -> Vector:
        """The state after all the items, with a possible quantum jump at each of `jumped_sites`.

        Those are in rising order, and count only the channels and subtrees, and not the gates.
        """
        done = 0
        for position in (self._sites[index] for index in jumped_sites):
            site = self._items[position]
            assert not isinstance(site, MatrixOp)
            state = site.jump(self._without_jumps(state, done, position), self._backend, rng)
            done = position + 1
        return self._without_jumps(state, done, len(self._items))

    def _without_jumps(self, state: Vector, start: int, stop: int) -> Vector:
        while start < stop:
            # Blocks start at multiples of their length, so that few distinct ones are ever built.
            length = start & -start or 1 << len(self._items).bit_length()
            while min(start + length, len(self._items)) > stop:
                length //= 2
            if (start, length) not in self._blocks:
                block = no_jump_operations(self._items[start : start + length])
                self._blocks[start, length] = self._backend.translate(block)
            state = self._blocks[start, length](state)
            start += length
        return state
