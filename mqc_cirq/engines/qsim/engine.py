"""The default engine: the circuit's gates on qsim, one trajectory at a time."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from functools import lru_cache

import numpy as np
import qsimcirq
from numpy.random import Generator

from mqc_cirq.arrays import Integers
from mqc_cirq.circuits.blocks import preparation
from mqc_cirq.circuits.evolution import slice_operations
from mqc_cirq.circuits.gates import expand
from mqc_cirq.circuits.oracles.cubes import CubeMarker
from mqc_cirq.engines.base import Engine, Setup
from mqc_cirq.engines.qsim.attempt import QsimAttempt, QsimSegment
from mqc_cirq.engines.qsim.core import Amplitudes, Backend, matrix_op, normalized
from mqc_cirq.engines.qsim.gate_noise import NoisyGates, noisy_slice_cost
from mqc_cirq.engines.qsim.gate_tree import GateTree, Item, no_jump_operations
from mqc_cirq.engines.qsim.slice import SliceGates, can_merge, merged_gates, slice_sites
from mqc_cirq.engines.trajectories.simulator import TrajectorySimulator
from mqc_cirq.engines.trajectories.states import FLIP, GateSequence
from mqc_cirq.errors import InputError, require_count, require_type
from mqc_cirq.limits import require_memory
from mqc_cirq.programs.instructions import ANY_CHANNEL, SYMMETRIC, Kind
from mqc_cirq.programs.program import Program
from mqc_cirq.shells.basis import probe_rotation
from mqc_cirq.shells.step import Segment, Step

_HONOURED = ("max_fused_gate_size", "cpu_threads", "verbosity")


@dataclass(frozen=True)
class QsimEngine(Engine):
    """The default engine: the circuit's own gates on qsim, with noise sampled as quantum jumps.

    Args:
        options: Your `max_fused_gate_size`, `cpu_threads` and `verbosity`. By default gates fuse
            to three qubits, and every core is used from 15 qubits.

    Raises:
        InputError: If any other option is set, since it would not be applied.
    """

    options: qsimcirq.QSimOptions | None = field(default=None, hash=False)

    name, exact = "qsim", False
    takes = SYMMETRIC | ANY_CHANNEL | {Kind.CIRQ_MODEL, Kind.DRIFT, Kind.WORK_QUBITS}
    takes |= {Kind.LOGICAL_NOISE}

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
        return 96 * 2.0 ** min(qubits, 1000)

    def simulator(self, setup: Setup) -> "QsimSimulator":
        return QsimSimulator(self, setup)


class _Gates(GateSequence[Amplitudes]):
    """Noisy gates outside an attempt, as those that prepare |ψ⟩ or follow a measurement.

    The function `then` is applied to the state after them.
    """

    def __init__(
        self, noisy: GateTree, then: Callable[[Amplitudes], Amplitudes] = lambda state: state
    ) -> None:
        self._noisy, self._then, self.source = noisy, then, noisy.source

    def run(self, state: Amplitudes, events: Integers, rng: Generator) -> Amplitudes:
        vector = self._noisy.run(state.coordinates(), events.tolist(), rng)
        return self._then(state.with_coordinates(normalized(vector)))


class QsimSimulator(TrajectorySimulator[Amplitudes]):
    """Translates each attempt's gates and channels for qsim once, and runs trajectories on them."""

    def __init__(self, engine: QsimEngine, setup: Setup) -> None:
        super().__init__(engine, setup)
        self._backend = Backend(self.qubits, engine.options)
        self._gates = NoisyGates(self.marker.qubits, self._backend)
        self._preparing = lru_cache(maxsize=2)(self._translate_preparation)
        self._after = lru_cache(maxsize=32)(self._translate_measurement_noise)

    def _cost(self, step: Step) -> tuple[float, float]:
        """Roughly the number of gates that qsim applies in a slice, and an attempt's bytes.

        The bytes are those of the translated gates, and count as 0 unless there is noise on gates.
        """
        dense = 4.0 * self.qubits
        if self.marker.work_qubits:
            dense += 8 * min(self.grid.size * self.qubits, self.qubits**3)
        if Kind.GATE_NOISE not in self.kinds:
            return dense, 0.0
        gates, memory = noisy_slice_cost(self.program(step), self.marker)
        return dense + gates, memory

    def _own_work(self, step: Step) -> float:
        return step.slices * self._cost(step)[0] * (3e-6 + 2e-10 * 2**self.qubits)

    def _batch_size(self, step: Step) -> int:
        return min(max(int(2 / self.work(step)), 16), 4096)

    def _translate_preparation(self, program: Program) -> _Gates:
        def begin(state: Amplitudes) -> Amplitudes:
            phases = self._opening(program, np.arange(-1, len(self.sets.sizes)))
            opened = state.array * phases.astype(np.complex64)[self.sets.register_shells + 1, None]
            return replace(state, array=opened).on_probe(FLIP)

        items = self._gates.items(program, preparation(self.marker).operations)
        return _Gates(GateTree(items, self._backend), begin)

    def _preparation(self, program: Program) -> tuple[Amplitudes, GateSequence[Amplitudes]]:
        zero = Amplitudes.of(0, np.eye(1, 2**self.grid.qubits)[0], self.qubits)
        return zero, self._preparing(program)

    def _translate_measurement_noise(self, program: Program) -> _Gates | None:
        operations = (
            program.rewrite.after_measurement(self.marker.qubits) if program.rewrite else ()
        )
        items = self._gates.of_circuit(expand(operations))
        return _Gates(GateTree(items, self._backend)) if items else None

    def _measurement_noise(self, program: Program) -> GateSequence[Amplitudes] | None:
        return self._after(program) if program.rewrite else None

    def _compile(self, program: Program) -> QsimAttempt:
        if memory := self._cost(program.step)[1]:
            require_memory(
                memory,
                f"a slice of {self.qubits} qubits in one- and two-qubit gates",
                "use placement=slice, a later step or a smaller grid",
            )
        return QsimAttempt(self, program, self._translate)

    def ideal_start(self, step: Step, probe_bit: int) -> Amplitudes:
        register = step.start.on_shells(self.sets.register_shells)
        return Amplitudes.of(probe_bit, register, self.qubits)

    def _translate(self, program: Program) -> Sequence[QsimSegment]:
        return [self._translate_segment(program, each) for each in program.segments]

    def _translate_segment(self, program: Program, segment: Segment) -> QsimSegment:
        """Build one slice of `segment` in Cirq's gates, and translate it and its noise for qsim.

        With noise on gates, the whole slice is a tree of noisy gates. Otherwise it is noiseless
        gates and then the channels, and half-oracles of neighbouring slices are merged if they can
        be.
        """
        sites, step, angles = slice_sites(program), program.step, segment.angles
        items: list[Item] = [*sites]
        between = no_jump_operations(sites)
        if Kind.GATE_NOISE in self.kinds:
            operations = slice_operations(self.marker, step, angles)
            items[:0] = self._gates.items(program, operations, program.slices)
            reused = segment.slices > 3 and not program.has_random_omega
            gates = SliceGates([], no_jump_operations(items), [], reused=reused)
        elif isinstance(self.marker, CubeMarker) and can_merge(sites):
            gates = merged_gates(self.marker, step, angles, between)
        else:
            body = [matrix_op(op) for op in expand(slice_operations(self.marker, step, angles))]
            gates = SliceGates(body, between + body, [], probe_rotation(angles.mixing))
        return QsimSegment(gates, GateTree(items, self._backend), segment.slices, self._backend)
