"""The engine `fused`: it lays out an attempt as arrays, and runs trajectories in compiled loops."""

import copy
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from functools import cached_property, lru_cache
from typing import NamedTuple, Self

import numpy as np
from numpy.random import Generator
from numpy.typing import NDArray

from mqc_cirq.arrays import Integers, Real
from mqc_cirq.engines.base import Engine, Setup, draw
from mqc_cirq.engines.fused import kernels
from mqc_cirq.engines.fused.classes import ClassState, Layout, Payoff, damping_classes
from mqc_cirq.engines.trajectories.jumps import Events, EventSource, Unravelling
from mqc_cirq.engines.trajectories.simulator import TrajectorySimulator
from mqc_cirq.engines.trajectories.states import GateSequence, HostAttempt, Idle
from mqc_cirq.errors import InputError
from mqc_cirq.limits import available_cores, available_memory
from mqc_cirq.programs.instructions import SYMMETRIC, GlobalDepolarizing, Kind
from mqc_cirq.programs.program import Program
from mqc_cirq.shells.basis import half_slice_phases, probe_rotation, reflection_kicks
from mqc_cirq.shells.step import Step

_SECONDS_WORTH_A_THREAD = 2e-3


@dataclass(frozen=True)
class FusedEngine(Engine):
    """Quantum trajectories in compiled loops: the fastest way to sample noise on the register.

    It uses the structure of a slice, so that only an error costs a pass over the state vector.
    """

    name, exact, most_qubits = "fused", False, 31
    takes = SYMMETRIC | {Kind.REGISTER_CHANNEL, Kind.SURE_FLIP, Kind.DRIFT, Kind.LOGICAL_NOISE}

    def memory(self, qubits: int) -> float:
        return 96 * 2.0**qubits

    def simulator(self, setup: Setup) -> "FusedSimulator":
        return FusedSimulator(self, setup)


class _Sites(NamedTuple):
    """The channels that follow each slice, as arrays for the compiled loops.

    An event is a possible quantum jump. A global channel depolarises a range of qubits together.

    Attributes:
        no_jump: For each qubit, the diagonal of its no-jump operator.
        qubit_rates: For each qubit, the probability of an event.
        kraus: For each qubit, four Kraus operators, each diagonal or antidiagonal.
        depends_on_state: For each qubit, whether those operators' chances depend on the state.
        spans: For each global channel, its first qubit and one past its last.
        rates: `qubit_rates`, and then the probability of an event in each global channel.
    """

    no_jump: Real
    qubit_rates: Real
    kraus: Real
    depends_on_state: NDArray[np.bool_]
    spans: Integers
    rates: Real


def _sites(program: Program) -> _Sites:
    qubits, global_errors = program.qubits, program.every(GlobalDepolarizing)
    no_jump, rates = np.ones((qubits, 2)), np.zeros(qubits)
    kraus, depends = np.zeros((qubits, 4, 2, 2)), np.zeros(qubits, dtype=bool)
    for (qubit,), channels in program.channel_runs:
        channel = Unravelling.of(channels)
        rates[qubit], depends[qubit] = channel.rate, channel.chances is None
        kraus[qubit, : len(channel.kraus)] = channel.kraus.real
        if channel.no_jump is not None:
            no_jump[qubit] = channel.no_jump.diagonal().real
    spans = [channel.span(qubits) for channel in global_errors]
    ends = np.array([(span.start, span.stop) for span in spans], dtype=np.int64).reshape(-1, 2)
    return _Sites(
        no_jump, rates, kraus, depends, ends, np.r_[rates, [each.p for each in global_errors]]
    )


class FusedSimulator(TrajectorySimulator[ClassState]):
    def __init__(self, engine: Engine, setup: Setup) -> None:
        super().__init__(engine, setup)
        self._work = lru_cache(maxsize=256)(self._count_work)

    @cached_property
    def layout(self) -> Layout:
        """The order in which the register's basis states are stored, which every step shares."""
        return Layout(self.sets.register_shells, _sites(self.setup.sample).no_jump[1:])

    def _own_work(self, step: Step) -> float:
        return self._work(step)

    def _count_work(self, step: Step) -> float:
        sites = _sites(self.program(step))
        passes = 1 + step.slices * min(1.0, sites.rates.sum())
        per_slice = 3e-8 * 4 * damping_classes(sites.no_jump[1:])[1]
        return step.slices * per_slice + passes * (1e-6 + 2.5e-9 * 2**self.qubits)

    def _batch_size(self, step: Step) -> int:
        return min(max(int(0.5 / self.work(step)), 8), 50_000)

    def _compile(self, program: Program) -> HostAttempt[ClassState]:
        return _FusedAttempt(self, program)

    def ideal_start(self, step: Step, probe_bit: int) -> ClassState:
        register = step.start.on_shells(self.layout.shells)
        return self.layout.constant(np.outer(register, np.eye(2)[probe_bit]))

    def _preparation(self, program: Program) -> tuple[ClassState, GateSequence[ClassState]]:
        shells = self.layout.shells
        register = (shells >= 0) * self._opening(program, shells) / np.sqrt(self.grid.size)
        return self.layout.constant(np.outer(register, [0, 1])), Idle()

    def _success(self) -> Callable[[ClassState], float]:
        return Payoff(self.layout, self._minimizer_payoff())

    def _sample_register(self, state: ClassState, rng: Generator) -> int:
        chosen = draw(state.class_weights, rng)
        column = self.layout.bounds[chosen] + draw(state.column_weights(chosen, chosen + 1), rng)
        return int(self.layout.index_of_column[column])


def _bundles(layout: Layout, step: Step, no_jump: Real, points: int) -> kernels.Bundles:
    """Merge the layout's classes of register states into *bundles* that `step` treats alike.

    A bundle's states damp alike, and share a *zone*: outside the old set, in the old set only, or
    in the new set. `no_jump` has the diagonal of each register qubit's no-jump operator, and
    `points` is N. It returns each class's bundle, and each bundle's zone, share of the points and
    damping factor. Six spare bundles at the end are working space for the compiled loops.
    """
    alike = {*zip(layout.places, map(tuple, no_jump.tolist()), strict=True)}
    damped = [place for place, (zero, one) in alike if place or zero != one]
    if 0 in damped or len(set(damped)) < len(damped):
        raise InputError(
            "the fused engine needs the same groups of equally damped qubits in every step, and "
            f"the noise of step {step.index} has other groups; use --engine qsim or density"
        )
    kinds = np.searchsorted([0, step.source.index, step.target.index], layout.shells, "right")
    _, firsts, bundle_of_class = np.unique(
        4 * layout.dampings + kinds, return_index=True, return_inverse=True
    )
    bits = layout.members[firsts, None] >> np.arange(len(no_jump))[::-1] & 1
    damping = no_jump[np.arange(len(no_jump)), bits].prod(axis=1)
    shares = np.bincount(bundle_of_class, layout.sizes * (layout.shells >= 0)) / points
    zones = np.r_[np.maximum(kinds[firsts] - 1, 0), 0, 0, 1, 1, 2, 2]
    return bundle_of_class, zones, np.r_[shares, np.zeros(6)], np.r_[damping, np.ones(6)]


class _FusedAttempt(HostAttempt[ClassState]):
    """One attempt's slices and channels, as the arrays that `kernels.run_attempts` takes."""

    def __init__(self, simulator: FusedSimulator, program: Program) -> None:
        self.program, self._simulator, self._layout = program, simulator, simulator.layout
        sites, step, layout = _sites(program), program.step, simulator.layout
        self._sites, self.source = sites[:5], EventSource([(sites.rates, program.slices)])
        self._order = (
            layout.index_of_column,
            layout.column_of_index,
            layout.class_of_index,
            layout.bounds,
        )
        self._bundles = _bundles(layout, step, sites.no_jump[1:], simulator.grid.size)
        self._goal = step.goal.on_shells(layout.shells)
        zones = np.array([0, step.source.index, step.target.index])
        angles = [segment.angles for segment in program.segments]
        phases = np.array([half_slice_phases(each, step, zones).T for each in angles])
        rotations = np.array([probe_rotation(each.mixing) for each in angles])[:, None]
        self._pulse: kernels.Pulse = (
            np.ascontiguousarray(phases[..., :, None] * rotations),
            np.ascontiguousarray(rotations * phases[..., None, :]),
            np.array([reflection_kicks(each) for each in angles]),
            np.cumsum([segment.slices for segment in program.segments]),
            np.zeros(0, dtype=complex),
        )

    def detuned(self, offsets: Real) -> Self:
        other = copy.copy(self)
        other._pulse = (*self._pulse[:4], np.exp(-1j * offsets * self.program.slice_times))
        return other

    def between(self, start: int, stop: int) -> Self:
        other, (ends, turns) = copy.copy(self), self._pulse[3:]
        other._pulse = (*self._pulse[:3], (ends - start).clip(0, stop - start), turns[start:])
        return other

    def _run(
        self, start: ClassState, events: Events, draws: Integers, outcomes: Real
    ) -> ClassState:
        """Run each trajectory of `events` from `start`, and return the last one's final state.

        `events` says where quantum jumps may happen, and `draws` has a random number for each.
        `outcomes` is filled with the probabilities that `observe` returns.
        """
        track, moments, buffers = np.empty_like(start.track), start.moments.copy(), start.buffers
        qubits, bundles = self.program.qubits, len(self._bundles[1])
        tables, columns = np.empty((2, 2 ** (qubits // 2))), np.empty((4, len(track)))
        written = kernels.run_attempts(
            (start.track, start.written),
            (track, moments, buffers),
            (self._order, self._bundles, self._pulse, self._sites),
            (events.positions, events.bounds, draws),
            (np.empty((bundles, 5), dtype=complex), np.empty((qubits, 2)), tables, columns),
            self._goal,
            outcomes,
        )
        return ClassState(outcomes[-1, :, 0], self._layout, track, moments, buffers, written)

    def run(self, state: ClassState, events: Integers, rng: Generator) -> ClassState:
        alone = Events(events, np.array([0, len(events)]))
        return self._run(state, alone, _draws(events, rng), np.empty((1, 2, 2)))

    def observe(self, probe_bit: int, events: Events, rng: Generator) -> Real:
        draws, outcomes = _draws(events.positions, rng), np.empty((len(events), 2, 2))

        def run_share(low: int, high: int) -> None:
            start = self._simulator.ideal_start(self.program.step, probe_bit)
            share = Events(events.positions, events.bounds[low : high + 1])
            self._run(start, share, draws, outcomes[low:high])

        threads = self._threads(len(events))
        if threads == 1:
            run_share(0, len(events))
        else:
            cuts = np.linspace(0, len(events), threads + 1).astype(int)
            with ThreadPoolExecutor(threads) as pool:
                list(pool.map(run_share, cuts[:-1], cuts[1:]))
        return outcomes

    def _threads(self, trajectories: int) -> int:
        seconds = trajectories * self._simulator.seconds(self.program.step)
        threads = min(available_cores(), trajectories, int(seconds / _SECONDS_WORTH_A_THREAD))
        if threads > 1:  # each has two states of its own
            threads = min(threads, available_memory() // (64 * 2**self._simulator.qubits))
        return max(threads, 1)


def _draws(events: Integers, rng: Generator) -> Integers:
    """A random integer for each of `events` (possible jumps), to choose its Kraus operator.

    They are drawn in advance, so that threads cannot change the result.
    """
    return rng.integers(2**62, size=len(events)) if len(events) else events
