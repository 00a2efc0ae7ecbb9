"""The fast engine: compiled kernels that know the slice's structure."""

from concurrent.futures import ThreadPoolExecutor
from functools import cached_property, lru_cache

import numpy as np
from numpy.random import Generator
from numpy.typing import NDArray

from mqc_cirq.circuits.oracles.base import Marker
from mqc_cirq.display import Progress, no_progress
from mqc_cirq.engines.base import State
from mqc_cirq.engines.events import Events, EventSource, Unravelling
from mqc_cirq.engines.fused_kernels import (
    Layout,
    Sites,
    Slice,
    observe_trajectories,
    run_trajectory,
)
from mqc_cirq.engines.trajectories import CompiledAttempt, TrajectorySimulator
from mqc_cirq.limits import available_cores, available_memory
from mqc_cirq.noise.models import GlobalDepolarizing
from mqc_cirq.noise.noise import Noise
from mqc_cirq.schedule.dynamics import half_slice_phases, probe_rotation, reflection_kicks
from mqc_cirq.schedule.step import SliceAngles, Step

_SECONDS_WORTH_A_THREAD = 2e-3


class FusedSimulator(TrajectorySimulator):
    name = "fused"

    def __init__(self, marker: Marker, noise: Noise, progress: Progress = no_progress) -> None:
        super().__init__(marker, noise, progress)
        self.layout = lru_cache(maxsize=32 if self.qubits < 20 else 1)(self._sort_into_classes)

    @classmethod
    def refusal(cls, marker: Marker, noise: Noise) -> str | None:
        if marker.work_qubits:
            return "an oracle with work qubits"
        if len(marker.qubits) > 31:
            return "more than 31 qubits"
        return "noise on gates" if noise.circuit_noise else None

    @classmethod
    def memory(cls, marker: Marker) -> float:
        return 96 * 2.0 ** len(marker.qubits)

    def seconds(self, step: Step) -> float:
        passes = 1 + step.slices * min(1.0, self.rates.sum())
        per_slice = 3e-8 * (4 if (self.sites.quiet[1] == 1).all() else 4 * self.qubits)
        return step.slices * per_slice + passes * (1e-6 + 2.5e-9 * 2**self.qubits)

    def _batch_size(self, step: Step) -> int:
        return min(max(int(0.5 / self.seconds(step)), 8), 50_000)

    @cached_property
    def sites(self) -> Sites:
        quiet, rates = np.ones((self.qubits, 2)), np.zeros(self.qubits)
        kraus, depends = np.zeros((self.qubits, 4, 2, 2)), np.zeros(self.qubits, dtype=bool)
        for is_probe, qubits in ((True, slice(1)), (False, slice(1, None))):
            if channels := self.noise.slice_channels(is_probe):
                channel = Unravelling.of(channels)
                rates[qubits], depends[qubits] = channel.rate, channel.chances is None
                kraus[qubits, : len(channel.kraus)] = channel.kraus.real
                if channel.quiet is not None:
                    quiet[qubits] = channel.quiet.diagonal().real
        spans = [model.qubits(self.qubits) for model in self.noise.of_kind(GlobalDepolarizing)]
        ends = np.array([(span.start, span.stop) for span in spans], dtype=np.int64).reshape(-1, 2)
        return Sites(quiet, rates, kraus, depends, ends)

    @cached_property
    def rates(self) -> NDArray[np.float64]:
        return np.r_[self.sites.rates, [m.p for m in self.noise.of_kind(GlobalDepolarizing)]]

    def _sort_into_classes(self, source: int, target: int) -> tuple[Layout, NDArray[np.int16]]:
        """The layout, and a shell from each class. Damping also sorts by the number of 1s."""
        shells, width = self.sets.register_shells, self.grid.qubits
        on_zero, on_one = self.sites.quiet[1]
        ones = np.zeros(1, dtype=np.uint8)
        for _ in range(width):
            ones = np.r_[ones, ones + np.uint8(on_zero != on_one)]
        group = (shells >= 0).astype(np.uint8) + (shells >= source) + (shells >= target)
        classes = group * np.uint8(width + 1) + ones
        index_of_column = np.argsort(classes, kind="stable").astype(np.uint32)
        column_of_index = np.empty_like(index_of_column)
        column_of_index[index_of_column] = np.arange(len(classes), dtype=np.uint32)
        bounds = np.unique(np.r_[0, np.cumsum(np.bincount(classes))])
        members = index_of_column[bounds[:-1]]
        damping = on_zero ** (width - ones[members]) * on_one ** ones[members]
        in_uniform = (shells[members] >= 0) / self.grid.size
        return Layout(index_of_column, column_of_index, bounds, in_uniform, damping), shells[
            members
        ]

    def _compile(self, step: Step, angles: SliceAngles) -> CompiledAttempt:
        return _FusedAttempt(self, step, angles)


class _FusedAttempt(CompiledAttempt):
    def __init__(self, engine: FusedSimulator, step: Step, angles: SliceAngles) -> None:
        self._engine, self._step = engine, step
        self._layout, self._shells = engine.layout(step.source.index, step.target.index)
        phases, rotation = (
            half_slice_phases(angles, step, self._shells).T,
            probe_rotation(angles.mixing),
        )
        head = np.ascontiguousarray(phases[:, :, None] * rotation)
        tail = np.ascontiguousarray(rotation * phases[:, None, :])
        self._slice = Slice(head, tail, reflection_kicks(angles), step.slices)
        self.source = EventSource(engine.rates, step.slices)

    def run(self, state: State, events: Events, rng: Generator) -> State:
        columns = state[:, self._layout.index_of_column, 0]
        rows = np.stack([columns[0].real, columns[0].imag, columns[1].real, columns[1].imag])
        setting = self._layout, self._slice, self._engine.sites
        rows = run_trajectory(rows, np.empty_like(rows), *setting, events[0], _dice(events, rng))
        return (rows[0::2] + 1j * rows[1::2])[:, self._layout.column_of_index, None]

    def observe(self, probe_bit: int, events: Events, rng: Generator) -> NDArray[np.float64]:
        start = np.zeros((4, len(self._shells)))
        start[2 * probe_bit] = self._step.start.on_shells(self._shells)
        goal = self._step.goal.on_shells(self._shells)
        setting = start, goal, self._layout, self._slice, self._engine.sites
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
        worthwhile = trajectories * self._engine.seconds(self._step) / _SECONDS_WORTH_A_THREAD
        threads = min(available_cores(), trajectories, int(worthwhile))
        if threads > 1:  # each has two states of its own
            threads = min(threads, available_memory() // (64 * 2**self._engine.qubits))
        return max(threads, 1)


def _dice(events: Events, rng: Generator) -> NDArray[np.int64]:
    """A random number for each event, drawn here so that threads cannot change the result."""
    return rng.integers(2**62, size=len(events.positions))
