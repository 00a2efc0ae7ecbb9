"""The exact engine for any N, where the noise treats all the points of a shell alike."""

import math
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property, lru_cache, partial, reduce

import numpy as np
from numpy.random import Generator
from numpy.typing import NDArray

from mqc_cirq.arrays import Real
from mqc_cirq.engines.base import DECAY, Engine, Setup, State, draw
from mqc_cirq.engines.exact.shell_batches import NoisySlices, after_unitary
from mqc_cirq.engines.exact.simulator import Map, MixedSimulator, conjugated
from mqc_cirq.engines.tally import Tally
from mqc_cirq.programs.instructions import Kind
from mqc_cirq.programs.program import Program
from mqc_cirq.shells.basis import Basis
from mqc_cirq.shells.propagator import stacked_segments
from mqc_cirq.shells.step import Segment, Step

_CHANNELS = {Kind.PROBE_CHANNEL, Kind.ROTATION, Kind.PROBE_SCRAMBLE, Kind.REGISTER_SCRAMBLE}


@dataclass(frozen=True)
class ShellEngine(Engine):
    """One state for each shell: exact at any size, where noise treats a shell's points alike."""

    name, exact = "shells", True
    takes = frozenset({*_CHANNELS, Kind.MISREADING, Kind.BAD_RESET, Kind.RANDOM_DETUNING})

    def memory(self, qubits: int) -> float:
        return 0.0

    def simulator(self, setup: Setup) -> "ShellSimulator":
        return ShellSimulator(self, setup)


class ShellSimulator(MixedSimulator):
    """The basis has the uniform state of each shell.

    Global depolarising also fills the padding and the rest of each shell, evenly. Those states are
    orthogonal to |ψ⟩ and all evolve alike, so one more basis state stands for each such part.
    """

    def __init__(self, engine: Engine, setup: Setup, only: Step | None = None) -> None:
        """With `only`, shells that this one step does not tell apart are merged."""
        super().__init__(engine, setup)
        sizes = self.sets.shell_sizes
        self._shells = Basis.of_steps([only]) if only else Basis(np.arange(len(sizes)), sizes)
        self._unitary = not self.kinds & _CHANNELS
        self._cached_map = lru_cache(maxsize=32)(self._build_map)
        self._members: dict[int, NDArray[np.intp]] = {}

    @cached_property
    def basis(self) -> Basis:
        if Kind.REGISTER_SCRAMBLE not in self.kinds:
            return self._shells
        shells, sizes = self._shells.shells, self._shells.sizes
        return Basis(np.r_[shells, shells, -1], np.r_[sizes, 0 * sizes, 0])

    @property
    def _dimensions(self) -> tuple[int, ...]:
        return 2, len(self.basis.shells)

    @cached_property
    def _multiplicities(self) -> Real:
        sizes, padding = self._shells.sizes, 2**self.grid.qubits - self.grid.size
        return np.r_[np.minimum(sizes, 1), np.maximum(sizes - 1, 0), float(padding)]

    def _costs(self, segment: Segment) -> tuple[float, float]:
        """Rough seconds to go slice by slice, and to square the slice's superoperator."""
        width = 2 * len(self.basis.shells)
        one_slice = 6e-5 + 1e-9 * width**3
        squaring = width**2 * one_slice + 3e-10 * width**6 * math.log2(segment.slices + 1)
        return segment.slices * one_slice, squaring if width <= 48 else math.inf

    def seconds(self, step: Step) -> float:
        each = 1e-3 if self._unitary else sum(min(self._costs(part)) for part in step.segments)
        return (2 * self._detunings(self.program(step)) + 1) * each

    def decay(self, step: Step, trajectories: int, rng: Generator) -> Tally:
        merged = ShellSimulator(self.engine, self.setup, only=step)
        return MixedSimulator.decay(merged, step, trajectories, rng)

    def decays(self, settings: Sequence[Step], trajectories: int, rng: Generator) -> list[Tally]:
        if len(settings) == 1:
            return super().decays(settings, trajectories, rng)
        programs, groups = list(map(self._program, settings)), defaultdict(list)
        for position, program in enumerate(programs):
            start, goal = program.step.start, program.step.goal
            # Weights reach the slices through the segments, so they need not be shared.
            sets = [(each.level.index, each.level.marked, each.angle) for each in (start, goal)]
            groups[*sets, program.instructions].append(position)
        tallies: dict[int, Tally] = {}
        for positions in groups.values():
            merged = ShellSimulator(self.engine, self.setup, only=settings[positions[0]])
            found = merged._decays_together([programs[position] for position in positions])
            tallies |= dict(zip(positions, found, strict=True))
        return [tallies[position] for position in range(len(settings))]

    def _decays_together(self, programs: Sequence[Program]) -> list[Tally]:
        """`decay` for programs that differ only in their segments."""
        first, segments = programs[0], stacked_segments([each.segments for each in programs])
        start = self._badly_reset(self._pure(self.basis.state(first.step.start)), first)
        after = (
            partial(after_unitary, self.basis)
            if self._unitary
            else NoisySlices(self.basis, self._after_slice(first)).after
        )
        ends = np.zeros((len(programs), *start.shape), complex)
        for shift, weight in self._quadrature(max(programs, key=lambda each: each.step.time)):
            detuned = [replace(each, omega=each.omega + shift) for each in segments]
            ends += weight * after(first.step, detuned, start)
        decayed, goal = (
            np.einsum("npjpk,p->njk", ends, self._reads_decay).real,
            self.basis.state(first.step.goal),
        )
        rows = np.transpose([np.einsum("njj->n", decayed), decayed @ goal @ goal])
        blank = Tally.exact(DECAY, [0, 0])
        return [replace(blank, certain=row) for row in rows]

    def _attempt_map(self, program: Program) -> Map:
        return self._cached_map(program)

    def _build_map(self, program: Program) -> Map:
        if self._unitary:
            unitary = self.basis.attempt_unitary(program.step, program.segments)
            return partial(conjugated, unitary=unitary)
        maps = [self._segment_map(program, segment) for segment in program.segments]
        return lambda start: reduce(lambda state, each: each(state), maps, start)

    def _segment_map(self, program: Program, segment: Segment) -> Map:
        unitary = self.basis.slice_unitary(program.step, segment.angles)
        noise = self._after_slice(program)

        def slices(state: State, count: int = segment.slices) -> State:
            for _ in range(count):
                state = noise(conjugated(state, unitary))
            return state

        stepping, squaring = self._costs(segment)
        if stepping < squaring:
            return slices
        units = np.eye(unitary.size, dtype=complex).reshape(-1, *self._dimensions * 2)
        one_slice = np.array([slices(unit, 1).ravel() for unit in units]).T
        whole = np.linalg.matrix_power(one_slice, segment.slices)
        return lambda state: (whole @ state.ravel()).reshape(state.shape)

    def _shell_weights(self, state: State) -> Real:
        """The weight of the padding, and then of each shell."""
        return np.bincount(self.basis.shells + 1, self._populations(state)).astype(float)

    def register_probabilities(self, state: State) -> Real:
        sizes = np.r_[2**self.grid.qubits - self.grid.size, self.sets.shell_sizes]
        return (self._shell_weights(state) / np.maximum(sizes, 1))[self.sets.register_shells + 1]

    def _sample_register(self, state: State, rng: Generator) -> int:
        shell = draw(self._shell_weights(state), rng) - 1
        if shell < 0:
            return int(rng.choice(np.flatnonzero(self.sets.register_shells < 0)))
        if shell not in self._members:
            self._members[shell] = np.flatnonzero(self.sets.shells == shell)
        return self.grid.register_index(int(rng.choice(self._members[shell])))
