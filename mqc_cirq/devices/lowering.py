"""Logical operations, on placed qubits and in a processor's gates."""

from collections.abc import Sequence

import cirq

from mqc_cirq.devices.native import lower
from mqc_cirq.devices.placement import Placement
from mqc_cirq.devices.processor import Processor


def lower_onto(
    processor: Processor,
    placement: Placement,
    probe: cirq.Qid,
    operations: Sequence[cirq.Operation],
    logical: Sequence[cirq.Qid],
) -> cirq.Circuit:
    """`operations` in the device's gates. `logical` are their qubits, the probe first."""
    place = dict(zip(logical, (probe, *placement.others), strict=True))
    placed = [op.transform_qubits(place) for op in operations]
    return lower(placed, processor.graph.subgraph(placement.qubits), processor.gate)
