"""A Google processor as noise: each slice is placed, lowered and given its errors."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import cirq
import cirq_google
import numpy as np
from numpy.typing import NDArray

from mqc_cirq.devices.lowering import lower_onto
from mqc_cirq.devices.placement import Placement, placements
from mqc_cirq.devices.processor import Processor, load_processor
from mqc_cirq.errors import InputError
from mqc_cirq.noise.circuit_noise import CircuitNoise, UserNoise
from mqc_cirq.noise.models import Device
from mqc_cirq.noise.noise import Noise

MAX_QUBITS = 10


def device_noise(name: str | cirq.NoiseModel) -> Noise:
    """The noise of "willow_pink", "rainbow" or "weber", or of your own Google noise properties.

    For the last, pass a `cirq_google.NoiseModelFromGoogleNoiseProperties`.
    """
    if isinstance(name, cirq.NoiseModel):
        return bind_device(Noise.of(name))
    return bind_device(Noise.from_tables([{"model": "device", "name": name}]))


def bind_device(noise: Noise) -> Noise:
    """`noise`, with the compiler of the device that it names."""
    if devices := noise.of_kind(Device):
        return replace(noise, external=_DeviceNoise(load_processor(devices[0].name)))
    model = noise.external.model if isinstance(noise.external, UserNoise) else None
    if not isinstance(model, cirq_google.NoiseModelFromGoogleNoiseProperties):
        raise InputError(f"{noise} needs gates that we cannot compile to; use a Google device's")
    properties = model._json_dict_()["noise_properties"]
    return replace(noise, external=_DeviceNoise(Processor(str(noise.external), properties)))


@dataclass(frozen=True)
class _DeviceNoise(CircuitNoise):
    processor: Processor

    def _placement(self, count: int) -> Placement:
        if count > MAX_QUBITS:
            raise InputError(
                f"{self} noise is for up to {MAX_QUBITS} qubits, not {count}; use fewer"
            )
        return placements(self.processor, count - 1, 1)[0]

    def noisy(
        self, operations: Sequence[cirq.Operation], qubits: Sequence[cirq.Qid]
    ) -> list[cirq.Operation]:
        placement = self._placement(len(qubits))
        native = lower_onto(self.processor, placement, placement.probes[0], operations, qubits)
        back = dict(zip(placement.qubits, qubits, strict=True))
        return [op.transform_qubits(back) for op in self.processor.noisy(native, placement.qubits)]

    def readout_errors(self, qubits: Sequence[cirq.Qid]) -> NDArray[np.float64]:
        placed = self._placement(len(qubits)).qubits
        return np.array([self.processor.readout_errors(qubit) for qubit in placed])

    def __str__(self) -> str:
        return self.processor.name
