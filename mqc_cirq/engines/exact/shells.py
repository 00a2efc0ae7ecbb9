"""The exact engine for any N, where the noise treats all the points of a shell alike."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property, lru_cache, partial

import numpy as np
from numpy.random import Generator
from numpy.typing import NDArray

from mqc_cirq.arrays import Real, apply_on_axes
from mqc_cirq.engines.base import DECAY, Engine, Setup, State, draw
from mqc_cirq.engines.exact.simulator import ExactSimulator
from mqc_cirq.engines.tally import Tally
from mqc_cirq.programs.instructions import SYMMETRIC, Kind
from mqc_cirq.programs.kraus import composed
from mqc_cirq.programs.program import Program
from mqc_cirq.shells.basis import Basis
from mqc_cirq.shells.liouville import Map, NoisyPropagator, conjugated, segment_work
from mqc_cirq.shells.propagator import attempt_unitary, stacked
from mqc_cirq.shells.step import Step

_CHANNELS = {Kind.PROBE_CHANNEL, Kind.ROTATION, Kind.GLOBAL_ON_PROBE, Kind.GLOBAL_ON_REGISTER}


@dataclass(frozen=True)
class ShellEngine(Engine):
    """One state for each shell: exact at any size, where noise treats a shell's points alike."""

    name, exact = "shells", True
    takes = SYMMETRIC | {Kind.ROTATION}

    def memory(self, qubits: int) -> float:
        return 0.0

    def simulator(self, setup: Setup) -> "ShellSimulator":
        return ShellSimulator(self, setup)


class ShellSimulator(ExactSimulator):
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
        if Kind.GLOBAL_ON_REGISTER not in self.kinds:
            return self._shells
        shells, sizes = self._shells.shells, self._shells.sizes
        return Basis(np.r_[shells, shells, -1], np.r_[sizes, 0 * sizes, 0])

    @cached_property
    def _multiplicities(self) -> Real:
        sizes, padding = self._shells.sizes, 2**self.grid.qubits - self.grid.size
        return np.r_[np.minimum(sizes, 1), np.maximum(sizes - 1, 0), float(padding)]

    def work(self, step: Step) -> float:
        each = (
            1e-3
            if self._unitary
            else sum(min(segment_work(self.basis, part.slices)) for part in step.segments)
        )
        return (2 * self._detunings(self.program(step)) + 1) * each

    def decay(self, step: Step, trajectories: int, rng: Generator) -> Tally:
        return self.decays([step], trajectories, rng)[0]

    def decays(self, settings: Sequence[Step], trajectories: int, rng: Generator) -> list[Tally]:
        programs, groups = list(map(self._program, settings)), defaultdict(list)
        for position, program in enumerate(programs):
            start, goal = program.step.start, program.step.goal
            # Weights reach the slices through the segments, so they need not be shared.
            sets = [(each.level.index, each.level.marked, each.angle) for each in (start, goal)]
            groups[*sets, program.instructions].append(position)
        rows = np.empty((len(settings), len(DECAY)))
        for positions in groups.values():
            program = max((programs[k] for k in positions), key=lambda each: each.step.time)
            if len(positions) > 1:
                stack = stacked([programs[k].segments for k in positions])
                program = replace(program, segments=tuple(stack))
            merged = ShellSimulator(self.engine, self.setup, only=program.step)
            rows[positions] = merged._outcomes(program, rng)
        blank = Tally.exact(DECAY, [0, 0])
        return [replace(blank, certain=row) for row in rows]

    def _channels(self, program: Program) -> Map:
        if not program.channel_runs:
            return lambda state: state
        [(_, channels)] = program.channel_runs
        matrix = composed(channels).reshape(4, 4)
        return lambda state: apply_on_axes(matrix, [state.ndim - 4, state.ndim - 2], state)

    def _attempt_map(self, program: Program) -> Map:
        is_stacked = np.ndim(program.segments[0].slices)
        return (self._build_map if is_stacked else self._cached_map)(program)

    def _build_map(self, program: Program) -> Map:
        step, segments = program.step, program.segments
        if self._unitary:
            return partial(conjugated, unitary=attempt_unitary(self.basis, step, segments))
        return NoisyPropagator(self.basis, self._after_slice(program)).attempt(step, segments)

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
