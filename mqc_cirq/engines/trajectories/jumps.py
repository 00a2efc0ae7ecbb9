"""Quantum jumps (Dalibard, Castin and Mølmer, 1992), drawn before the state is known.

A channel has a *no-jump* Kraus operator K_0, the one nearest the identity, whose probability is at
least some q on every state. So with probability q, whatever the state, K_0 is applied. Otherwise
there is an *event*, and K_j is applied with probability (‖K_j ψ‖² - q·[j = 0]) / (1 - q).
This is exact for any channel, and every trajectory is the same until its first event.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from numpy.random import Generator

from mqc_cirq.arrays import Complex, Integers, Real
from mqc_cirq.programs.kraus import Kraus, pauli_strings

_CERTAIN_HAZARD = 30.0  # stands for an event of probability 1, to within 1e-13


@dataclass(frozen=True, eq=False)
class Unravelling:
    """A channel split into a no-jump operator and jumps, from which trajectories are sampled.

    With probability 1 - `rate`, whatever the state, the no-jump operator K_0 acts. Otherwise there
    is an *event*, and a Kraus operator is drawn, which may still be K_0.

    Attributes:
        kraus: Its Kraus operators, K_0 first.
        rate: The probability of an event.
        no_jump: K_0 scaled to norm 1, or None if that is the identity.
        chances: Each operator's probability given an event, or None if it depends on the state.
    """

    kraus: Complex
    rate: float
    no_jump: Complex | None
    chances: Real | None

    @staticmethod
    @lru_cache(maxsize=1024)
    def of(channels: tuple[Kraus, ...]) -> "Unravelling":
        """The unravelling of several `channels` that act one after another on the same qubits."""
        kraus = channels[0].matrices
        for later in (channel.matrices for channel in channels[1:]):
            kraus = _orthogonal((later[:, None] @ kraus[None]).reshape(-1, *kraus.shape[1:]))
        kraus = _orthogonal(kraus)
        traces = np.trace(kraus, axis1=1, axis2=2)
        kraus = kraus[np.argsort(-np.abs(traces), kind="stable")]
        identity = np.eye(kraus.shape[1])
        singular = np.linalg.svd(kraus, compute_uv=False)
        trace = np.trace(kraus[0])
        rate, no_jump = 1.0, None
        if abs(trace) > 1e-9 and singular[0, -1] > 1e-6:
            rate = max(0.0, 1 - singular[0, -1] ** 2) if len(kraus) > 1 else 0.0
            no_jump = kraus[0] * (abs(trace) / trace / singular[0, 0])
            no_jump = None if np.allclose(no_jump, identity, rtol=0, atol=1e-14) else no_jump
        chances = None
        if np.allclose(singular[:, 0], singular[:, -1], rtol=1e-12, atol=0):
            chances = singular[:, 0] ** 2 * np.r_[rate == 1, np.ones(len(kraus) - 1)]
        return Unravelling(kraus, rate, no_jump, chances)

    def event_chances(self, reduced_state: Complex) -> Real:
        """The relative probability of each Kraus operator, given an event (a possible jump).

        `reduced_state` is the normalised density matrix of the channel's qubits.
        """
        weights = np.einsum("kab,bc,kac->k", self.kraus, reduced_state, self.kraus.conj()).real
        weights[0] -= 1 - self.rate
        return weights


def _orthogonal(kraus: Complex) -> Complex:
    """The fewest Kraus operators that give the same channel. Pauli strings, where possible."""
    dimension = kraus.shape[1]
    strings = pauli_strings(dimension.bit_length() - 1)
    coefficients = np.einsum("sab,kab->sk", strings, kraus) / dimension
    process = coefficients @ coefficients.conj().T
    scale = np.sqrt(np.outer(process.diagonal(), process.diagonal()).real)
    process[np.abs(process) < 1e-14 * scale] = 0
    weights, vectors = np.linalg.eigh(process if process.imag.any() else process.real)
    kept = weights > 1e-16
    return np.einsum("sk,sab->kab", vectors[:, kept] * np.sqrt(weights[kept]), strings) + 0j


@dataclass(frozen=True)
class Events:
    """The places of the events (possible quantum jumps) in several trajectories.

    `events[k]` gives those of trajectory k.

    Attributes:
        positions: The channel of each event, counted along the attempt, one trajectory after
            another.
        bounds: Where each trajectory's events begin in `positions`, and then their total number.
    """

    positions: Integers
    bounds: Integers

    def __len__(self) -> int:
        return len(self.bounds) - 1

    def __getitem__(self, trajectory: int) -> Integers:
        return self.positions[self.bounds[trajectory] : self.bounds[trajectory + 1]]


NO_EVENTS = Events(np.zeros(0, dtype=np.int64), np.zeros(2, dtype=np.int64))


class EventSource:
    """Samples where in a circuit a trajectory has *events*, which are possible quantum jumps.

    A *site* is a place where a channel acts. The circuit is a list of `blocks`, such as the
    segments of an attempt. Each is given as the probability of an event at each of its sites, and
    the number of times that it repeats.

    Attributes:
        starts: The position of each block's first site, and then the number of positions.
        hazard: Minus the logarithm of the probability that there is no event at all.
    """

    def __init__(self, blocks: Sequence[tuple[Real, int]]) -> None:
        with np.errstate(divide="ignore"):
            hazards = [np.minimum(-np.log1p(-rates), _CERTAIN_HAZARD) for rates, _ in blocks]
        self._edges = [np.cumsum(each) for each in hazards]
        repeats = np.array([count for _, count in blocks])
        self._begins = np.r_[0, np.cumsum(repeats * [each.sum() for each in hazards])]
        self.starts = np.r_[0, np.cumsum(repeats * [len(each) for each in hazards])]
        self.hazard = float(self._begins[-1])

    @property
    def chance_of_any(self) -> float:
        """The probability that a trajectory has at least one event (a possible quantum jump)."""
        return -math.expm1(-self.hazard)

    def draw(self, trajectories: int, rng: Generator, at_least_one: bool = False) -> Events:
        """Sample the places of the events (possible quantum jumps) in so many `trajectories`.

        With `at_least_one`, each is conditioned on having an event. Every channel in the circuit is
        an interval of one Poisson process, and has an event if a point falls in it.
        """
        if not self.hazard:
            return Events(NO_EVENTS.positions, np.zeros(trajectories + 1, dtype=np.int64))
        everyone, first = np.arange(trajectories), np.zeros(trajectories)
        if at_least_one:
            first = -np.log1p(-rng.random(trajectories) * self.chance_of_any)
        owners = np.repeat(everyone, rng.poisson(np.maximum(self.hazard - first, 0)))
        times = first[owners] + rng.random(len(owners)) * (self.hazard - first[owners])
        if at_least_one:
            owners, times = np.r_[everyone, owners], np.r_[first, times]
        length = int(self.starts[-1])
        owners, positions = np.divmod(np.unique(owners * length + self._positions(times)), length)
        return Events(positions, np.searchsorted(owners, np.arange(trajectories + 1)))

    def draw_one(self, rng: Generator, at_least_one: bool = False) -> Integers:
        """Sample the places of one trajectory's events (possible jumps), in rising order.

        With `at_least_one`, the trajectory is conditioned on having an event.
        """
        uniform = rng.random() * (self.chance_of_any if at_least_one else 1) if self.hazard else 1
        if uniform >= self.chance_of_any:
            return NO_EVENTS.positions
        first = -math.log1p(-uniform)
        left = max(self.hazard - first, 0)
        times = first + rng.random(1 + rng.poisson(left)) * left
        times[0] = first
        return np.array(sorted(set(self._positions(times).tolist())))

    def _positions(self, times: Real) -> Integers:
        times = np.minimum(times, math.nextafter(self.hazard, 0))
        blocks = self._begins.searchsorted(times, "right") - 1
        positions = np.empty(len(times), dtype=np.int64)
        for block in np.bincount(blocks).nonzero()[0]:
            edges, inside = self._edges[block], blocks == block
            slices, within = np.divmod(times[inside] - self._begins[block], edges[-1])
            local = slices.astype(np.int64) * len(edges) + edges.searchsorted(within, "right")
            positions[inside] = np.minimum(self.starts[block] + local, self.starts[block + 1] - 1)
        return positions
