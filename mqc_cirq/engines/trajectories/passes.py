"""Whole passes by stratified sampling: those with no error are summed, and only the rest drawn.

A pass is a route of *legs*. Each leg is some gates and then a *move* on the probe: a measurement, a
flip or a reset. What reaches a leg with no *event* (possible quantum jump) so far is a mixture over
the outcomes of earlier measurements, and has a low rank. Each of its eigenvectors goes through the
leg once with no event. The chance of an event does not depend on the state, so the rest of its
weight is known, and a sample starts there with an event.
"""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import cache, cached_property
from typing import Generic, NamedTuple

import numpy as np
from numpy.random import Generator

from mqc_cirq.arrays import Real
from mqc_cirq.engines.base import CHAIN, draw
from mqc_cirq.engines.trajectories.jumps import NO_EVENTS
from mqc_cirq.engines.trajectories.states import FLIP, CompiledAttempt, GateSequence, P
from mqc_cirq.limits import require_memory

# An eigenvector this much less likely than an error is left to sampling, and not followed.
_WORTH_FOLLOWING = 1e-3
# Russian roulette: a sample whose weight falls below this is dropped, or else raised to it.
_ROULETTE_WEIGHT = 0.1
_STATES_IN_HAND = 64


class Place(NamedTuple):
    """A position in a pass: which step, which attempt, and whether the probe has been measured.

    Places sort in the order that a pass reaches them.

    Attributes:
        step: Counted from 0, with -1 for the preparation of |ψ⟩.
        attempt: Counted from 1.
        read: The bit that the probe's measurement reported, or -1 before that measurement.
    """

    step: int
    attempt: int = 1
    read: int = -1


class Move(NamedTuple):
    """An edge in the graph of a pass: one outcome of measuring, flipping or resetting the probe.

    Its Kraus operator on the probe is √`chance` times `matrix`, where `chance` is the classical
    probability of its readout and reset. The pass then goes on from the place `to`.
    """

    chance: float
    matrix: Real
    to: Place


@dataclass(frozen=True)
class Leg:
    """A node in the graph of a pass: some gates, and then the probe's possible outcomes.

    Attributes:
        sequence: The preparation of |ψ⟩, one attempt, or the noise after a measurement.
        moves: The outcomes, each leading to another leg or to the end of the pass. Those that end
            the pass in failure are left out.
        cost: What entering the leg adds to (success, heralded, attempts, oracle calls). It is
            (0, 0, 1, slices) for an attempt, and otherwise zero.
    """

    sequence: GateSequence
    moves: Sequence[Move]
    cost: Real

    @cached_property
    def chances(self) -> Real:
        """The chance of each outcome in `moves` (rows), for a probe in |0⟩ or |1⟩ (columns)."""
        each = [move.chance * (move.matrix**2).sum(axis=0) for move in self.moves]
        return np.array(each).reshape(-1, 2)


Mixture = list[tuple[float, P]]


class Passes(Generic[P]):
    """All the ways a pass can go: those with no error summed exactly, and the rest to sample.

    Attributes:
        certain: What the passes with no error contribute to the chance of success, the chance that
            every step decays, the mean attempts and the mean oracle calls. The two costs also
            include those of the other passes, up to their first error.
        weight: The probability of the passes left to sampling: those with an error, and a few
            unlikely ones with none.
    """

    def __init__(
        self,
        preparation: tuple[P, GateSequence],
        steps: Sequence[tuple[CompiledAttempt, GateSequence | None]],
        attempts: int,
        success: Callable[[P], float],
    ) -> None:
        """Add up exactly the success and costs of passes with no error, and prepare to sample
        others.

        Args:
            preparation: A blank state, and the gates that take it to |1⟩|ψ⟩.
            steps: For each step, its attempt and any noise that follows the probe's measurement.
            attempts: The most tries at one step.
            success: Gives the chance that a minimiser is measured in a final state.
        """
        (blank, self._preparation), self._steps = preparation, steps
        self._attempts, self._success, self._end = attempts, success, Place(len(steps))
        self._leg = cache(self._build_leg)
        self.certain = np.zeros(len(CHAIN))
        self._starts: list[tuple[Leg, P, bool]] = []
        self._weights: list[float] = []
        self._sum_no_jump_passes(blank)
        self.weight = math.fsum(self._weights)

    def _build_leg(self, place: Place) -> Leg:
        free = np.zeros(len(CHAIN))
        if place.step < 0:
            return Leg(self._preparation, list(self._entering(0, np.eye(2))), free)
        attempt, after_measurement = self._steps[place.step]
        if after_measurement and place.read >= 0:
            return Leg(after_measurement, list(self._onward(place)), free)
        moves, readings = [], attempt.program.readings[0]
        for bit, left, read in np.argwhere(readings).tolist():
            found, then = np.outer(np.eye(2)[left], np.eye(2)[bit]), place._replace(read=read)
            onward = [Move(1.0, np.eye(2), then)] if after_measurement else self._onward(then)
            moves += [Move(readings[bit, left, read] * p, m @ found, to) for p, m, to in onward]
        return Leg(attempt, moves, np.array([0.0, 0.0, 1.0, attempt.program.slices]))

    def _onward(self, place: Place) -> Iterator[Move]:
        if place.read == 0:
            yield from self._entering(place.step + 1, FLIP)
        elif place.attempt < self._attempts:
            yield Move(1.0, np.eye(2), Place(place.step, place.attempt + 1))

    def _entering(self, step: int, matrix: Real) -> Iterator[Move]:
        wrong = self._steps[step][0].program.reset_error if step < len(self._steps) else 0.0
        both = Move(1 - wrong, matrix, Place(step)), Move(wrong, FLIP @ matrix, Place(step))
        return (move for move in both if move.chance)

    def _sum_no_jump_passes(self, blank: P) -> None:
        sequences = [self._preparation, *(each for step in self._steps for each in step if each)]
        cutoff = _WORTH_FOLLOWING * min(1, sum(each.chance_of_variation for each in sequences))
        unused, size = np.random.default_rng(0), blank.coordinates().nbytes
        waiting: dict[Place, Mixture[P]] = {Place(-1): [(1.0, blank)]}
        while waiting and (place := min(waiting)) != self._end:
            if size > 2**20:
                what = "summing the passes that have no error"
                require_memory(_STATES_IN_HAND * size, what, "use --engine fused, or fewer points")
            leg = self._leg(place)
            for weight, state in waiting.pop(place):
                self.certain += weight * leg.cost
                varied = leg.sequence.chance_of_variation if weight >= cutoff else 1.0
                if varied:
                    self._starts.append((leg, state, weight >= cutoff))
                    self._weights.append(weight * varied)
                if varied < 1:
                    after = leg.sequence.run(state, NO_EVENTS[0], unused)
                    for move, chance in zip(leg.moves, leg.chances @ after.weights, strict=True):
                        if chance > 1e-30:
                            arrival = weight * (1 - varied) * chance, _moved(after, move, chance)
                            waiting.setdefault(move.to, []).append(arrival)
            for to in waiting.keys() & {move.to for move in leg.moves}:
                waiting[to] = _eigenvectors(waiting[to])
        for weight, state in waiting.get(self._end, ()):
            self.certain[:2] += weight * self._success(state), weight

    def sample(self, count: int, rng: Generator) -> Real:
        """Sample `count` of the passes that were not summed exactly, which mostly have an error.

        Each row is (success, every step decayed, attempts, oracle calls). Costs up to and including
        the attempt with the first error are left out, since `certain` already has them.
        """
        chosen = rng.choice(len(self._starts), count, p=np.array(self._weights) / self.weight)
        return np.array([self._follow(*self._starts[k], rng) for k in map(int, chosen)])

    def _follow(self, leg: Leg, state: P, varied: bool, rng: Generator) -> Real:
        """Sample the rest of one pass, from `state` at the start of its part `leg`.

        If `varied`, that part has an error. It returns (success, every step decayed, attempts,
        oracle calls), without the costs of `leg` itself. Failure is not sampled: its probability
        lowers the sample's weight, and Russian roulette ends a sample of low weight.
        """
        row, alive = np.zeros(len(CHAIN)), 1.0
        while True:
            state, varied = leg.sequence.sample(state, rng, varied), False
            chances = leg.chances @ state.weights
            alive *= min(float(chances.sum()), 1.0)
            if alive < _ROULETTE_WEIGHT:
                if rng.random() * _ROULETTE_WEIGHT >= alive:
                    return row
                alive = _ROULETTE_WEIGHT
            k = draw(chances, rng)
            state = _moved(state, leg.moves[k], chances[k])
            if leg.moves[k].to == self._end:
                row[:2] = alive * self._success(state), alive
                return row
            leg = self._leg(leg.moves[k].to)
            row += alive * leg.cost


def _moved(state: P, move: Move, chance: float) -> P:
    """The normalised state after the probe's outcome `move`, whose probability is `chance`."""
    return state.on_probe(move.matrix * math.sqrt(move.chance / chance))


def _eigenvectors(mixture: Mixture[P]) -> Mixture[P]:
    """The fewest weighted pure states that give the same density matrix as `mixture`.

    Those whose weights are only rounding are dropped.
    """
    if not mixture:
        return []
    rows = np.array([math.sqrt(weight) * state.coordinates() for weight, state in mixture])
    floor, rows = max(np.finfo(rows.dtype).eps / 16, 1e-14), rows.astype(complex)
    weights, turns = np.linalg.eigh(rows.conj() @ rows.T)
    _, like = mixture[0]
    return [
        (weight, like.with_coordinates(turn @ rows / math.sqrt(weight)))
        for weight, turn in zip(weights.tolist(), turns.T, strict=True)
        if weight > floor
    ]
