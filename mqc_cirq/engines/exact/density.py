"""The exact engine for small problems: a density matrix of every qubit, under any noise."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property, partial

import cirq
import numpy as np
from numpy.random import Generator

from mqc_cirq.arrays import Real
from mqc_cirq.engines.base import Engine, Setup, State
from mqc_cirq.engines.exact.density_matrix import Layer, by_qubit, merged, on_matrix
from mqc_cirq.engines.exact.simulator import ExactSimulator
from mqc_cirq.programs.gates import preparation_gates, slice_gates
from mqc_cirq.programs.instructions import ANY_CHANNEL, SYMMETRIC, Kind
from mqc_cirq.programs.kraus import composed
from mqc_cirq.programs.program import Program
from mqc_cirq.shells.basis import Basis
from mqc_cirq.shells.liouville import Map, conjugated
from mqc_cirq.shells.step import Segment, Step


@dataclass(frozen=True)
class DensityEngine(Engine):
    """The density matrix of every qubit, under any channel: exact, for up to about 11 qubits."""

    name, exact = "density", True
    takes = SYMMETRIC | ANY_CHANNEL | {Kind.CIRQ_MODEL}

    def memory(self, qubits: int) -> float:
        return 12 * 16 * 4.0**qubits

    def simulator(self, setup: Setup) -> "DensitySimulator":
        return DensitySimulator(self, setup)


class DensitySimulator(ExactSimulator):
    """Applies each slice, and then its channels, to the full density matrix."""

    def work(self, step: Step) -> float:
        passes = self.qubits + (3 * 2**self.qubits if Kind.GATE_NOISE in self.kinds else 0)
        per_slice = passes * (3e-5 + 1e-8 * 4**self.qubits) + 2e-10 * 8**self.qubits
        return (2 * self._detunings(self.program(step)) + 1) * step.slices * per_slice

    @cached_property
    def basis(self) -> Basis:
        return Basis(self.sets.register_shells, self._multiplicities)

    @property
    def _multiplicities(self) -> Real:
        return np.ones(2**self.grid.qubits)

    def _circuit_map(self, operations: Sequence[cirq.Operation]) -> Map:
        """A function that applies these gates and channels to a density matrix."""
        layers = (Layer.of([op], self.marker.qubits) for op in operations)
        return partial(on_matrix, stages=list(merged(layers, self.qubits)))

    def _channels(self, program: Program) -> Map:
        stages = [(qubits, by_qubit(composed(each))) for qubits, each in program.channel_runs]
        return partial(on_matrix, stages=stages)

    def _uniform(self, program: Program) -> State:
        if Kind.GATE_NOISE not in self.kinds:
            return super()._uniform(program)
        zero = self._flip(self._pure(np.eye(1, 2**self.grid.qubits)[0]))
        return self._flip(self._circuit_map(preparation_gates(program, self.marker))(zero))

    def _after_measurement(self, state: State, program: Program, rng: Generator) -> State:
        if not program.rewrite:
            return state
        return self._circuit_map(program.rewrite.after_measurement(self.marker.qubits))(state)

    def register_probabilities(self, state: State) -> Real:
        return self._populations(state)

    def _slice_map(self, program: Program, segment: Segment) -> Map:
        if Kind.GATE_NOISE in self.kinds:
            return self._circuit_map(slice_gates(program, self.marker, segment))
        return partial(conjugated, unitary=self.basis.slice_unitary(program.step, segment.angles))

    def _attempt_map(self, program: Program) -> Map:
        def attempt(state: State) -> State:
            noise, done = self._after_slice(program), 0
            for segment in program.segments:
                one_slice = self._slice_map(program, segment)
                for _ in range(segment.slices):
                    state, done = noise(one_slice(state)), done + 1
                    self.progress(f"step {program.step.index}", done, program.slices)
            return state

        return attempt
