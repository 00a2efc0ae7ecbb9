"""What the two sampling engines share: pure states, and estimates that spend few trajectories."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from functools import lru_cache

import numpy as np
from numpy.random import Generator
from numpy.typing import NDArray

from mqc_cirq.engines.base import CHAIN, DECAY, Engine, Setup, Simulator, State
from mqc_cirq.engines.events import NO_EVENTS, Events, EventSource
from mqc_cirq.engines.statistics import Tally
from mqc_cirq.errors import InputError, require_count
from mqc_cirq.programs.instructions import Kind
from mqc_cirq.programs.program import Program
from mqc_cirq.schedule.step import Step

_EVENTS_AT_ONCE = 200_000
_MOST_RESTARTS = 10_000


class CompiledAttempt(ABC):
    """One attempt at fixed angles, ready to run many times."""

    source: EventSource

    @abstractmethod
    def run(self, state: State, events: Events, rng: Generator) -> State:
        """The state at the end of one trajectory, up to its norm."""

    @abstractmethod
    def observe(self, probe_bit: int, events: Events, rng: Generator) -> NDArray[np.float64]:
        """Start each trajectory from the step's ideal register and `probe_bit`.

        Returns an array by trajectory, final probe bit, and (that bit's weight, the weight of that
        bit with the register in the step's goal).
        """


class TrajectorySimulator(Simulator):
    """A state is a vector with axes (probe, register, work qubits)."""

    def __init__(self, engine: Engine, setup: Setup) -> None:
        super().__init__(engine, setup)
        self._compiled = lru_cache(maxsize=32 if self.qubits < 20 else 1)(self._compile)
        self._quiet_outcome = lru_cache(maxsize=32)(self._run_quietly)

    @abstractmethod
    def _compile(self, program: Program) -> CompiledAttempt:
        """Translate an attempt."""

    @abstractmethod
    def _batch_size(self, step: Step) -> int:
        """How many trajectories to run between reports of progress."""

    def _attempt(self, program: Program, rng: Generator) -> CompiledAttempt:
        if program.detuning_spread:
            return self._compile(program.detuned(rng.normal(0, program.detuning_spread)))
        return self._compiled(program)

    def product_state(self, probe_bit: int, register: NDArray[np.float64]) -> State:
        state = np.zeros((2, len(register), 2**self.marker.work_qubits), dtype=complex)
        state[probe_bit, :, 0] = register
        return state

    def _uniform(self, program: Program, rng: Generator) -> State:
        """|1⟩|ψ⟩, as it is prepared."""
        return self.product_state(1, (self.sets.register_shells >= 0) / np.sqrt(self.grid.size))

    def _prepare(self, program: Program, rng: Generator) -> State:
        state = self._uniform(program, rng)
        phases = self._opening(program, np.arange(-1, len(self.sets.sizes))).astype(state.dtype)
        return state * phases[self.sets.register_shells + 1, None]

    def register_probabilities(self, state: State) -> NDArray[np.float64]:
        return (state.real**2 + state.imag**2).sum(axis=(0, 2), dtype=float)

    def _evolve(self, state: State, program: Program, rng: Generator) -> State:
        attempt = self._attempt(program, rng)
        return attempt.run(state, attempt.source.draw(1, rng), rng)

    def _probe_weights(self, state: State) -> NDArray[np.float64]:
        return (state.real**2 + state.imag**2).sum(axis=(1, 2), dtype=float)

    def _collapse(self, state: State, bit: int) -> State:
        collapsed = np.zeros_like(state)
        collapsed[bit] = state[bit] / float(self._probe_weights(state)[bit]) ** 0.5
        return collapsed

    def _flip(self, state: State) -> State:
        return state[::-1]

    def _outcomes(
        self, attempt: CompiledAttempt, probe_bit: int, events: Events, rng: Generator
    ) -> NDArray[np.float64]:
        """Each trajectory's exact `DECAY`, which varies less than a sampled bit would."""
        return self._reads_decay @ attempt.observe(probe_bit, events, rng)

    def _run_quietly(self, program: Program, probe_bit: int) -> NDArray[np.float64]:
        unused = np.random.default_rng(0)
        return self._outcomes(self._attempt(program, unused), probe_bit, NO_EVENTS, unused)[0]

    def _chance_of_variation(self, program: Program) -> float:
        """The probability of all trajectories but the one with no event."""
        if program.detuning_spread:
            return 1.0
        chance = self._compiled(program).source.chance_of_any
        return 1.0 if chance > 1 - 1e-12 else chance

    def _varied(
        self, program: Program, probe_bit: int, count: int, rng: Generator
    ) -> NDArray[np.float64]:
        """`DECAY` for `count` of those trajectories."""
        shared = not program.detuning_spread
        rows = []
        while count:
            attempt = self._attempt(program, rng)
            room = int(_EVENTS_AT_ONCE / (1 + attempt.source.hazard)) + 1
            size = min(count, room) if shared else 1
            events = attempt.source.draw(size, rng, at_least_one=shared)
            rows.append(self._outcomes(attempt, probe_bit, events, rng))
            count -= size
        return np.concatenate(rows) if rows else np.zeros((0, len(DECAY)))

    def _starts(self, program: Program) -> list[tuple[int, float]]:
        """The probe's bit when a step begins, with its probability."""
        wrong = program.reset_error
        return [(bit, chance) for bit, chance in ((1, 1 - wrong), (0, wrong)) if chance]

    def decay(self, step: Step, trajectories: int, rng: Generator) -> Tally:
        program = self.program(step)
        varied, certain = self._chance_of_variation(program), np.zeros(len(DECAY))
        for bit, chance in self._starts(program) if varied < 1 else ():
            certain += chance * (1 - varied) * self._quiet_outcome(program, bit)
        if not varied:
            return Tally.exact(DECAY, certain)
        require_count("--trajectories", trajectories)
        tally = Tally.of_samples(DECAY, np.zeros((0, len(DECAY))), certain, varied)
        while tally.count < trajectories:
            size = min(self._batch_size(step), trajectories - tally.count)
            rows = sum(
                chance * self._varied(program, bit, size, rng)
                for bit, chance in self._starts(program)
            )
            tally += Tally.of_samples(DECAY, rows)
            self.progress("trajectories", tally.count, trajectories)
        return tally

    def chain(
        self, steps: Sequence[Step], attempts: int, trajectories: int, rng: Generator
    ) -> Tally:
        require_count("--trajectories", trajectories)
        payoff = self._minimizer_payoff()
        tally = Tally.of_samples(CHAIN, np.zeros((0, len(CHAIN))))
        for _ in range(trajectories):
            run = self.run_pass(steps, attempts, rng)
            success = 0 if run.state is None else self.register_probabilities(run.state) @ payoff
            row = [success, run.state is not None, sum(run.attempts), run.oracle_calls]
            tally += Tally.of_samples(CHAIN, np.array([row]))
        return tally

    def count_decays(
        self, settings: Sequence[Step], shots: int, rng: Generator, after: Sequence[Step] = ()
    ) -> list[int]:
        counts = []
        # With no noise to sample, every heralded run leaves the same state, so one run serves all.
        steady = not self.kinds & {Kind.BAD_RESET, Kind.MISREADING, Kind.GATE_NOISE} and not any(
            self._chance_of_variation(self.program(step)) for step in [*after, *settings[:1]]
        )
        start = self._heralded(after, rng) if after and steady else None
        for setting in settings:
            if start is not None:
                chance = self._probe_weights(self._evolve(start, self.program(setting), rng))[0]
                counts.append(int(rng.binomial(shots, min(chance, 1))))
            elif after:
                runs = (
                    self.advance(self._heralded(after, rng), setting, 1, rng) for _ in range(shots)
                )
                counts.append(sum(state is not None for _, state in runs))
            else:
                counts.append(self._count_from_ideal(self.program(setting), shots, rng))
            self.progress("settings", len(counts), len(settings))
        return counts

    def _count_from_ideal(self, program: Program, shots: int, rng: Generator) -> int:
        bits, chances = zip(*self._starts(program), strict=True)
        decays = 0
        for bit, count in zip(bits, rng.multinomial(shots, chances), strict=True):
            varied = int(rng.binomial(count, self._chance_of_variation(program)))
            decays += int(
                (rng.random(varied) < self._varied(program, bit, varied, rng)[:, 0]).sum()
            )
            if varied < count:
                decays += int(
                    rng.binomial(count - varied, min(self._quiet_outcome(program, bit)[0], 1))
                )
        return decays

    def _heralded(self, steps: Sequence[Step], rng: Generator) -> State:
        for _ in range(_MOST_RESTARTS):
            if (state := self.run_pass(steps, 1, rng).state) is not None:
                return state
        raise InputError("the earlier steps never decay, so this one cannot be reached")
