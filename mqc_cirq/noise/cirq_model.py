"""A `Noise` as a `cirq.NoiseModel`, for stock simulators."""

import warnings
from collections.abc import Iterable, Iterator, Sequence
from typing import TYPE_CHECKING

import cirq
import numpy as np

from mqc_cirq.circuits.evolution import END_OF_SLICE, PROBE_RESET
from mqc_cirq.circuits.gates import expand
from mqc_cirq.circuits.lowering import to_two_qubit_gates
from mqc_cirq.errors import InputError
from mqc_cirq.noise.circuit_noise import GateNoise
from mqc_cirq.noise.models import Coherent, Device, GlobalDepolarizing

if TYPE_CHECKING:
    from mqc_cirq.noise.noise import Noise

# Cirq lists all 4^n Pauli strings of a global channel.
_WIDEST_GLOBAL_CHANNEL = 7


class CirqNoiseModel(cirq.NoiseModel):
    """It unrolls the circuit itself, since Cirq adds no noise inside a `CircuitOperation`.

    Slice noise follows each operation tagged `END_OF_SLICE`. Readout error is a flip just before
    the measurement, so unlike in this package's engines it also changes the state that is left.
    """

    def __init__(self, noise: "Noise") -> None:
        if noise.external or any(isinstance(m, Device | Coherent) for m in noise.models):
            raise InputError(
                f"{noise} is not made of channels alone, so it has no cirq.NoiseModel; "
                "for a coherent error, change the symbol's value in the resolver"
            )
        self.mqc_noise = noise

    def noisy_moments(
        self, moments: Iterable[cirq.Moment], system_qubits: Sequence[cirq.Qid]
    ) -> Sequence[cirq.OP_TREE]:
        unrolled = cirq.unroll_circuit_op(cirq.Circuit(moments), deep=True, tags_to_check=None)
        noisy: list[cirq.Moment] = []
        pending: list[cirq.Operation] = []
        for moment in unrolled:
            pending += moment
            ending = list(self._after(moment, system_qubits))
            # Each slice is decomposed by itself, as the engines do.
            if ending or any(END_OF_SLICE in op.tags for op in moment):
                noisy += self._with_gate_noise(pending, system_qubits)
                noisy += cirq.Circuit(ending)
                pending = []
        noisy += self._with_gate_noise(pending, system_qubits)
        self._warn_if_no_slices(unrolled, system_qubits)
        return noisy

    def _with_gate_noise(
        self, operations: list[cirq.Operation], qubits: Sequence[cirq.Qid]
    ) -> Iterator[cirq.Moment]:
        gate_noise = self.mqc_noise.circuit_noise
        errors = dict(zip(qubits, self.mqc_noise.readout_errors(len(qubits)), strict=True))
        for moment in cirq.Circuit((to_two_qubit_gates if gate_noise else expand)(operations)):
            read = [q for op in moment if cirq.is_measurement(op) for q in op.qubits]
            yield from cirq.Circuit(_misread(*errors[q]).on(q) for q in read if errors[q].any())
            yield moment
            if isinstance(gate_noise, GateNoise):
                yield from cirq.Circuit(gate_noise.after(moment, qubits))

    def _after(self, moment: cirq.Moment, qubits: Sequence[cirq.Qid]) -> Iterator[cirq.Operation]:
        for op in moment:
            if END_OF_SLICE in op.tags:
                yield from self._slice_noise(qubits)
            resets = PROBE_RESET in op.tags or isinstance(op.gate, cirq.ResetChannel)
            if resets and op.qubits == (qubits[0],) and self.mqc_noise.reset_error:
                yield cirq.bit_flip(self.mqc_noise.reset_error).on(qubits[0])

    def _slice_noise(self, qubits: Sequence[cirq.Qid]) -> Iterator[cirq.Operation]:
        for position, qubit in enumerate(qubits):
            yield from (c.on(qubit) for c in self.mqc_noise.slice_channels(position == 0))
        for model in self.mqc_noise.of_kind(GlobalDepolarizing):
            chosen = [qubits[k] for k in model.qubits(len(qubits))]
            if len(chosen) > _WIDEST_GLOBAL_CHANNEL:
                raise InputError(
                    f"Cirq cannot hold a global channel on {len(chosen)} qubits; use our engines"
                )
            yield cirq.depolarize(model.p, n_qubits=len(chosen)).on(*chosen)

    def _warn_if_no_slices(self, circuit: cirq.Circuit, qubits: Sequence[cirq.Qid]) -> None:
        operations = [op for op in circuit.all_operations() if not cirq.is_measurement(op)]
        untagged = operations and not any(END_OF_SLICE in op.tags for op in operations)
        if untagged and next(self._slice_noise(qubits), None):
            warnings.warn(
                f"no operation is tagged {END_OF_SLICE!r}, so slice noise was not added; "
                "tag one, or use placement=gate",
                stacklevel=2,
            )


def _misread(p01: float, p10: float) -> cirq.Gate:
    kraus = [
        np.diag(np.sqrt([1 - p01, 1 - p10])),
        np.sqrt([[0.0, 0.0], [p01, 0.0]]),
        np.sqrt([[0.0, p10], [0.0, 0.0]]),
    ]
    return cirq.KrausChannel([matrix.astype(complex) for matrix in kraus])
