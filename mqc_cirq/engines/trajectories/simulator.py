"""Estimating decay and success from quantum trajectories, for the engines `qsim` and `fused`.

The trajectory with no error is computed once and weighted exactly. Only those with an error are
sampled, so weak noise needs few samples.
"""

import math
from abc import abstractmethod
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import cached_property, lru_cache, partial
from typing import TYPE_CHECKING, Any, Generic

import numpy as np
from numpy.random import Generator

from mqc_cirq.arrays import Real
from mqc_cirq.engines.base import CHAIN, DECAY, Engine, GateCounts, Setup, Simulator
from mqc_cirq.engines.tally import Tally
from mqc_cirq.engines.trajectories.detunings import draw_detunings
from mqc_cirq.engines.trajectories.jumps import NO_EVENTS, Events
from mqc_cirq.engines.trajectories.passes import Passes
from mqc_cirq.engines.trajectories.states import FLIP, CompiledAttempt, GateSequence, HostAttempt, P
from mqc_cirq.errors import InputError, require_count
from mqc_cirq.programs.instructions import Drift, Kind
from mqc_cirq.programs.program import Program
from mqc_cirq.shells.step import Step

if TYPE_CHECKING:
    from mqc_cirq.engines.faults.attempt import LogicalAttempt
    from mqc_cirq.engines.faults.circuit import FaultyCircuit

_EVENTS_AT_ONCE = 200_000
_PASSES_AT_ONCE = 64
_MOST_RESTARTS = 10_000
_SMOOTH_PHASE = 3.0  # σ·t, past which a line is narrow enough for a few samples to miss it


class TrajectorySimulator(Simulator, Generic[P]):
    """A simulator that averages over random pure states. Subclasses say how an attempt is run."""

    def __init__(self, engine: Engine, setup: Setup) -> None:
        super().__init__(engine, setup)
        self._compiled = lru_cache(maxsize=32)(self._compile_with_faults)
        self._logical = lru_cache(maxsize=32)(self._lay_out_faults)
        self._no_jump_outcome = lru_cache(maxsize=32)(self._run_without_jumps)
        self._passes = lru_cache(maxsize=1)(self._sum_passes)

    def revision(self, chain: bool) -> int:
        return 2 if chain or Kind.GATE_NOISE in self.kinds else 1

    @abstractmethod
    def _compile(self, program: Program) -> HostAttempt[P]:
        """Translate an attempt into the engine's own form, without the faults in logical gates."""

    @abstractmethod
    def ideal_start(self, step: Step, probe_bit: int) -> P:
        """The state that `step` ideally starts in, but with the probe in the state `probe_bit`."""

    @abstractmethod
    def _own_work(self, step: Step) -> float:
        """The nominal seconds to simulate one attempt, leaving out any faults in logical gates."""

    def work(self, step: Step) -> float:
        faults = self._logical(self.program(step)).work if self.setup.logical else 0.0
        return self._own_work(step) + faults

    @cached_property
    def _faulty_circuit(self) -> "FaultyCircuit":
        from mqc_cirq.engines.faults.circuit import FaultyCircuit  # only this needs Cirq and Numba

        assert self.setup.logical
        return FaultyCircuit(self.setup.logical)

    def _lay_out_faults(self, program: Program) -> "LogicalAttempt":
        from mqc_cirq.engines.faults.attempt import LogicalAttempt

        return LogicalAttempt(self._faulty_circuit, program)

    def _compile_with_faults(self, program: Program) -> CompiledAttempt[P]:
        if not self.setup.logical:
            return self._compile(program)
        from mqc_cirq.engines.faults.attempt import FaultyAttempt

        start = partial(self.ideal_start, program.step)
        return FaultyAttempt(self._logical(program), self._compile(program), start)

    def _prepare_with_faults(self, program: Program) -> tuple[P, GateSequence[P]]:
        blank, sequence = self._preparation(program)
        if not self.setup.logical:
            return blank, sequence
        from mqc_cirq.engines.faults.attempt import FaultyPreparation

        phases = self._opening(program, self.sets.register_shells)
        return blank, FaultyPreparation(self._faulty_circuit, program, sequence, phases)

    def noisy_gates(self, step: Step) -> GateCounts | None:
        if self.setup.logical:
            return self._logical(self.program(step)).counts
        return super().noisy_gates(step)

    @property
    def memory(self) -> float:
        return super().memory + (self._faulty_circuit.memory if self.setup.logical else 0)

    def expected_faults(self, step: Step) -> float | None:
        return self._logical(self.program(step)).expected_faults if self.setup.logical else None

    def width(self, step: Step) -> int:
        return self._logical(self.program(step)).width if self.setup.logical else self.qubits

    @abstractmethod
    def _batch_size(self, step: Step) -> int:
        """How many trajectories to run between reports of progress."""

    @abstractmethod
    def _preparation(self, program: Program) -> tuple[P, GateSequence[P]]:
        """A blank state, and the gates that take it to the state that a pass starts in."""

    def _measurement_noise(self, program: Program) -> GateSequence[P] | None:
        """The channels that follow a measurement of the probe, or None if there are none."""
        return None

    def _success(self) -> Callable[[P], float]:
        """A function that gives the chance that a minimiser is measured in a state."""
        payoff = self._minimizer_payoff()
        return lambda state: float(np.einsum("k,k", state.probabilities(), payoff))

    def _prepare(self, program: Program, rng: Generator) -> P:
        blank, sequence = self._prepare_with_faults(program)
        return sequence.sample(blank, rng)

    def _after_measurement(self, state: P, program: Program, rng: Generator) -> P:
        sequence = self._measurement_noise(program)
        return sequence.sample(state, rng) if sequence else state

    def register_probabilities(self, state: P) -> Real:
        return state.probabilities()

    def _evolve(self, state: P, program: Program, rng: Generator) -> P:
        return self._compiled(program).sample(state, rng)

    def _probe_weights(self, state: P) -> Real:
        return state.weights

    def _collapse(self, state: P, bit: int) -> P:
        return state.on_probe(np.diag(np.eye(2)[bit]) / state.weights[bit] ** 0.5)

    def _flip(self, state: P) -> P:
        return state.on_probe(FLIP)

    def _outcomes(
        self, attempt: CompiledAttempt[P], probe_bit: int, events: Events, rng: Generator
    ) -> Real:
        """For each trajectory, its exact chances of a decay and of a true decay in `attempt`.

        Each starts from the ideal state with the probe in `probe_bit`, and may jump where `events`
        says. Averaging these probabilities has less variance than averaging sampled measurements.
        """
        return self._reads_decay @ attempt.observe(probe_bit, events, rng)

    def _run_without_jumps(self, program: Program, probe_bit: int) -> Real:
        unused = np.random.default_rng(0)
        return self._outcomes(self._compiled(program), probe_bit, NO_EVENTS, unused)[0]

    def _chance_of_variation(self, program: Program) -> float:
        return self._compiled(program).chance_of_variation

    def _chance_of_outlier(self, program: Program) -> float:
        """The share of the sampled trajectories whose results may lie far from the rest.

        Error bars allow for those. It is 1, except under a weak random detuning: then every
        trajectory is sampled, and only those that may have a quantum jump count.
        """
        spread = math.hypot(program.detuning_spread, *(each.sigma for each in program.every(Drift)))
        is_smooth = 0 < spread * program.step.time < _SMOOTH_PHASE
        return self._compiled(program).source.chance_of_any if is_smooth else 1.0

    def _varied(self, program: Program, probe_bit: int, count: int, rng: Generator) -> Real:
        """The chances of a decay and of a true decay, in each of `count` random trajectories.

        Each starts from the ideal state with the probe in `probe_bit`. It has a random detuning if
        the noise has one, and otherwise at least one event (a possible quantum jump).
        """
        compiled, shared = self._compiled(program), not program.has_random_omega
        rows = []
        while count:
            attempt = compiled if shared else compiled.detuned(draw_detunings(program, (), rng)[0])
            room = int(_EVENTS_AT_ONCE / (1 + attempt.source.hazard)) + 1
            size = min(count, room) if shared else 1
            events = attempt.source.draw(size, rng, at_least_one=shared)
            rows.append(self._outcomes(attempt, probe_bit, events, rng))
            count -= size
        return np.concatenate(rows) if rows else np.zeros((0, len(DECAY)))

    def _starts(self, program: Program) -> list[tuple[int, float]]:
        """The probe's starting bits, with their probabilities: 1, or 0 by a reset error."""
        wrong = program.reset_error
        return [(bit, chance) for bit, chance in ((1, 1 - wrong), (0, wrong)) if chance]

    def decay(self, step: Step, trajectories: int, rng: Generator) -> Tally:
        program = self.program(step)
        varied, certain = self._chance_of_variation(program), np.zeros(len(DECAY))
        for bit, chance in self._starts(program) if varied < 1 else ():
            certain += chance * (1 - varied) * self._no_jump_outcome(program, bit)

        def sample(size: int) -> Any:
            return sum(
                p * self._varied(program, bit, size, rng) for bit, p in self._starts(program)
            )

        exact = replace(Tally.exact(DECAY, certain, varied), rare=self._chance_of_outlier(program))
        return self._sampled(exact, sample, trajectories, self._batch_size(step), "trajectories")

    def _sampled(
        self, tally: Tally, sample: Callable[[int], Real], count: int, batch: int, label: str
    ) -> Tally:
        """`tally` with samples added until it has `count`, or unchanged if it is already exact.

        `sample(n)` gives n rows. They are drawn `batch` at a time, with progress shown as `label`.
        """
        wanted = require_count("--trajectories", count) if tally.weight else 0
        while tally.count < wanted:
            tally += Tally.of_samples(tally.names, sample(min(batch, wanted - tally.count)))
            self.progress(label, tally.count, wanted)
        return tally

    def _sum_passes(self, steps: tuple[Step, ...], attempts: int) -> Passes[P]:
        programs = list(map(self.program, steps))
        sequences = [(self._compiled(each), self._measurement_noise(each)) for each in programs]
        return Passes(self._prepare_with_faults(programs[0]), sequences, attempts, self._success())

    def chain(
        self, steps: Sequence[Step], attempts: int, trajectories: int, rng: Generator
    ) -> Tally:
        passes = self._passes(tuple(steps), attempts)
        exact = Tally.exact(CHAIN, passes.certain, passes.weight)
        return self._sampled(
            exact, partial(passes.sample, rng=rng), trajectories, _PASSES_AT_ONCE, "passes"
        )

    def count_decays(
        self, settings: Sequence[Step], shots: int, rng: Generator, after: Sequence[Step] = ()
    ) -> list[int]:
        counts = []
        # With no noise to sample, every heralded run leaves the same state, so one run serves all.
        sampled = self.kinds & {Kind.RESET_ERROR, Kind.READOUT_ERROR, Kind.GATE_NOISE}
        steady = not (sampled or self.setup.logical) and not any(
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
        """How many of `shots` attempts from the ideal state end with a decay measured."""
        bits, chances = zip(*self._starts(program), strict=True)
        decays = 0
        for bit, count in zip(bits, rng.multinomial(shots, chances), strict=True):
            varied = int(rng.binomial(count, self._chance_of_variation(program)))
            decays += int(
                (rng.random(varied) < self._varied(program, bit, varied, rng)[:, 0]).sum()
            )
            if varied < count:
                decays += int(
                    rng.binomial(count - varied, min(self._no_jump_outcome(program, bit)[0], 1))
                )
        return decays

    def _heralded(self, steps: Sequence[Step], rng: Generator) -> P:
        """Sample the state after `steps`, post-selected on each decaying at its first attempt."""
        for _ in range(_MOST_RESTARTS):
            if (state := self.run_pass(steps, 1, rng).state) is not None:
                return state
        raise InputError("the earlier steps never decay, so this one cannot be reached")
