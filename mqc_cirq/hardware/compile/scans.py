"""The circuits of calibration scans, in a device's gates."""

from collections.abc import Callable, Sequence

import cirq

from mqc_cirq.circuits.oracles.base import Marker
from mqc_cirq.devices.placement import placements
from mqc_cirq.devices.processor import Processor
from mqc_cirq.hardware.compile.chain import NativeChain
from mqc_cirq.hardware.compile.placing import require_fit, require_short
from mqc_cirq.shells.step import Step


def native_circuits(
    processor: Processor, marker: Marker, planned: Sequence[Step]
) -> Callable[[Sequence[Step]], cirq.Circuit]:
    """Compiles any settings of the first few of `planned`, always on the same qubits."""
    probes = 1 if processor.can_reset else len(planned)
    require_fit(processor, marker, planned, probes)
    placement = placements(processor, marker.width - 1, probes)[0]

    def compiled(steps: Sequence[Step]) -> cirq.Circuit:
        chain = NativeChain(processor, placement, marker, steps)
        require_short(chain.two_qubit_gates, len(placement.qubits), processor.name, "about")
        return chain.unrolled()

    return compiled
