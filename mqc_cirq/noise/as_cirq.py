"""A `Noise` as a `cirq.NoiseModel`, for stock simulators."""

import inspect
import traceback
import warnings
from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import Any

import cirq
import numpy as np

from mqc_cirq.circuits.evolution import END_OF_SLICE, PROBE_RESET
from mqc_cirq.circuits.gates import expand
from mqc_cirq.circuits.lowering import to_two_qubit_gates
from mqc_cirq.errors import InputError
from mqc_cirq.programs.gates import after_moment
from mqc_cirq.programs.instructions import (
    AfterMoment,
    Channel,
    GlobalDepolarizing,
    Kind,
    ReadoutError,
    ResetError,
)
from mqc_cirq.programs.program import Program

_WIDEST_GLOBAL_CHANNEL = 7  # Cirq lists all 4^n Pauli strings
_WRITTEN = Channel | GlobalDepolarizing | AfterMoment | ReadoutError | ResetError


class CirqNoiseModel(cirq.NoiseModel):
    """It unrolls the circuit itself, since Cirq adds no noise inside a `CircuitOperation`.

    Slice noise follows each operation tagged `END_OF_SLICE`. Readout error is a flip just before
    the measurement, so unlike in this package's engines it also changes the state that is left.
    """

    def __init__(self, noise: Any, write: Callable[[Program], Program]) -> None:
        clean, other = Program.stand_in(), Program.stand_in(scale=2)
        noisy = write(clean)
        if Kind.LOGICAL_NOISE in noisy.kinds:
            raise InputError(
                "placement=logical has no cirq.NoiseModel; use --engine fused or qsim, or add the "
                'channel after each gate of `attempt_circuit(..., gates="toffoli")` yourself'
            )
        if (
            noisy.segments != clean.segments
            or noisy.instructions != write(other).instructions
            or not all(isinstance(each, _WRITTEN) for each in noisy.instructions)
        ):
            raise InputError(
                f"{noise} is not made of fixed channels alone, so it has no cirq.NoiseModel; "
                "for a coherent error, change the symbol's value in the resolver"
            )
        self.mqc_noise, self._write = noise, write

    def noisy_moments(
        self, moments: Iterable[cirq.Moment], system_qubits: Sequence[cirq.Qid]
    ) -> Sequence[cirq.OP_TREE]:
        qubits = _whole_system(system_qubits)
        program = self._write(Program.stand_in(len(qubits)))
        unrolled = cirq.unroll_circuit_op(cirq.Circuit(moments), deep=True, tags_to_check=None)
        noisy: list[cirq.Moment] = []
        pending: list[cirq.Operation] = []
        for moment in unrolled:
            pending += moment
            ending = list(_after(program, moment, qubits))
            # Each slice is decomposed by itself, as the engines do.
            if ending or any(END_OF_SLICE in op.tags for op in moment):
                noisy += _with_gate_noise(program, pending, qubits)
                noisy += cirq.Circuit(ending)
                pending = []
        noisy += _with_gate_noise(program, pending, qubits)
        operations = [op for op in unrolled.all_operations() if not cirq.is_measurement(op)]
        untagged = operations and not any(END_OF_SLICE in op.tags for op in operations)
        if untagged and next(after_slice(program, qubits), None):
            warnings.warn(
                f"no operation is tagged {END_OF_SLICE!r}, so slice noise was not added; "
                "tag one, or use placement=gate",
                stacklevel=2,
            )
        return noisy


def _whole_system(shown: Sequence[cirq.Qid]) -> Sequence[cirq.Qid]:
    """The qubits of the circuit that a simulator is running, of which it may show only a part.

    `cirq.DensityMatrixSimulator.run` splits a circuit before its measurements, and names to a noise
    model only each part's qubits. Only its caller knows the rest. The one way to forbid the split
    would make it simulate every shot anew.
    """
    for frame, _ in traceback.walk_stack(inspect.currentframe()):
        if frame.f_code is cirq.SimulatorBase._run.__code__:
            whole = frame.f_locals["circuit"].all_qubits()
            return sorted(whole) if whole > set(shown) else shown
    return shown


def _with_gate_noise(
    program: Program, operations: list[cirq.Operation], qubits: Sequence[cirq.Qid]
) -> Iterator[cirq.Moment]:
    errors = dict(zip(qubits, program.readout_errors, strict=True))
    lower = to_two_qubit_gates if Kind.GATE_NOISE in program.kinds else expand
    for moment in cirq.Circuit(lower(operations)):
        read = [q for op in moment if cirq.is_measurement(op) for q in op.qubits]
        yield from cirq.Circuit(_misread(*errors[q]).on(q) for q in read if errors[q].any())
        yield moment
        yield from cirq.Circuit(after_moment(program, moment, qubits))


def _after(
    program: Program, moment: cirq.Moment, qubits: Sequence[cirq.Qid]
) -> Iterator[cirq.Operation]:
    for op in moment:
        if END_OF_SLICE in op.tags:
            yield from after_slice(program, qubits)
        resets = PROBE_RESET in op.tags or isinstance(op.gate, cirq.ResetChannel)
        if resets and op.qubits == (qubits[0],) and program.reset_error:
            yield cirq.bit_flip(program.reset_error).on(qubits[0])


def after_slice(program: Program, qubits: Sequence[cirq.Qid]) -> Iterator[cirq.Operation]:
    """The channels that follow each slice."""
    for channel in program.every(Channel):
        yield channel.kraus.gate.on(*(qubits[k] for k in channel.qubits))
    for each in program.every(GlobalDepolarizing):
        chosen = [qubits[k] for k in each.span(len(qubits))]
        if len(chosen) > _WIDEST_GLOBAL_CHANNEL:
            raise InputError(
                f"Cirq cannot hold a global channel on {len(chosen)} qubits; use our engines"
            )
        yield cirq.depolarize(each.p, n_qubits=len(chosen)).on(*chosen)


def _misread(p01: float, p10: float) -> cirq.Gate:
    kraus = [
        np.diag(np.sqrt([1 - p01, 1 - p10])),
        np.sqrt([[0.0, 0.0], [p01, 0.0]]),
        np.sqrt([[0.0, p10], [0.0, 0.0]]),
    ]
    return cirq.KrausChannel([matrix.astype(complex) for matrix in kraus])
