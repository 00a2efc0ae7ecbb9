"""A Google processor as noise: each slice is placed, lowered and given its errors."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, Self

import cirq

from mqc_cirq.devices.choice import choose_processor
from mqc_cirq.devices.names import DEVICES, OWN_DEVICE
from mqc_cirq.devices.native import lower_onto
from mqc_cirq.devices.placement import Placement, placements
from mqc_cirq.devices.processor import Processor, load_processor
from mqc_cirq.errors import InputError
from mqc_cirq.programs.instructions import Kind, ReadoutError, Rewrite

MAX_QUBITS = 10


@dataclass(frozen=True)
class DeviceNoise(Rewrite):
    processor: Processor
    label: str

    @classmethod
    def of(cls, device: Any) -> Self:
        if isinstance(device, str) and device in DEVICES:
            return cls(load_processor(device), f"device:name={device}")
        processor = choose_processor(device)
        if isinstance(device, cirq.NoiseModel):
            return cls(processor, f"cirq.NoiseModel({type(device).__name__})")
        known = processor.name in (*DEVICES, OWN_DEVICE)  # `plain_circuit_notes` goes by the label
        return cls(processor, processor.name if known else f"{OWN_DEVICE} {processor.name}")

    @property
    def kinds(self) -> set[Kind]:
        return {Kind.GATE_NOISE}  # unlike a user's model, its errors can be told from its gates

    def _placement(self, count: int) -> Placement:
        if count > MAX_QUBITS:
            raise InputError(
                f"{self.processor.name} noise is for up to {MAX_QUBITS} qubits, not {count}; "
                "use fewer"
            )
        return placements(self.processor, count - 1, 1)[0]

    def noisy(
        self, operations: Sequence[cirq.Operation], qubits: Sequence[cirq.Qid], repeats: int = 0
    ) -> list[cirq.Operation]:
        placement = self._placement(len(qubits))
        native = lower_onto(self.processor, placement, placement.probes[0], operations, qubits)
        back = dict(zip(placement.qubits, qubits, strict=True))
        return [op.transform_qubits(back) for op in self.processor.noisy(native, placement.qubits)]

    def misreadings(self, qubits: int) -> Sequence[ReadoutError]:
        placed = enumerate(self._placement(qubits).qubits)
        return [ReadoutError(k, *self.processor.readout_errors(qubit)) for k, qubit in placed]

    def __str__(self) -> str:
        return self.label
