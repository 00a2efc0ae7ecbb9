"""The circuits of calibration scans, in a device's gates."""

from collections.abc import Callable, Sequence

import cirq

from mqc_cirq.circuits.oracles.base import Marker
from mqc_cirq.devices.processor import load_processor
from mqc_cirq.hardware.chain import NativeChain
from mqc_cirq.hardware.compiler import first_chain, require_short
from mqc_cirq.schedule.step import Step


def native_circuits(
    marker: Marker, planned: Sequence[Step], device: str
) -> Callable[[Sequence[Step]], cirq.Circuit]:
    """Compiles any settings of the first few of `planned`, always on the same qubits."""
    processor = load_processor(device)
    placement = first_chain(processor, marker, planned).placement

    def compiled(steps: Sequence[Step]) -> cirq.Circuit:
        chain = NativeChain.build(processor, placement, marker, steps)
        require_short(chain.two_qubit_gates, len(placement.qubits), device, "about")
        return chain.unrolled()

    return compiled
