"""The circuits of calibration scans, in a device's gates."""

from collections.abc import Callable, Sequence
from dataclasses import replace

import cirq

from mqc_cirq.circuits.oracles.base import Marker
from mqc_cirq.devices.processor import Processor
from mqc_cirq.hardware.placing import first_chain, require_short
from mqc_cirq.schedule.step import Step


def native_circuits(
    processor: Processor, marker: Marker, planned: Sequence[Step]
) -> Callable[[Sequence[Step]], cirq.Circuit]:
    """Compiles any settings of the first few of `planned`, always on the same qubits."""
    placed = first_chain(processor, marker, planned)

    def compiled(steps: Sequence[Step]) -> cirq.Circuit:
        chain = replace(placed, steps=steps)
        require_short(chain.two_qubit_gates, len(chain.placement.qubits), processor.name, "about")
        return chain.unrolled()

    return compiled
