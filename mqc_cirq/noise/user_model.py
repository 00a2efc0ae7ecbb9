"""A user's `cirq.NoiseModel`, applied as Cirq would apply it, or refused."""

import itertools
from collections.abc import Iterable, Sequence
from functools import cache
from typing import Any

import cirq
import numpy as np

from mqc_cirq.circuits.evolution import register_key
from mqc_cirq.errors import InputError
from mqc_cirq.noise.gate_set import GateSet, same_operations, scratch_copy
from mqc_cirq.programs.instructions import ReadoutError, Rewrite

# These look at one moment at a time and keep no state, so there is nothing to check.
_STEADY = (
    cirq.ConstantQubitNoiseModel,
    cirq.devices.InsertionNoiseModel,
    cirq.devices.ThermalNoiseModel,
)
_FEWEST_SLICES_CHECKED = 8


class UserNoise(Rewrite):
    """The model is shown the circuit unrolled, in its own `GateSet`, and told of every qubit."""

    def __init__(self, model: cirq.NoiseModel) -> None:
        self.model = model
        self._slices_checked = 0
        self._gate_set = cache(lambda count: GateSet.of(model, cirq.LineQubit.range(count)))
        self._measurement = cache(self._read)

    def __reduce__(self) -> tuple[type, tuple[cirq.NoiseModel]]:
        return type(self), (self.model,)

    def __str__(self) -> str:
        return f"cirq.NoiseModel({type(self.model).__name__})"

    def _shown(
        self, model: cirq.NoiseModel, moments: Iterable[cirq.Moment], qubits: Sequence[cirq.Qid]
    ) -> list[cirq.Operation]:
        """Unlike `with_noise`, this tells the model of idle qubits."""
        try:
            noisy = model.noisy_moments(cirq.Circuit.from_moments(*moments), qubits)
            return [op.untagged for op in cirq.flatten_to_ops(noisy)]
        except Exception as error:
            raise InputError(
                f"{self} fails on the circuit ({type(error).__name__}: {error}); {_on(qubits)}"
            ) from error

    def _require_channels(
        self, noisy: Sequence[cirq.Operation], qubits: Sequence[cirq.Qid]
    ) -> None:
        if strangers := {qubit for op in noisy for qubit in op.qubits}.difference(qubits):
            raise InputError(f"{self} acts on {min(strangers)!r}; {_on(qubits)}")
        if any(cirq.is_measurement(op) or not cirq.has_kraus(op) for op in noisy):
            raise InputError(f"{self} adds something other than gates and channels; leave that out")

    def noisy(
        self, operations: Sequence[cirq.Operation], qubits: Sequence[cirq.Qid], repeats: int = 0
    ) -> list[cirq.Operation]:
        clean = self._gate_set(len(qubits)).lower(operations)
        noisy = self._shown(self.model, clean, qubits)
        self._require_channels(noisy, qubits)
        if repeats > self._slices_checked and type(self.model) not in _STEADY:
            # The engines repeat one noisy slice, which must be what the whole attempt would get.
            slices = max(repeats, _FEWEST_SLICES_CHECKED)
            whole = self._shown(self.model, [*clean] * slices, qubits)
            if not same_operations(whole, itertools.chain(*[noisy] * slices)):
                raise InputError(
                    f"{self} is random or changes along the circuit, and every slice must get the "
                    "same noise; write its randomness as a channel, such as cirq.bit_flip"
                )
            self._slices_checked = slices
        if repeats and self._gate_set(len(qubits)).foreign:
            raise InputError(
                f"{self} has errors for two-qubit gates that the circuit is not made of; give it "
                "errors for CZ or CNOT"
            )
        unchanged = same_operations(noisy, (op.untagged for op in clean.all_operations()))
        at_measurements = self.misreadings(len(qubits)) or self.after_measurement(qubits)
        if repeats and unchanged and not at_measurements:
            raise InputError(
                f"{self} adds nothing to the circuit; {_on(qubits)}, in one-qubit gates and CZ or "
                "CNOT"
            )
        return noisy

    def misreadings(self, qubits: int) -> Sequence[ReadoutError]:
        return [each for k in range(qubits) for each in self._measurement(qubits, k)[0]]

    def after_measurement(self, qubits: Sequence[cirq.Qid]) -> Sequence[cirq.Operation]:
        return self._measurement(len(qubits), 0)[1]

    def _read(self, count: int, position: int) -> tuple[list[ReadoutError], list[cirq.Operation]]:
        """The errors in one qubit's measurement, and the noise that does not bear on its result."""
        qubits = cirq.LineQubit.range(count)
        qubit, key = qubits[position], register_key(position - 1) if position else "probe_1"
        moment = cirq.Moment(self._gate_set(count).tag(cirq.measure(qubit, key=key)))
        noisy = self._shown(scratch_copy(self.model), [moment], qubits)
        found = [k for k, op in enumerate(noisy) if isinstance(op.gate, cirq.MeasurementGate)]
        if [noisy[k].qubits for k in found] != [(qubit,)]:
            raise InputError(f"{self} drops or adds measurements; let it keep each as it is")
        before, gate, after = noisy[: found[0]], noisy[found[0]].gate, noisy[found[0] + 1 :]
        assert isinstance(gate, cirq.MeasurementGate)
        self._require_channels(before + after, qubits)
        reads_one: Any = np.diag([0j, 1])
        for op in reversed([op for op in before if qubit in op.qubits]):
            if len(op.qubits) > 1:
                raise InputError(f"{self} couples qubits just before a measurement; leave that out")
            reads_one = sum(k.conj().T @ reads_one @ k for k in cirq.kraus(op))
        if abs(reads_one[0, 1]) > 1e-12:
            raise InputError(f"{self} rotates a qubit just before it is measured; leave that out")
        confusion = np.array(gate.confusion_map.get((0,), np.eye(2)), dtype=float)
        if any(gate.invert_mask):
            confusion = confusion[:, ::-1]
        errors = [
            ReadoutError(position, reads_one[0, 0].real, 1 - reads_one[1, 1].real, disturbs=True),
            ReadoutError(position, confusion[0, 1], confusion[1, 0]),
        ]
        beside = [op for op in before if qubit not in op.qubits]
        return [each for each in errors if max(each.p01, each.p10) > 1e-15], beside + after


def _on(qubits: Sequence[cirq.Qid]) -> str:
    return f"write it for cirq.LineQubit.range({len(qubits)})"
