"""The default engine: the circuit's gates on qsim, one trajectory at a time."""

import itertools
from collections.abc import Callable
from functools import cached_property

import numpy as np
from numpy.random import Generator
from numpy.typing import NDArray

from mqc_cirq.circuits.evolution import slice_operations
from mqc_cirq.circuits.gates import PrepareGrid, expand
from mqc_cirq.circuits.oracles.base import Marker
from mqc_cirq.circuits.oracles.cubes import CubeMarker
from mqc_cirq.engines.base import State
from mqc_cirq.engines.events import Events, EventSource
from mqc_cirq.engines.qsim_program import MatrixOp, Program, Vector, matrix_op, normalized
from mqc_cirq.engines.qsim_slice import (
    NoisyStretch,
    Site,
    SliceGates,
    gates_and_sites,
    merged_gates,
    quiet_operations,
    slice_sites,
)
from mqc_cirq.engines.trajectories import CompiledAttempt, TrajectorySimulator
from mqc_cirq.limits import require_memory
from mqc_cirq.noise.noise import Noise
from mqc_cirq.schedule.step import SliceAngles, Step

_SLICES_BETWEEN_NORMS = 256
_BYTES_PER_OPERATION = 3000


class QsimSimulator(TrajectorySimulator):
    name = "qsim"

    @classmethod
    def refusal(cls, marker: Marker, noise: Noise) -> str | None:
        return None

    @classmethod
    def memory(cls, marker: Marker) -> float:
        return 96 * 2.0 ** len(marker.qubits)

    def _gates_in_slice(self, step: Step) -> float:
        """A rough count of the gates that pass over the whole state."""
        dense = 4.0 * self.qubits
        if self.marker.work_qubits:
            dense += 8 * min(self.grid.size * self.qubits, self.qubits**3)
        if not self.noise.circuit_noise:
            return dense
        if self.qubits <= 8 or not isinstance(self.marker, CubeMarker):
            return dense + 12 * 2 ** min(self.qubits, 10)
        cubes = len(self.marker.cubes(step.source.index)) + len(self.marker.cubes(step.index))
        return dense + 2 * (cubes + 1) * 60 * self.qubits**2

    def seconds(self, step: Step) -> float:
        return step.slices * self._gates_in_slice(step) * (3e-6 + 2e-10 * 2**self.qubits)

    def _batch_size(self, step: Step) -> int:
        return min(max(int(2 / self.seconds(step)), 16), 4096)

    @cached_property
    def _slice_sites(self) -> list[Site]:
        return slice_sites(self.noise, self.qubits)

    @cached_property
    def _preparation(self) -> NoisyStretch:
        gates = [PrepareGrid(self.grid.shape).on(*self.marker.register)]
        noise = self.noise.circuit_noise
        operations = noise.noisy(gates, self.marker.qubits) if noise else expand(gates)
        return NoisyStretch(list(gates_and_sites(operations)), self.qubits)

    def prepare(self, rng: Generator) -> State:
        zero = np.eye(1, 2**self.qubits, dtype=np.complex64)[0]
        struck = EventSource(self._preparation.rates, 1).draw(1, rng)[0]
        state = normalized(self._preparation.run(zero, struck.tolist(), rng))
        return self._flip(state.reshape(2, 2**self.grid.qubits, -1))

    def _compile(self, step: Step, angles: SliceAngles) -> CompiledAttempt:
        items: list[MatrixOp | Site] = [*self._slice_sites]
        between = quiet_operations(items)
        # Merging inverts the probe's quiet operator, which strong damping makes nearly singular.
        mergeable = not between or max(site.rate for site in self._slice_sites) < 0.5
        if self.noise.circuit_noise:
            require_memory(
                self._gates_in_slice(step) * _BYTES_PER_OPERATION,
                f"a slice of {self.qubits} qubits in one- and two-qubit gates",
                "use placement=slice, a later step or a smaller grid",
            )
            clean = slice_operations(self.marker, step, angles)
            items[:0] = gates_and_sites(self.noise.circuit_noise.noisy(clean, self.marker.qubits))
            gates = SliceGates([], quiet_operations(items), [])
        elif isinstance(self.marker, CubeMarker) and mergeable:
            gates = merged_gates(self.marker, step, angles, between)
        else:
            body = [matrix_op(op) for op in expand(slice_operations(self.marker, step, angles))]
            gates = SliceGates(body, between + body, [])
        return _QsimAttempt(self, step, gates, NoisyStretch(items, self.qubits))


class _QsimAttempt(CompiledAttempt):
    """Each slice is a noiseless body, which may be empty, and then a noisy stretch."""

    def __init__(
        self, engine: QsimSimulator, step: Step, gates: SliceGates, noisy: NoisyStretch
    ) -> None:
        self._engine, self._step, self._noisy = engine, step, noisy
        self._first = Program(gates.first, engine.qubits)
        self._again = Program(gates.again, engine.qubits)
        self._last = Program(gates.last, engine.qubits)
        self._sites = max(len(noisy.rates), 1)
        self.source = EventSource(noisy.rates, step.slices)

    def _quiet_slices(
        self, state: Vector, start: int, stop: int, tick: Callable[[int], None] | None
    ) -> Vector:
        """From inside slice `start`, just before `last`, to the same place in slice `stop`."""
        for done in range(start + 1, stop + 1):
            state = self._again(state)
            if done % _SLICES_BETWEEN_NORMS == 0:
                state = normalized(state)
            if tick:
                tick(done + 1)
        return state

    def _finish(
        self,
        state: Vector,
        inside: int,
        events: NDArray[np.int64],
        rng: Generator,
        tick: Callable[[int], None] | None = None,
    ) -> Vector:
        """From inside a slice, as above, to the end of the attempt."""
        final = self._step.slices - 1
        struck = {
            at: [position % self._sites for position in group]
            for at, group in itertools.groupby(events.tolist(), lambda p: p // self._sites)
        }
        for at in sorted({*struck, final}):
            state = self._last(self._quiet_slices(state, inside, at, tick))
            state = normalized(self._noisy.run(state, struck.get(at, ()), rng))
            if at < final:
                state, inside = self._first(state), at + 1
        return state

    def _tick(self, done: int) -> None:
        self._engine.progress(f"step {self._step.index}", done, self._step.slices)

    def run(self, state: State, events: Events, rng: Generator) -> State:
        vector = np.ascontiguousarray(state, dtype=np.complex64).ravel()
        return self._finish(self._first(vector), 0, events[0], rng, self._tick).reshape(state.shape)

    def observe(self, probe_bit: int, events: Events, rng: Generator) -> NDArray[np.float64]:
        engine, final = self._engine, self._step.slices - 1
        start = engine.product_state(
            probe_bit, self._step.start.on_shells(engine.sets.register_shells)
        )
        goal = self._step.goal.on_shells(engine.sets.register_shells)
        departures = [
            e[0] // self._sites if len(e := events[k]) else final for k in range(len(events))
        ]
        outcomes = np.empty((len(events), 2, 2))
        # One error-free state walks ahead, and each trajectory leaves it at its first event.
        shared, inside = self._first(start.astype(np.complex64).ravel()), 0
        for k in np.argsort(departures, kind="stable"):
            tick = None if len(events[k]) else self._tick
            shared, inside = self._quiet_slices(shared, inside, departures[k], tick), departures[k]
            end = self._finish(shared, inside, events[k], rng).reshape(start.shape)
            outcomes[k, :, 0] = engine._probe_weights(end)
            outcomes[k, :, 1] = (np.abs(np.einsum("j,pjw->pw", goal, end)) ** 2).sum(axis=1)
        return outcomes / outcomes[:, :, :1].sum(axis=1, keepdims=True)
