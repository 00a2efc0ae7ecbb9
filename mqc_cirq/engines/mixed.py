"""What the two exact engines share: density matrices, summed over every measurement record."""

import math
from abc import abstractmethod
from collections.abc import Callable, Sequence
from functools import cached_property

import numpy as np
from numpy.random import Generator
from numpy.typing import NDArray

from mqc_cirq.engines.base import CHAIN, DECAY, Simulator, State
from mqc_cirq.engines.statistics import Tally
from mqc_cirq.engines.superoperators import Stage, apply_stages, composed
from mqc_cirq.errors import InputError
from mqc_cirq.noise.models import GlobalDepolarizing
from mqc_cirq.schedule.dynamics import Basis, opening_phases
from mqc_cirq.schedule.step import SliceAngles, Step

Map = Callable[[State], State]
_GAUSSIAN_REACH = 6.0  # standard deviations; the tails beyond hold 2e-9


class MixedSimulator(Simulator):
    """A state is a density matrix with axes (probe, register, probe, register)."""

    exact = True

    @property
    @abstractmethod
    def basis(self) -> Basis:
        """The register's basis."""

    @property
    @abstractmethod
    def _dimensions(self) -> tuple[int, ...]:
        """How the probe and the register split into the subsystems that channels act on."""

    @property
    @abstractmethod
    def _multiplicities(self) -> NDArray[np.float64]:
        """How many of the register's states each basis state stands for, when all are mixed."""

    @abstractmethod
    def _attempt_map(self, step: Step, angles: SliceAngles) -> Map:
        """All of an attempt's slices, with their noise."""

    def _pure(self, register: NDArray[np.float64]) -> State:
        state = np.zeros((2, len(register)) * 2, dtype=complex)
        state[1, :, 1, :] = np.outer(register, register)
        return state

    def prepare(self, rng: Generator) -> State:
        return self._pure(self.basis.uniform)

    def _opened(self, state: State, step: Step) -> State:
        phases = opening_phases(self.noise.angles(step), step, self.basis.shells)
        return state * np.outer(phases, phases.conj())[:, None, :]

    def _probe_weights(self, state: State) -> NDArray[np.float64]:
        return np.einsum("pkpk->p", state).real

    def _populations(self, state: State) -> NDArray[np.float64]:
        return np.einsum("pkpk->k", state).real

    def _measured(self, state: State, weights: NDArray[np.float64]) -> State:
        """Each outcome's branch, scaled by its weight."""
        return state * np.diag(weights)[:, None, :, None]

    def _collapse(self, state: State, bit: int) -> State:
        return self._measured(state, np.eye(2)[bit] / self._probe_weights(state)[bit])

    def _flip(self, state: State) -> State:
        return state[::-1, :, ::-1, :]

    def _badly_reset(self, state: State) -> State:
        return state + self.noise.reset_error * (self._flip(state) - state)

    def _detunings(self, step: Step) -> int:
        """How many detunings on each side of zero the average over `random_detuning` takes.

        The result has no frequency in the detuning above the attempt's time, so an even grid this
        fine is exact but for the Gaussian's tails.
        """
        spread = self.noise.detuning_spread
        reach = _GAUSSIAN_REACH * (spread * step.time + _GAUSSIAN_REACH) / (2 * math.pi)
        return math.ceil(reach) if spread else 0

    def _evolve(self, state: State, step: Step, rng: Generator) -> State:
        side = self._detunings(step)
        if not side:
            return self._attempt_map(step, self.noise.angles(step))(state)
        nodes = np.linspace(-_GAUSSIAN_REACH, _GAUSSIAN_REACH, 2 * side + 1)
        weights = np.exp(-(nodes**2) / 2)
        average = np.zeros_like(state)
        for node, weight in zip(nodes, weights / weights.sum(), strict=True):
            angles = self.noise.angles(step, float(node) * self.noise.detuning_spread)
            average += weight * self._attempt_map(step, angles)(state)
        return average

    @cached_property
    def _slice_stages(self) -> list[Stage]:
        channels = [self.noise.slice_channels(k == 0) for k in range(len(self._dimensions))]
        return [((k,), composed(each)) for k, each in enumerate(channels) if each]

    def _after_slice(self, state: State) -> State:
        state = apply_stages(state, self._slice_stages, self._dimensions)
        for model in self.noise.of_kind(GlobalDepolarizing):
            scrambled = state
            if model.acts_on(True):
                register = np.einsum("pjpk->jk", scrambled)
                scrambled = np.einsum("pq,jk->pjqk", np.eye(2) / 2, register)
            if model.acts_on(False):
                mixed = np.diag(self._multiplicities / self._multiplicities.sum())
                scrambled = np.einsum("pq,jk->pjqk", np.einsum("pkqk->pq", scrambled), mixed)
            # One Pauli string in 4^n is the identity, which p leaves out.
            share = model.p / (1 - 4.0 ** -len(model.qubits(self.qubits)))
            state = state + share * (scrambled - state)
        return state

    def decay(self, step: Step, trajectories: int, rng: Generator) -> Tally:
        start = self._badly_reset(self._pure(self.basis.state(step.start)))
        decayed = self._measured(self._evolve(start, step, rng), self._reads_decay)
        goal = self.basis.state(step.goal)
        in_goal = goal @ np.einsum("pjpk->jk", decayed).real @ goal
        return Tally.exact(DECAY, [self._probe_weights(decayed).sum(), in_goal])

    def _heralded(
        self, steps: Sequence[Step], attempts: int, rng: Generator
    ) -> tuple[State, NDArray[np.float64]]:
        """The state given a decay at every step, not normalised, and the mean tries at each."""
        arrived, tries = self._begin(steps, rng), np.zeros(len(steps))
        for position, step in enumerate(steps):
            waiting, arrived = self._badly_reset(arrived), np.zeros_like(arrived)
            for _ in range(attempts):
                tries[position] += self._probe_weights(waiting).sum()
                evolved = self._evolve(waiting, step, rng)
                arrived += self._flip(self._measured(evolved, self._reads_decay))
                waiting = self._measured(evolved, 1 - self._reads_decay)
        return arrived, tries

    def chain(
        self, steps: Sequence[Step], attempts: int, trajectories: int, rng: Generator
    ) -> Tally:
        arrived, tries = self._heralded(steps, attempts, rng)
        success = self.register_probabilities(arrived) @ self._minimizer_payoff()
        calls = tries @ [float(step.slices) for step in steps]
        return Tally.exact(CHAIN, [success, self._probe_weights(arrived).sum(), tries.sum(), calls])

    def count_decays(
        self, probes: Sequence[Step], shots: int, rng: Generator, after: Sequence[Step] = ()
    ) -> list[int]:
        if after:
            start, _ = self._heralded(after, 1, rng)
            if (heralded := self._probe_weights(start).sum()) < 1e-12:
                raise InputError("the earlier steps never decay, so this one cannot be reached")
            chances = [
                self._probe_weights(self._evolve(self._badly_reset(start / heralded), probe, rng))
                @ self._reads_decay
                for probe in probes
            ]
        else:
            chances = [self.decay(probe, 0, rng).probability("decay").value for probe in probes]
        return [int(rng.binomial(shots, min(max(chance, 0), 1))) for chance in chances]


def conjugated(state: State, unitary: State) -> State:
    """U ρ U†."""
    return (unitary @ state.reshape(unitary.shape) @ unitary.conj().T).reshape(state.shape)
