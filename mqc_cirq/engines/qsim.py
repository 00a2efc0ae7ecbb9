"""The default engine: the circuit's gates on qsim, one trajectory at a time."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import lru_cache

import cirq
import numpy as np
import qsimcirq
from numpy.random import Generator

from mqc_cirq.circuits.gates import expand
from mqc_cirq.circuits.oracles.cubes import CubeMarker
from mqc_cirq.engines.base import Engine, Setup, State
from mqc_cirq.engines.events import EventSource
from mqc_cirq.engines.qsim_attempt import QsimAttempt, QsimSegment
from mqc_cirq.engines.qsim_core import Backend, MatrixOp, matrix_op, normalized
from mqc_cirq.engines.qsim_slice import (
    NoisyStretch,
    Site,
    SliceGates,
    can_merge,
    gates_and_sites,
    merged_gates,
    quiet_operations,
    slice_sites,
)
from mqc_cirq.engines.trajectories import CompiledAttempt, TrajectorySimulator
from mqc_cirq.errors import InputError, require_count, require_type
from mqc_cirq.limits import require_memory
from mqc_cirq.programs.gates import preparation_gates, slice_gates
from mqc_cirq.programs.instructions import Kind, Rewrite
from mqc_cirq.programs.program import Program
from mqc_cirq.schedule.step import Segment, Step

_BYTES_PER_OPERATION = 3000


_HONOURED = ("max_fused_gate_size", "cpu_threads", "verbosity")


@dataclass(frozen=True)
class QsimEngine(Engine):
    """The circuit's own gates on qsim, by trajectories.

    Args:
        options: Your `max_fused_gate_size`, `cpu_threads` and `verbosity`. By default gates fuse
            to three qubits, and every core is used from 15 qubits.

    Raises:
        InputError: If any other option is set, since it would not be applied.
    """

    options: qsimcirq.QSimOptions | None = field(default=None, hash=False)

    name, exact = "qsim", False
    takes = frozenset(
        {
            Kind.WORK_QUBITS,
            Kind.GATE_NOISE,
            Kind.PROBE_CHANNEL,
            Kind.REGISTER_CHANNEL,
            Kind.JOINT_CHANNEL,
            Kind.ROTATION,
            Kind.PROBE_SCRAMBLE,
            Kind.REGISTER_SCRAMBLE,
            Kind.MISREADING,
            Kind.BAD_RESET,
            Kind.RANDOM_DETUNING,
        }
    )

    def __post_init__(self) -> None:
        if self.options is None:
            return
        require_type("options", self.options, qsimcirq.QSimOptions, "make one, or leave it out")
        for name, usual in vars(qsimcirq.QSimOptions()).items():
            if name not in _HONOURED and getattr(self.options, name) != usual:
                raise InputError(
                    f"the qsim engine cannot apply the option {name}; set only "
                    f"{', '.join(_HONOURED)}"
                )
        require_count("cpu_threads", self.options.cpu_threads)
        if require_count("max_fused_gate_size", self.options.max_fused_gate_size, 2) > 6:
            raise InputError("qsim fuses gates of at most 6 qubits; lower max_fused_gate_size")
        object.__setattr__(self, "options", replace(self.options))  # the user's may yet change

    def memory(self, qubits: int) -> float:
        return 96 * 2.0**qubits

    def simulator(self, setup: Setup) -> "QsimSimulator":
        return QsimSimulator(self, setup)


class QsimSimulator(TrajectorySimulator):
    def __init__(self, engine: QsimEngine, setup: Setup) -> None:
        super().__init__(engine, setup)
        self._backend = Backend(self.qubits, engine.options)
        self._preparation = lru_cache(maxsize=2)(self._translate_preparation)
        self._reading = lru_cache(maxsize=2)(self._translate_reading)

    def _gates_in_slice(self, step: Step) -> float:
        """A rough count of the gates that pass over the whole state."""
        dense = 4.0 * self.qubits
        if self.marker.work_qubits:
            dense += 8 * min(self.grid.size * self.qubits, self.qubits**3)
        if Kind.GATE_NOISE not in self.kinds:
            return dense
        if self.qubits <= 8 or not isinstance(self.marker, CubeMarker):
            return dense + 12 * 2 ** min(self.qubits, 10)
        cubes = len(self.marker.cubes(step.source.index)) + len(self.marker.cubes(step.index))
        return dense + 2 * (cubes + 1) * 60 * self.qubits**2

    def seconds(self, step: Step) -> float:
        return step.slices * self._gates_in_slice(step) * (3e-6 + 2e-10 * 2**self.qubits)

    def _batch_size(self, step: Step) -> int:
        return min(max(int(2 / self.seconds(step)), 16), 4096)

    def _stretch(self, operations: Sequence[cirq.Operation]) -> NoisyStretch:
        return NoisyStretch(list(gates_and_sites(expand(operations))), self._backend)

    def _translate_preparation(self, program: Program) -> NoisyStretch:
        return self._stretch(preparation_gates(program, self.marker))

    def _translate_reading(self, rewrite: Rewrite) -> NoisyStretch:
        return self._stretch(rewrite.after_reading(self.marker.qubits))

    def _through(self, stretch: NoisyStretch, state: State, rng: Generator) -> State:
        struck = EventSource([(stretch.rates, 1)]).draw(1, rng)[0]
        vector = np.ascontiguousarray(state, dtype=np.complex64).ravel()
        return normalized(stretch.run(vector, struck.tolist(), rng)).reshape(state.shape)

    def _uniform(self, program: Program, rng: Generator) -> State:
        zero = self.product_state(0, np.eye(1, 2**self.grid.qubits)[0])
        return self._flip(self._through(self._preparation(program), zero, rng))

    def _after_reading(self, state: State, program: Program, rng: Generator) -> State:
        if not program.rewrite:
            return state
        return self._through(self._reading(program.rewrite), state, rng)

    def _compile(self, program: Program) -> CompiledAttempt:
        if Kind.GATE_NOISE in self.kinds:
            require_memory(
                len(program.segments) * self._gates_in_slice(program.step) * _BYTES_PER_OPERATION,
                f"a slice of {self.qubits} qubits in one- and two-qubit gates",
                "use placement=slice, a later step or a smaller grid",
            )
        segments = [self._translate_segment(program, each) for each in program.segments]
        return QsimAttempt(self, program.step, segments)

    def _translate_segment(self, program: Program, segment: Segment) -> QsimSegment:
        sites = slice_sites(program)
        items: list[MatrixOp | Site] = [*sites]
        between = quiet_operations(sites)
        if Kind.GATE_NOISE in self.kinds:
            items[:0] = gates_and_sites(slice_gates(program, self.marker, segment))
            gates = SliceGates([], quiet_operations(items), [])
        elif isinstance(self.marker, CubeMarker) and can_merge(sites):
            gates = merged_gates(self.marker, program.step, segment.angles, between)
        else:
            body = [matrix_op(op) for op in expand(slice_gates(program, self.marker, segment))]
            gates = SliceGates(body, between + body, [])
        return QsimSegment(gates, NoisyStretch(items, self._backend), segment.slices, self._backend)
