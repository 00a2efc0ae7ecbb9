"""The fast engine: compiled kernels that know the slice's structure."""

from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from numpy.random import Generator
from numpy.typing import NDArray

from mqc_cirq.engines.base import Engine, Setup, State
from mqc_cirq.engines.events import Events, EventSource, Unravelling
from mqc_cirq.engines.kernels import (
    Layout,
    Pulse,
    Sites,
    observe_trajectories,
    run_trajectory,
)
from mqc_cirq.engines.trajectories import CompiledAttempt, TrajectorySimulator
from mqc_cirq.limits import available_cores, available_memory
from mqc_cirq.programs.instructions import Kind, Scramble
from mqc_cirq.programs.program import Program
from mqc_cirq.schedule.dynamics import half_slice_phases, probe_rotation, reflection_kicks
from mqc_cirq.schedule.step import Step

_SECONDS_WORTH_A_THREAD = 2e-3
Damping = tuple[tuple[float, float], ...]
"""By register qubit, the diagonal of its quiet operator."""


@dataclass(frozen=True)
class FusedEngine(Engine):
    """Compiled kernels that know the slice's structure: the fastest way to sample trajectories."""

    name, exact, most_qubits = "fused", False, 31
    takes = frozenset(
        {
            Kind.PROBE_CHANNEL,
            Kind.REGISTER_CHANNEL,
            Kind.PROBE_SCRAMBLE,
            Kind.REGISTER_SCRAMBLE,
            Kind.MISREADING,
            Kind.BAD_RESET,
            Kind.RANDOM_DETUNING,
        }
    )

    def memory(self, qubits: int) -> float:
        return 96 * 2.0**qubits

    def simulator(self, setup: Setup) -> "FusedSimulator":
        return FusedSimulator(self, setup)


def _sites(program: Program) -> tuple[Sites, NDArray[np.float64]]:
    """Where events strike after each slice, and the rate of each."""
    qubits, scrambles = program.qubits, program.every(Scramble)
    quiet, rates = np.ones((qubits, 2)), np.zeros(qubits)
    kraus, depends = np.zeros((qubits, 4, 2, 2)), np.zeros(qubits, dtype=bool)
    for (qubit,), channels in program.channel_runs:
        channel = Unravelling.of(channels)
        rates[qubit], depends[qubit] = channel.rate, channel.chances is None
        kraus[qubit, : len(channel.kraus)] = channel.kraus.real
        if channel.quiet is not None:
            quiet[qubit] = channel.quiet.diagonal().real
    spans = [scramble.span(qubits) for scramble in scrambles]
    ends = np.array([(span.start, span.stop) for span in spans], dtype=np.int64).reshape(-1, 2)
    return Sites(quiet, rates, kraus, depends, ends), np.r_[rates, [each.p for each in scrambles]]


def _damping(sites: Sites) -> Damping:
    return tuple(map(tuple, sites.quiet[1:].tolist()))


class FusedSimulator(TrajectorySimulator):
    def __init__(self, engine: Engine, setup: Setup) -> None:
        super().__init__(engine, setup)
        self.layout = lru_cache(maxsize=32 if self.qubits < 20 else 1)(self._sort_into_classes)
        self._seconds = lru_cache(maxsize=256)(self._estimate_seconds)

    def seconds(self, step: Step) -> float:
        return self._seconds(step)

    def _estimate_seconds(self, step: Step) -> float:
        sites, rates = _sites(self.program(step))
        passes = 1 + step.slices * min(1.0, rates.sum())
        per_slice = 3e-8 * 4 * _damping_classes(_damping(sites))[1]
        return step.slices * per_slice + passes * (1e-6 + 2.5e-9 * 2**self.qubits)

    def _batch_size(self, step: Step) -> int:
        return min(max(int(0.5 / self.seconds(step)), 8), 50_000)

    def _sort_into_classes(
        self, source: int, target: int, damping: Damping
    ) -> tuple[Layout, NDArray[np.int16]]:
        """The layout, and a shell from each class. Damping also sorts by the number of 1s."""
        shells, (places, count) = self.sets.register_shells, _damping_classes(damping)
        classes = np.zeros(1, dtype=np.min_scalar_type(4 * count))
        for place in reversed(places):
            classes = np.r_[classes, classes + classes.dtype.type(place)]
        for level in (0, source, target):
            classes += (shells >= level) * classes.dtype.type(count)
        index_of_column = np.argsort(classes, kind="stable").astype(np.uint32)
        column_of_index = np.empty_like(index_of_column)
        column_of_index[index_of_column] = np.arange(len(classes), dtype=np.uint32)
        bounds = np.unique(np.r_[0, np.cumsum(np.bincount(classes))])
        members, factors = index_of_column[bounds[:-1]], np.ones(len(bounds) - 1)
        for place, diagonal in enumerate(reversed(damping)):
            factors *= np.take(diagonal, members >> place & 1)
        in_uniform = (shells[members] >= 0) / self.grid.size
        layout = Layout(index_of_column, column_of_index, bounds, in_uniform, factors)
        return layout, shells[members]

    def _compile(self, program: Program) -> CompiledAttempt:
        return _FusedAttempt(self, program)


def _damping_classes(damping: Damping) -> tuple[list[int], int]:
    """What a 1 on each qubit adds to a state's class, and the number of classes.

    Among qubits that are damped alike, only the number of 1s matters.
    """
    places, count = {}, 1
    for diagonal in dict.fromkeys(damping):
        if diagonal[0] != diagonal[1]:
            places[diagonal], count = count, count * (damping.count(diagonal) + 1)
    return [places.get(diagonal, 0) for diagonal in damping], count


class _FusedAttempt(CompiledAttempt):
    def __init__(self, simulator: FusedSimulator, program: Program) -> None:
        self._simulator, self._step = simulator, program.step
        self._sites, rates = _sites(program)
        levels = self._step.source.index, self._step.target.index
        self._layout, self._shells = simulator.layout(*levels, _damping(self._sites))
        angles = [segment.angles for segment in program.segments]
        phases = np.array([half_slice_phases(each, self._step, self._shells).T for each in angles])
        rotations = np.array([probe_rotation(each.mixing) for each in angles])[:, None]
        self._pulse = Pulse(
            head=np.ascontiguousarray(phases[..., :, None] * rotations),
            tail=np.ascontiguousarray(rotations * phases[..., None, :]),
            kicks=np.array([reflection_kicks(each) for each in angles]),
            ends=np.cumsum([segment.slices for segment in program.segments]),
        )
        self.source = EventSource([(rates, program.slices)])

    def run(self, state: State, events: Events, rng: Generator) -> State:
        columns = state[:, self._layout.index_of_column, 0]
        rows = np.stack([columns[0].real, columns[0].imag, columns[1].real, columns[1].imag])
        setting = self._layout, self._pulse, self._sites
        rows = run_trajectory(rows, np.empty_like(rows), *setting, events[0], _dice(events, rng))
        return (rows[0::2] + 1j * rows[1::2])[:, self._layout.column_of_index, None]

    def observe(self, probe_bit: int, events: Events, rng: Generator) -> NDArray[np.float64]:
        start = np.zeros((4, len(self._shells)))
        start[2 * probe_bit] = self._step.start.on_shells(self._shells)
        goal = self._step.goal.on_shells(self._shells)
        setting = start, goal, self._layout, self._pulse, self._sites
        dice, outcomes = _dice(events, rng), np.empty((len(events), 2, 2))

        def run_share(low: int, high: int) -> None:
            bounds = events.bounds[low : high + 1]
            observe_trajectories(*setting, events.positions, bounds, dice, outcomes[low:high])

        threads = self._threads(len(events))
        if threads == 1:
            run_share(0, len(events))
        else:
            cuts = np.linspace(0, len(events), threads + 1).astype(int)
            with ThreadPoolExecutor(threads) as pool:
                list(pool.map(run_share, cuts[:-1], cuts[1:]))
        return outcomes

    def _threads(self, trajectories: int) -> int:
        worthwhile = trajectories * self._simulator.seconds(self._step) / _SECONDS_WORTH_A_THREAD
        threads = min(available_cores(), trajectories, int(worthwhile))
        if threads > 1:  # each has two states of its own
            threads = min(threads, available_memory() // (64 * 2**self._simulator.qubits))
        return max(threads, 1)


def _dice(events: Events, rng: Generator) -> NDArray[np.int64]:
    """A random number for each event, drawn here so that threads cannot change the result."""
    return rng.integers(2**62, size=len(events.positions))
