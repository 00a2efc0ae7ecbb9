"""A trajectory's pure state, and the sequences of gates and channels that evolve it."""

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
    """A normalised pure state of every qubit. Each sampling engine stores it in its own way.

    Attributes:
        weights: The probabilities that the probe is in |0⟩ and in |1⟩.
        drifts: The present value of each drifting detuning. Empty until the first attempt.
    """

    weights: Real
    drifts: tuple[float, ...] = field(default=(), kw_only=True)

    @abstractmethod
    def on_probe(self, matrix: Real) -> Self:
        """The state after a 2 × 2 `matrix` on the probe, which must keep this state's norm.

        The matrix is a flip, or a scaled projection.
        """

    @abstractmethod
    def probabilities(self) -> Real:
        """The probability of each basis state of the register."""

    @abstractmethod
    def coordinates(self) -> NDArray[Any]:
        """The state as a vector, in an orthonormal basis of the engine's choice.

        The basis need only span the states that have had no error, so this state must be one.
        """

    @abstractmethod
    def with_coordinates(self, coordinates: NDArray[Any]) -> Self:
        """The state that has these `coordinates`, in the basis that `coordinates()` uses."""

    @abstractmethod
    def amplitudes(self) -> Complex:
        """The amplitudes with all work qubits in |0⟩: a row for each state of the probe."""

    @abstractmethod
    def with_amplitudes(self, amplitudes: Complex) -> Self:
        """The state that has these `amplitudes`, laid out as `amplitudes()` gives them.

        Unlike one from `with_coordinates`, it may be a state that has had an error.
        """

    def overlaps(self, register: Real) -> Complex:
        """The overlaps of this state with |0⟩|r⟩ and with |1⟩|r⟩, for the `register` state r.

        The amplitudes of r must be equal within each shell, as those of a step's goal are.
        """
        return np.einsum("pj,j->p", self.amplitudes(), register)


P = TypeVar("P", bound=PureState)


class GateSequence(ABC, Generic[P]):
    """The gates and channels between two measurements, translated so as to run many times.

    Attributes:
        source: Samples which of its channels have an event, which is a possible quantum jump.
    """

    source: EventSource

    @abstractmethod
    def run(self, state: P, events: Integers, rng: Generator) -> P:
        """The state after these gates and channels, along one quantum trajectory.

        The channels numbered `events` apply a random Kraus operator, and the others their no-jump
        operator. If `state` has had an error, its memory may be overwritten.
        """

    @property
    def chance_of_variation(self) -> float:
        """The probability that a trajectory has an event (a possible jump) or a random detuning.

        All the other trajectories are the same, and so need to be run only once.
        """
        chance = self.source.chance_of_any
        return 1.0 if chance > 1 - 1e-12 else chance

    def sample(self, state: P, rng: Generator, varied: bool = False) -> P:
        """The state after one random trajectory through these gates and channels.

        If `varied`, it is conditioned on having an event (a possible jump) or a random detuning.
        """
        return self.run(state, self.source.draw_one(rng, varied), rng)


class Idle(GateSequence[P]):
    """An empty sequence of gates."""

    source = EventSource([(np.zeros(0), 1)])

    def run(self, state: P, events: Integers, rng: Generator) -> P:
        return state


class CompiledAttempt(GateSequence[P]):
    """All the slices of one attempt, with their noise, translated for an engine."""

    program: Program

    @abstractmethod
    def detuned(self, offsets: Real) -> Self:
        """A copy of the attempt in which ω is raised by `offsets[k]` in slice k."""

    @abstractmethod
    def observe(self, probe_bit: int, events: Events, rng: Generator) -> Real:
        """Run trajectories from the step's ideal start, and give each one's final probabilities.

        The probe starts in `probe_bit`. `events` says where each trajectory may have quantum jumps.

        Returns:
            An array of shape (trajectories, 2, 2). Entry [t, b, 0] is the probability that the
            probe ends in |b⟩, and [t, b, 1] is that it does so with the register in the step's
            goal.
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
    """An engine's own form of an attempt, which has all its noise but faults in logical gates.

    Any range of its slices can run alone, so a `FaultyAttempt` uses it between faults.
    """

    @abstractmethod
    def between(self, start: int, stop: int) -> GateSequence[P]:
        """Only the slices from number `start` up to `stop`, to be run with no quantum jump."""
