"""The circuits of calibration scans, in a device's gates."""

import warnings
from collections.abc import Sequence

import cirq

from mqc_cirq.circuits.oracles.base import Marker
from mqc_cirq.devices.placement import placements
from mqc_cirq.devices.processor import Processor
from mqc_cirq.hardware.compile.chain import NativeChain
from mqc_cirq.hardware.compile.placing import require_fit, require_short
from mqc_cirq.hardware.experiment import LONGEST_NS
from mqc_cirq.shells.step import Step


class NativeScans:
    """Compiles any settings of the first few of `planned`, always on the same qubits.

    Attributes:
        qubits: The row and column of each probe, and then of the register from its top bit.
        warnings: Where the circuits so far depart from Google's guide to its processors.
    """

    def __init__(self, processor: Processor, marker: Marker, planned: Sequence[Step]) -> None:
        probes = 1 if processor.can_reset else len(planned)
        require_fit(processor, marker, planned, probes)
        self._processor, self._marker = processor, marker
        self._placement = placements(processor, marker.width - 1, probes)[0]
        read = self._placement.qubits[: probes + marker.grid.qubits]
        self.qubits = [(q.row, q.col) for q in read if isinstance(q, cirq.GridQubit)]
        self.warnings: list[str] = []

    def __call__(self, steps: Sequence[Step]) -> cirq.Circuit:
        processor, placement = self._processor, self._placement
        chain = NativeChain(processor, placement, self._marker, steps)
        require_short(chain.two_qubit_gates, len(placement.qubits), processor.name, "about")
        if chain.reuses_probe:
            self._warn("measure before their end")
        if sum(n * processor.circuit_duration(piece) for piece, n in chain.pieces) > LONGEST_NS:
            self._warn(f"last over {LONGEST_NS // 1000} µs")
        return chain.unrolled()

    def _warn(self, fault: str) -> None:
        """At once, so that the user can stop before the shots are paid for."""
        warning = (
            f"some scans {fault}, against Google's guide to its processors; compile the schedule, "
            "and calibrate that experiment"
        )
        if warning not in self.warnings:
            self.warnings.append(warning)
            warnings.warn(warning, stacklevel=1)
