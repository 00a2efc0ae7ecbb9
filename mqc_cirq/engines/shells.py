"""The exact engine for any N, where the noise treats all the points of a shell alike."""

import math
from functools import cached_property, lru_cache, partial

import numpy as np
from numpy.random import Generator
from numpy.typing import NDArray

from mqc_cirq.circuits.oracles.base import Marker
from mqc_cirq.display import Progress, no_progress
from mqc_cirq.engines.base import State, draw
from mqc_cirq.engines.mixed import Map, MixedSimulator, conjugated
from mqc_cirq.engines.statistics import Tally
from mqc_cirq.noise.models import GlobalDepolarizing
from mqc_cirq.noise.noise import Noise
from mqc_cirq.schedule.dynamics import Basis
from mqc_cirq.schedule.step import SliceAngles, Step


class ShellSimulator(MixedSimulator):
    """The basis has the uniform state of each shell.

    Global depolarising also fills the padding and the rest of each shell, evenly. Those states are
    orthogonal to |ψ⟩ and all evolve alike, so one more basis state stands for each such part.
    """

    name = "shells"

    def __init__(
        self,
        marker: Marker,
        noise: Noise,
        progress: Progress = no_progress,
        only: Step | None = None,
    ) -> None:
        """With `only`, shells that this one step does not tell apart are merged."""
        super().__init__(marker, noise, progress)
        sizes = self.sets.shell_sizes
        self._shells = Basis.of_steps([only]) if only else Basis(np.arange(len(sizes)), sizes)
        scramblers = noise.of_kind(GlobalDepolarizing)
        self._scrambled = any(model.acts_on(False) for model in scramblers)
        self._unitary = not scramblers and not noise.slice_channels(True)
        self._cached_map = lru_cache(maxsize=32)(self._build_map)

    @classmethod
    def refusal(cls, marker: Marker, noise: Noise) -> str | None:
        if marker.work_qubits:
            return "an oracle with work qubits"
        if noise.circuit_noise:
            return "noise on gates"
        return "noise on single register qubits" if noise.slice_channels(False) else None

    @classmethod
    def memory(cls, marker: Marker) -> float:
        return 0.0

    @cached_property
    def basis(self) -> Basis:
        if not self._scrambled:
            return self._shells
        shells, sizes = self._shells.shells, self._shells.sizes
        return Basis(np.r_[shells, shells, -1], np.r_[sizes, 0 * sizes, 0])

    @property
    def _dimensions(self) -> tuple[int, ...]:
        return 2, len(self.basis.shells)

    @cached_property
    def _multiplicities(self) -> NDArray[np.float64]:
        sizes, padding = self._shells.sizes, 2**self.grid.qubits - self.grid.size
        return np.r_[np.minimum(sizes, 1), np.maximum(sizes - 1, 0), float(padding)]

    def _costs(self, step: Step) -> tuple[float, float]:
        """Rough seconds to go slice by slice, and to square the slice's superoperator."""
        width = 2 * len(self.basis.shells)
        one_slice = 6e-5 + 1e-9 * width**3
        squaring = width**2 * one_slice + 3e-10 * width**6 * math.log2(step.slices + 1)
        return step.slices * one_slice, squaring if width <= 48 else math.inf

    def seconds(self, step: Step) -> float:
        each = 1e-3 if self._unitary else min(self._costs(step))
        return (2 * self._detunings(step) + 1) * each

    def decay(self, step: Step, trajectories: int, rng: Generator) -> Tally:
        merged = ShellSimulator(self.marker, self.noise, only=step)
        return MixedSimulator.decay(merged, step, trajectories, rng)

    def _attempt_map(self, step: Step, angles: SliceAngles) -> Map:
        return self._cached_map(step, angles)

    def _build_map(self, step: Step, angles: SliceAngles) -> Map:
        if self._unitary:
            one = self.basis.slice_unitary(step, angles)
            return partial(conjugated, unitary=np.linalg.matrix_power(one, step.slices))
        unitary = self.basis.slice_unitary(step, angles)

        def slices(state: State, count: int = step.slices) -> State:
            for _ in range(count):
                state = self._after_slice(conjugated(state, unitary))
            return state

        stepping, squaring = self._costs(step)
        if stepping < squaring:
            return slices
        units = np.eye(unitary.size, dtype=complex).reshape(-1, *self._dimensions * 2)
        one_slice = np.array([slices(unit, 1).ravel() for unit in units]).T
        whole = np.linalg.matrix_power(one_slice, step.slices)
        return lambda state: (whole @ state.ravel()).reshape(state.shape)

    def _shell_weights(self, state: State) -> NDArray[np.float64]:
        """The weight of the padding, and then of each shell."""
        return np.bincount(self.basis.shells + 1, self._populations(state)).astype(float)

    def register_probabilities(self, state: State) -> NDArray[np.float64]:
        sizes = np.r_[2**self.grid.qubits - self.grid.size, self.sets.shell_sizes]
        return (self._shell_weights(state) / np.maximum(sizes, 1))[self.sets.register_shells + 1]

    def _sample_register(self, state: State, rng: Generator) -> int:
        shell = draw(self._shell_weights(state), rng) - 1
        return int(rng.choice(np.flatnonzero(self.sets.register_shells == shell)))
