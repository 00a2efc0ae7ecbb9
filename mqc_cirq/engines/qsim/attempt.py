"""Running an attempt's trajectories on qsim.

They are all the same up to their first event (a possible quantum jump), so that part is run once.
"""

import copy
import itertools
from collections.abc import Callable, Sequence
from typing import Self

import numpy as np
from numpy.random import Generator

from mqc_cirq.arrays import Integers, Real
from mqc_cirq.engines.qsim.core import Amplitudes, Backend, MatrixOp, Vector, normalized
from mqc_cirq.engines.qsim.gate_tree import GateTree
from mqc_cirq.engines.qsim.slice import SliceGates
from mqc_cirq.engines.trajectories.jumps import Events, EventSource
from mqc_cirq.engines.trajectories.simulator import TrajectorySimulator
from mqc_cirq.engines.trajectories.states import GateSequence, HostAttempt, Idle
from mqc_cirq.programs.instructions import Kind
from mqc_cirq.programs.program import Program

_SLICES_BETWEEN_NORMS = 256
Tick = Callable[[int], None] | None


class QsimSegment:
    """A run of equal slices, translated for qsim.

    Each slice is noiseless `gates`, if any, and then the `noisy` gates or channels. Between slices
    that have no jump, gates are merged. So a state is kept *inside* a slice: at the point where
    only `gates.last` and `noisy` are still to come.
    """

    def __init__(self, gates: SliceGates, noisy: GateTree, slices: int, backend: Backend) -> None:
        self.noisy, self.slices, self.sites = noisy, slices, max(len(noisy.rates), 1)
        self._first, self._last = backend.translate(gates.first), backend.translate(gates.last)
        self._again = (backend.translate_for_reuse if gates.reused else backend.translate)(
            gates.again
        )
        self._backend, self._since_phase = backend, gates.since_phase
        self._turns: Sequence[MatrixOp] = ()

    def turned(self, angles: Real) -> Self:
        """A copy in which slice k turns the probe about Z by a further `angles[k]`."""
        phases = np.exp(0.5j * np.outer(angles, [1, -1]))[:, None, :]
        matrices = (self._since_phase * phases) @ self._since_phase.conj().T
        other = copy.copy(self)
        other._turns = [MatrixOp(matrix, (0,)) for matrix in matrices]
        return other

    def between(self, start: int, stop: int) -> Self:
        """A copy with only the slices from `start` up to `stop`. There must be at least one."""
        other, start = copy.copy(self), max(start, 0)
        other.slices, other._turns = min(stop, self.slices) - start, self._turns[start:]
        return other

    def _turn(self, state: Vector, at: int) -> Vector:
        return self._backend.translate([self._turns[at]])(state) if self._turns else state

    def enter(self, state: Vector, at: int = 0) -> Vector:
        """Apply the opening gates of slice number `at`, to a state from just before that slice.

        The state is left *inside* the slice, where `without_jumps` and `finish` take it up.
        """
        return self._turn(self._first(state), at)

    def without_jumps(self, state: Vector, start: int, stop: int, tick: Tick = None) -> Vector:
        """Take a state from a point in slice `start` to that in slice `stop`, with no jump.

        That point is where `enter` leaves a state. `tick` is told how many slices have been
        reached.
        """
        for done in range(start + 1, stop + 1):
            state = self._turn(self._again(state), done)
            if done % _SLICES_BETWEEN_NORMS == 0:
                state = normalized(state)
            if tick:
                tick(done + 1)
        return state

    def finish(
        self, state: Vector, inside: int, events: list[int], rng: Generator, tick: Tick = None
    ) -> Vector:
        """The state at the end of the segment, from where `enter` leaves it in slice `inside`.

        `events` are the places of possible quantum jumps, in rising order, counted along the
        segment. `tick` is told how many slices have been reached.
        """
        jumped = {
            at: [position % self.sites for position in group]
            for at, group in itertools.groupby(events, lambda position: position // self.sites)
        }
        for at in sorted({*jumped, self.slices - 1}):
            state = self._last(self.without_jumps(state, inside, at, tick))
            state = normalized(self.noisy.run(state, jumped.get(at, ()), rng))
            if at < self.slices - 1:
                state, inside = self.enter(state, at + 1), at + 1
        return state


class _WithoutEvents(Idle[Amplitudes]):
    """Some consecutive slices of an attempt, run along the trajectory that has no quantum jump."""

    def __init__(self, segments: Sequence[QsimSegment]) -> None:
        self._segments = segments

    def run(self, state: Amplitudes, events: Integers, rng: Generator) -> Amplitudes:
        vector = state.coordinates()
        for segment in self._segments:
            vector = segment.finish(segment.enter(vector), 0, [], rng)
        return state.with_coordinates(vector)


class QsimAttempt(HostAttempt[Amplitudes]):
    """All the slices of one attempt, translated for qsim, as one `QsimSegment` after another."""

    def __init__(
        self,
        simulator: TrajectorySimulator[Amplitudes],
        program: Program,
        translate: Callable[[Program], Sequence[QsimSegment]],
    ) -> None:
        self.program, self._step, self._simulator = program, program.step, simulator
        self._translate, self._segments = translate, translate(program)
        self.source = EventSource([(each.noisy.rates, each.slices) for each in self._segments])
        self._starts = self.source.starts.tolist()

    def detuned(self, offsets: Real) -> Self:
        if Kind.GATE_NOISE in self.program.kinds:  # ω is among the gates, and a device compiles it
            detuned = self.program.detuned_by_slice(offsets)
            return type(self)(self._simulator, detuned, self._translate)
        ends = np.cumsum([each.slices for each in self._segments])
        angles = np.split(offsets * self.program.slice_times, ends[:-1])
        other = copy.copy(self)
        other._segments = list(map(QsimSegment.turned, self._segments, angles))
        return other

    def between(self, start: int, stop: int) -> GateSequence[Amplitudes]:
        firsts = itertools.accumulate((each.slices for each in self._segments), initial=0)
        return _WithoutEvents(
            [
                each.between(start - first, stop - first)
                for each, first in zip(self._segments, firsts, strict=False)
                if start < first + each.slices and first < stop
            ]
        )

    def _ticker(self, segment: int) -> Tick:
        before = sum(each.slices for each in self._segments[:segment])
        label, total = f"step {self._step.index}", self._step.slices
        return lambda done: self._simulator.progress(label, before + done, total)

    def _finish(
        self,
        state: Vector,
        place: tuple[int, int],
        events: Integers,
        rng: Generator,
        shown: bool = False,
    ) -> Vector:
        """The state at the attempt's end, from partway through the (segment, slice) `place`.

        `events` are the places of possible quantum jumps, counted along the attempt. Progress is
        reported if `shown`.
        """
        (first, inside), positions = place, events.tolist()
        for k, segment in enumerate(self._segments[first:], first):
            if k > first:
                state, inside = segment.enter(state), 0
            low, high = self._starts[k : k + 2]
            own = [position - low for position in positions if low <= position < high]
            state = segment.finish(state, inside, own, rng, self._ticker(k) if shown else None)
        return state

    def run(self, state: Amplitudes, events: Integers, rng: Generator) -> Amplitudes:
        vector = self._segments[0].enter(state.coordinates())
        return state.with_coordinates(self._finish(vector, (0, 0), events, rng, shown=True))

    def _departure(self, events: Integers) -> tuple[int, int]:
        """The (segment, slice) at which a trajectory leaves the one that has no quantum jump.

        That is where the first of its `events` falls or, if it has none, the attempt's last slice.
        """
        if not len(events):
            return len(self._segments) - 1, self._segments[-1].slices - 1
        k = int(np.searchsorted(self.source.starts, events[0], "right")) - 1
        return k, (int(events[0]) - self._starts[k]) // self._segments[k].sites

    def observe(self, probe_bit: int, events: Events, rng: Generator) -> Real:
        simulator, shells = self._simulator, self._simulator.sets.register_shells
        start = Amplitudes.of(probe_bit, self._step.start.on_shells(shells), simulator.qubits).array
        goal, outcomes = self._step.goal.on_shells(shells), np.empty((len(events), 2, 2))
        shared, at, inside = self._segments[0].enter(start.ravel()), 0, 0
        for place, k in sorted((self._departure(events[k]), k) for k in range(len(events))):
            while at < place[0]:
                shared = self._segments[at].finish(shared, inside, [], rng)
                at, inside = at + 1, 0
                shared = self._segments[at].enter(shared)
            tick = None if len(events[k]) else self._ticker(at)
            shared, inside = (
                self._segments[at].without_jumps(shared, inside, place[1], tick),
                place[1],
            )
            end = self._finish(shared, place, events[k], rng).reshape(start.shape)
            outcomes[k, :, 0] = (end.real**2 + end.imag**2).sum(axis=(1, 2), dtype=float)
            outcomes[k, :, 1] = (np.abs(np.einsum("j,pjw->pw", goal, end)) ** 2).sum(axis=1)
        return outcomes / outcomes[:, :, :1].sum(axis=1, keepdims=True)
