"""A trajectory's pure state, and the runs of gates and channels that evolve it."""

from abc import ABC, abstractmethod
from dataclasses import dataclass, field, replace
from typing import Any, Generic, Self, TypeVar

import numpy as np
from numpy.random import Generator
from numpy.typing import NDArray

from mqc_cirq.arrays import Complex, Integers, Real
from mqc_cirq.engines.trajectories.detunings import draw_detunings
from mqc_cirq.engines.trajectories.jumps import Events, EventSource
from mqc_cirq.programs.program import Program

FLIP = np.array([[0.0, 1.0], [1.0, 0.0]])


@dataclass(frozen=True, eq=False)
class PureState(ABC):
    """A normalised pure state of every qubit.

    Attributes:
        weights: Those of probe 0 and probe 1.
        drifts: Where each drifting detuning stands. Empty until the first attempt.
    """

    weights: Real
    drifts: tuple[float, ...] = field(default=(), kw_only=True)

    @abstractmethod
    def on_probe(self, matrix: Real) -> Self:
        """After a flip or a projection, scaled so that it keeps the norm."""

    @abstractmethod
    def probabilities(self) -> Real:
        """The weight of each register index."""

    @abstractmethod
    def coordinates(self) -> NDArray[Any]:
        """In an orthonormal basis that holds every state with no error in its past."""

    @abstractmethod
    def with_coordinates(self, coordinates: NDArray[Any]) -> Self:
        """Another such state."""

    @abstractmethod
    def amplitudes(self) -> Complex:
        """By probe bit and register index, where any work qubits are 0."""

    @abstractmethod
    def with_amplitudes(self, amplitudes: Complex) -> Self:
        """The state that has those, which may have an error in its past."""

    def overlaps(self, register: Real) -> Complex:
        """For each probe bit, that with a state of the register that is constant on each shell."""
        return np.einsum("pj,j->p", self.amplitudes(), register)


P = TypeVar("P", bound=PureState)


class Stretch(ABC, Generic[P]):
    """Gates and channels between two measurements, ready to run many times."""

    source: EventSource

    @abstractmethod
    def run(self, state: P, events: Integers, rng: Generator) -> P:
        """The state after it. One with an error in its past may be overwritten."""

    @property
    def chance_of_variation(self) -> float:
        """The probability of all trajectories but the one with no event."""
        chance = self.source.chance_of_any
        return 1.0 if chance > 1 - 1e-12 else chance

    def sample(self, state: P, rng: Generator, varied: bool = False) -> P:
        """The state after one random trajectory, or if `varied` after one that has an event."""
        return self.run(state, self.source.draw_one(rng, varied), rng)


class Idle(Stretch[P]):
    source = EventSource([(np.zeros(0), 1)])

    def run(self, state: P, events: Integers, rng: Generator) -> P:
        return state


class CompiledAttempt(Stretch[P]):
    """All of an attempt's slices."""

    program: Program

    @abstractmethod
    def detuned(self, offsets: Real) -> Self:
        """With each slice's ω raised by its offset."""

    @abstractmethod
    def observe(self, probe_bit: int, events: Events, rng: Generator) -> Real:
        """Start each trajectory from the step's ideal register and `probe_bit`.

        Returns an array by trajectory, final probe bit, and (that bit's weight, the weight of that
        bit with the register in the step's goal).
        """

    @property
    def chance_of_variation(self) -> float:
        return 1.0 if self.program.has_random_omega else super().chance_of_variation

    def sample(self, state: P, rng: Generator, varied: bool = False) -> P:
        if not self.program.has_random_omega:
            return super().sample(state, rng, varied)
        offsets, drifts = draw_detunings(self.program, state.drifts, rng)
        attempt = self.detuned(offsets)
        return replace(attempt.run(state, attempt.source.draw_one(rng), rng), drifts=drifts)


class HostAttempt(CompiledAttempt[P]):
    """An attempt as an engine itself runs it, of which faults may take over some slices."""

    @abstractmethod
    def between(self, start: int, stop: int) -> Stretch[P]:
        """The slices from `start` up to `stop`, to be run with no event."""
