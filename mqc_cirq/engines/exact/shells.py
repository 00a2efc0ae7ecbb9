"""The engines `shells` and `twirled`, whose cost does not depend on the number of points.

A shell is the points that are in one threshold's set and not in the next. The slices treat all the
points of a shell alike, so the density matrix needs only one basis state for each shell.
"""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property, lru_cache, partial, reduce

import numpy as np
from numpy.random import Generator
from numpy.typing import NDArray

from mqc_cirq.arrays import Complex, Real, apply_on_axes
from mqc_cirq.engines.base import DECAY, Engine, Setup, State, draw
from mqc_cirq.engines.exact.simulator import ExactSimulator
from mqc_cirq.engines.exact.twirl import register_channels, regrouped
from mqc_cirq.engines.notes import CHECKED_ERRORS
from mqc_cirq.engines.tally import Tally
from mqc_cirq.errors import advise
from mqc_cirq.programs.instructions import SYMMETRIC, Channel, Kind
from mqc_cirq.programs.kraus import composed
from mqc_cirq.programs.program import ChannelRun, Program
from mqc_cirq.shells.basis import Basis
from mqc_cirq.shells.liouville import Map, NoisyPropagator, conjugated, segment_work
from mqc_cirq.shells.propagator import attempt_unitary, stacked
from mqc_cirq.shells.step import Step

_CROWDED_ERRORS = 0.5  # on one qubit
_CHANNELS = {
    Kind.REGISTER_CHANNEL,
    Kind.PROBE_CHANNEL,
    Kind.ROTATION,
    Kind.GLOBAL_ON_PROBE,
    Kind.GLOBAL_ON_REGISTER,
}


@dataclass(frozen=True)
class ShellEngine(Engine):
    """Exact at any size, for noise that treats all the points of a shell alike, as on the probe."""

    name, exact = "shells", True
    takes = SYMMETRIC | {Kind.ROTATION, Kind.SAMPLED_SETS}

    def memory(self, qubits: int) -> float:
        return 0.0

    def simulator(self, setup: Setup) -> "ShellSimulator":
        return ShellSimulator(self, setup)


@dataclass(frozen=True)
class TwirledEngine(ShellEngine):
    """An approximate engine for noise on register qubits, at a cost that does not depend on N.

    After each error the state is twirled: averaged over permutations of the points in each shell.
    That is exact for one error, and an approximation from the second on.
    """

    name, approximate = "twirled", True
    takes = SYMMETRIC | {Kind.REGISTER_CHANNEL, Kind.SAMPLED_SETS}


class ShellSimulator(ExactSimulator):
    """Evolves a density matrix in the basis of the shells' uniform superpositions.

    A *class* is a shell, or several shells that one step cannot tell apart. Its *mean* is the
    uniform superposition of its points, and its *residual* is all its states that are orthogonal to
    that. Noise on the register fills each residual, and the padding, evenly. Those states are
    orthogonal to |ψ⟩ and all evolve alike, so one more basis state stands for each residual.
    """

    def __init__(self, engine: Engine, setup: Setup, bounds: tuple[int, ...] | None = None) -> None:
        """Set up the simulator, merging neighbouring shells into groups if `bounds` is given.

        `bounds` has the first shell of each group. By default every shell is kept apart.
        """
        super().__init__(engine, setup)
        self._bounds = bounds or tuple(range(len(self.sets.sizes)))
        self._unitary = not self.kinds & _CHANNELS
        # A pass may keep to each step's own few classes, unless its result must be exact.
        is_exact = self.sets.method == "table" and not engine.approximate
        self._by_step = not (self._unitary or is_exact or bounds)
        self._mixed = Kind.GLOBAL_ON_REGISTER in self.kinds or not (self._unitary or is_exact)
        padding = (2**self.grid.qubits - self.grid.size) * self._mixed
        sizes = np.r_[padding, -np.diff([*(self.sets.sizes[k] for k in self._bounds), 0])]
        self._shells, self._sizes = np.r_[-1, self._bounds][sizes > 0], sizes[sizes > 0]
        self._cached_map = lru_cache(maxsize=64)(self._build_map)
        self._cached_noise = lru_cache(maxsize=8)(self._build_channels)
        self._merged = lru_cache(maxsize=256)(partial(ShellSimulator, engine, setup))
        self._members: dict[int, NDArray[np.intp]] = {}

    @cached_property
    def basis(self) -> Basis:
        if not self._mixed:
            return Basis(self._shells, self._sizes)
        return Basis(np.tile(self._shells, 2), np.r_[self._sizes, 0 * self._sizes])

    @cached_property
    def _multiplicities(self) -> Real:
        return np.r_[np.ones(len(self._sizes)), self._sizes - 1.0]

    def _of_step(self, step: Step) -> "ShellSimulator":
        """A smaller simulator, in which the shells that `step` treats alike are merged.

        At most three groups are left: outside the old set, in the old set only, and in the new set.
        """
        return self._merged(tuple(sorted({0, step.source.index, step.target.index})))

    def work(self, step: Step) -> float:
        basis = (self._of_step(step) if self._by_step else self).basis
        parts = (min(segment_work(basis, part.slices)) for part in step.segments)
        return (2 * self._detunings(self.program(step)) + 1) * (
            1e-3 if self._unitary else sum(parts)
        )

    def require_feasible(self, steps: Sequence[Step], repeats: float = 1) -> None:
        super().require_feasible(steps, repeats)
        errors = np.zeros(self.qubits)
        for program in map(self.program, steps):
            for each in program.every(Channel):
                errors[each.qubits[0]] += program.slices * each.kraus.infidelity
        if errors[1:].max(initial=0) > max(_CROWDED_ERRORS, errors[1:].sum() / 3.5):
            advise(
                "most errors fall on one to three qubits, where two can undo each other; twirled "
                "misses that, and may be off by over 0.02, so check it with --engine=fused"
            )
        if errors[1:].sum() > CHECKED_ERRORS:
            advise(
                "more than three errors are expected on the register, and twirled has been checked "
                "only up to three; beyond that it can be far off, by 0.3 or more in a fidelity, "
                "so weaken the noise, or check it on a small problem with --engine=fused"
            )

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
            rows[positions] = self._of_step(program.step)._outcomes(program, rng)
        blank = Tally.exact(DECAY, [0, 0])
        return [replace(blank, certain=row) for row in rows]

    def _channels(self, program: Program) -> Map:
        return self._cached_noise(program.channel_runs)

    def _build_channels(self, runs: tuple[ChannelRun, ...]) -> Map:
        maps: list[Map] = []
        for matrix in (composed(each).reshape(4, 4) for qubits, each in runs if qubits == (0,)):
            maps.append(partial(_on_probe, matrix))
        if on_register := [run for run in runs if run[0] != (0,)]:
            maps.append(register_channels(self.sets.classes.merged(self._bounds), on_register))
        return lambda start: reduce(lambda state, each: each(state), maps, start)

    def _attempt_map(self, program: Program) -> Map:
        is_stacked = np.ndim(program.segments[0].slices)
        return (self._build_map if is_stacked else self._cached_map)(program)

    def _build_map(self, program: Program) -> Map:
        step, segments = program.step, program.segments
        if self._unitary:
            return partial(conjugated, unitary=attempt_unitary(self.basis, step, segments))
        if not self._by_step:
            return NoisyPropagator(self.basis, self._after_slice(program)).attempt(step, segments)
        few = self._of_step(step)
        attempt = few._build_map(program)
        bounds = np.r_[-1, few._bounds][np.searchsorted(few._bounds, self._shells, "right")]
        overlaps = (few._shells[:, None] == bounds) * self._sizes.astype(float)
        return lambda state: regrouped(attempt(regrouped(state, overlaps)), overlaps.T)

    def _shell_weights(self, state: State) -> Real:
        """The probability that the register is in the padding, and then in each shell."""
        weights = np.bincount(
            self.basis.shells + 1, self._populations(state), len(self._bounds) + 1
        )
        return weights.astype(float)

    def _success(self, state: State) -> float:
        return float(
            self._shell_weights(state) @ self.sets.minimizer_read(self._register_confusion)
        )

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


def _on_probe(matrix: Complex, state: State) -> State:
    return apply_on_axes(matrix, [state.ndim - 4, state.ndim - 2], state)
