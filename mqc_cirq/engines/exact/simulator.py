"""Exact decay and success from density matrices, summed over every outcome of the measurements."""

import math
from abc import abstractmethod
from collections.abc import Sequence
from functools import reduce

import numpy as np
from numpy.random import Generator

from mqc_cirq.arrays import Real
from mqc_cirq.engines.base import CHAIN, DECAY, Simulator, State
from mqc_cirq.engines.tally import Tally
from mqc_cirq.errors import InputError
from mqc_cirq.programs.instructions import GlobalDepolarizing
from mqc_cirq.programs.program import Program
from mqc_cirq.shells.basis import Basis
from mqc_cirq.shells.liouville import Map
from mqc_cirq.shells.step import Step

_GAUSSIAN_REACH = 6.0  # standard deviations; the tails beyond hold 2e-9


class ExactSimulator(Simulator):
    """A simulator of density matrices, whose axes are (probe, register, probe, register)."""

    @property
    @abstractmethod
    def basis(self) -> Basis:
        """The register states that the density matrix is written in."""

    @property
    @abstractmethod
    def _multiplicities(self) -> Real:
        """For each state of `basis`, the dimension of the subspace that it stands for.

        These are the relative weights of the basis states in the fully mixed state.
        """

    @abstractmethod
    def _attempt_map(self, program: Program) -> Map:
        """A function that applies all of an attempt's slices, with their noise, to a state."""

    def _pure(self, register: Real) -> State:
        """The density matrix of the probe in |1⟩ and the register in the pure state `register`."""
        state = np.zeros((2, len(register)) * 2, dtype=complex)
        state[1, :, 1, :] = np.outer(register, register)
        return state

    def _uniform(self, program: Program) -> State:
        """The density matrix of |1⟩|ψ⟩, with any noise from the gates that prepare it."""
        return self._pure(self.basis.uniform)

    def _prepare(self, program: Program, rng: Generator) -> State:
        phases = self._opening(program, self.basis.shells)
        return self._uniform(program) * np.outer(phases, phases.conj())[:, None, :]

    def _probe_weights(self, state: State) -> Real:
        return np.einsum("pkpk->p", state).real

    def _populations(self, state: State) -> Real:
        return np.einsum("pkpk->k", state).real

    def _measured(self, state: State, weights: Real) -> State:
        """The state after the probe is measured, with outcome b's part scaled by `weights[b]`."""
        return state * np.diag(weights)[:, None, :, None]

    def _collapse(self, state: State, bit: int) -> State:
        return self._measured(state, np.eye(2)[bit] / self._probe_weights(state)[bit])

    def _flip(self, state: State) -> State:
        return state[::-1, :, ::-1, :]

    def _read(self, state: State, program: Program, result: int, rng: Generator) -> State:
        """The unnormalised part of the state in which measuring the probe reports `result`."""
        chances = program.readings[0, :, :, result]
        kept = self._measured(state, chances.diagonal())
        flipped = self._flip(self._measured(state, chances[:, ::-1].diagonal()))
        return self._after_measurement(kept + flipped, program, rng)

    def _with_reset_error(self, state: State, program: Program) -> State:
        return state + program.reset_error * (self._flip(state) - state)

    def _detunings(self, program: Program) -> int:
        """The number of quadrature nodes on each side of zero, to average over a random detuning.

        As a function of the detuning, the result has no frequency above the attempt's duration. So
        an even grid this fine is exact, but for the Gaussian's tails.
        """
        spread = program.detuning_spread
        reach = _GAUSSIAN_REACH * (spread * program.step.time + _GAUSSIAN_REACH) / (2 * math.pi)
        return math.ceil(reach) if spread else 0

    def _evolve(self, state: State, program: Program, rng: Generator) -> State:
        if not program.detuning_spread:
            return self._attempt_map(program)(state)
        nodes = np.linspace(-_GAUSSIAN_REACH, _GAUSSIAN_REACH, 2 * self._detunings(program) + 1)
        weights = np.exp(-(nodes**2) / 2)
        detuned = (program.detuned(shift) for shift in nodes * program.detuning_spread)
        pairs = zip(weights / weights.sum(), map(self._attempt_map, detuned), strict=True)
        return sum(weight * attempt(state) for weight, attempt in pairs)

    @abstractmethod
    def _channels(self, program: Program) -> Map:
        """A function that applies the one- and two-qubit channels that follow each slice."""

    def _after_slice(self, program: Program) -> Map:
        channels, others = self._channels(program), program.every(GlobalDepolarizing)
        return lambda state: reduce(self._depolarized, others, channels(state))

    def _depolarized(self, state: State, channel: GlobalDepolarizing) -> State:
        mixed = state
        if channel.probe:
            mixed = np.einsum(
                "pq,...jk->...pjqk", np.eye(2) / 2, np.einsum("...pjpk->...jk", mixed)
            )
        if channel.register:
            register = np.diag(self._multiplicities / self._multiplicities.sum())
            mixed = np.einsum("...pq,jk->...pjqk", np.einsum("...pkqk->...pq", mixed), register)
        # One Pauli string in 4^n is the identity, which p leaves out.
        share = channel.p / (1 - 4.0 ** -len(channel.span(self.qubits)))
        return state + share * (mixed - state)

    def decay(self, step: Step, trajectories: int, rng: Generator) -> Tally:
        return Tally.exact(DECAY, self._outcomes(self.program(step), rng))

    def _outcomes(self, program: Program, rng: Generator) -> Real:
        """The chances of a decay and of a true decay, in one attempt from the ideal state.

        If the program's segments hold arrays of settings, there is a row for each setting.
        """
        start, goal = (self.basis.state(each) for each in (program.step.start, program.step.goal))
        ends = self._evolve(self._with_reset_error(self._pure(start), program), program, rng)
        decayed = np.einsum("...pjpk,p->...jk", ends, self._reads_decay).real
        return np.stack([np.einsum("...jj", decayed), decayed @ goal @ goal], axis=-1)

    def _heralded(self, steps: Sequence[Step], attempts: int, rng: Generator) -> tuple[State, Real]:
        """The state after `steps` if each decays within `attempts`, and the mean tries at each.

        The state is not normalised: its trace is the chance that all the steps decay.
        """
        programs = list(map(self.program, steps))
        arrived, tries = self._prepare(programs[0], rng), np.zeros(len(steps))
        for position, program in enumerate(programs):
            waiting, arrived = self._with_reset_error(arrived, program), np.zeros_like(arrived)
            for _ in range(attempts):
                tries[position] += self._probe_weights(waiting).sum()
                evolved = self._evolve(waiting, program, rng)
                arrived += self._flip(self._read(evolved, program, 0, rng))
                waiting = self._read(evolved, program, 1, rng)
        return arrived, tries

    def _success(self, state: State) -> float:
        """The chance that measuring the register of `state` reports a minimiser."""
        return float(self.register_probabilities(state) @ self._minimizer_payoff())

    def chain(
        self, steps: Sequence[Step], attempts: int, trajectories: int, rng: Generator
    ) -> Tally:
        arrived, tries = self._heralded(steps, attempts, rng)
        success = self._success(arrived)
        calls = tries @ np.array([step.slices for step in steps], float)
        return Tally.exact(CHAIN, [success, self._probe_weights(arrived).sum(), tries.sum(), calls])

    def count_decays(
        self, settings: Sequence[Step], shots: int, rng: Generator, after: Sequence[Step] = ()
    ) -> list[int]:
        if after:
            start, _ = self._heralded(after, 1, rng)
            if (heralded := self._probe_weights(start).sum()) < 1e-12:
                raise InputError("the earlier steps never decay, so this one cannot be reached")
            ends = (
                self._evolve(self._with_reset_error(start / heralded, program), program, rng)
                for program in map(self.program, settings)
            )
            chances = [float(self._probe_weights(end) @ self._reads_decay) for end in ends]
        else:
            chances = [each.probability("decay").value for each in self.decays(settings, 0, rng)]
        return [int(rng.binomial(shots, min(max(chance, 0), 1))) for chance in chances]
