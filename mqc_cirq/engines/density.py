"""The exact engine for small problems: a density matrix of every qubit, under any noise."""

from functools import cached_property, partial

import numpy as np
from numpy.random import Generator
from numpy.typing import NDArray

from mqc_cirq.circuits.evolution import slice_operations
from mqc_cirq.circuits.gates import PrepareGrid
from mqc_cirq.circuits.oracles.base import Marker
from mqc_cirq.engines.base import State
from mqc_cirq.engines.mixed import Map, MixedSimulator, conjugated
from mqc_cirq.engines.superoperators import apply_stages, stages
from mqc_cirq.noise.noise import Noise
from mqc_cirq.schedule.dynamics import Basis
from mqc_cirq.schedule.step import SliceAngles, Step


class DensitySimulator(MixedSimulator):
    name = "density"

    @classmethod
    def refusal(cls, marker: Marker, noise: Noise) -> str | None:
        return "an oracle with work qubits" if marker.work_qubits else None

    @classmethod
    def memory(cls, marker: Marker) -> float:
        return 12 * 16 * 4.0 ** len(marker.qubits)

    def seconds(self, step: Step) -> float:
        passes = self.qubits + (3 * 2**self.qubits if self.noise.circuit_noise else 0)
        per_slice = passes * (3e-5 + 1e-8 * 4**self.qubits) + 2e-10 * 8**self.qubits
        return (2 * self._detunings(step) + 1) * step.slices * per_slice

    @cached_property
    def basis(self) -> Basis:
        return Basis(self.sets.register_shells, self._multiplicities)

    @property
    def _dimensions(self) -> tuple[int, ...]:
        return (2,) * self.qubits

    @property
    def _multiplicities(self) -> NDArray[np.float64]:
        return np.ones(2**self.grid.qubits)

    def prepare(self, rng: Generator) -> State:
        if not self.noise.circuit_noise:
            return super().prepare(rng)
        gates = [PrepareGrid(self.grid.shape).on(*self.marker.register)]
        noisy = stages(
            self.noise.circuit_noise.noisy(gates, self.marker.qubits), self.marker.qubits
        )
        zero = np.eye(1, 2**self.grid.qubits)[0]
        return self._flip(apply_stages(self._flip(self._pure(zero)), noisy, self._dimensions))

    def register_probabilities(self, state: State) -> NDArray[np.float64]:
        return self._populations(state)

    def _attempt_map(self, step: Step, angles: SliceAngles) -> Map:
        one_slice: Map
        if self.noise.circuit_noise:
            gates = slice_operations(self.marker, step, angles)
            noisy = self.noise.circuit_noise.noisy(gates, self.marker.qubits)
            sequence = stages(noisy, self.marker.qubits)
            one_slice = partial(apply_stages, sequence=sequence, dimensions=self._dimensions)
        else:
            one_slice = partial(conjugated, unitary=self.basis.slice_unitary(step, angles))

        def attempt(state: State) -> State:
            for done in range(step.slices):
                state = self._after_slice(one_slice(state))
                self.progress(f"step {step.index}", done + 1, step.slices)
            return state

        return attempt
