"""The post-selected chain in a device's gates, as pieces that repeat."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Self

import cirq

from mqc_cirq.circuits.evolution import (
    probe_key,
    register_key,
    slice_operations,
    symbolic_angles,
)
from mqc_cirq.circuits.gates import PrepareGrid
from mqc_cirq.circuits.oracles.base import Marker
from mqc_cirq.devices.lowering import lower_onto
from mqc_cirq.devices.placement import Placement
from mqc_cirq.devices.processor import Processor
from mqc_cirq.schedule.step import Step


@dataclass(frozen=True)
class NativeChain:
    """Each step has an opening and a slice. Slices are not merged, so each has the same gates."""

    placement: Placement
    steps: tuple[Step, ...]
    openings: tuple[cirq.Circuit, ...]
    slices: tuple[cirq.Circuit, ...]
    readout: cirq.Circuit

    @classmethod
    def build(
        cls, processor: Processor, placement: Placement, marker: Marker, steps: Sequence[Step]
    ) -> Self:
        reused = len(placement.probes) < len(steps)
        probes = placement.probes * len(steps) if reused else placement.probes
        readings = [cirq.measure(q, key=probe_key(s)) for q, s in zip(probes, steps, strict=True)]
        openings, slices = [], []
        for k, (step, probe) in enumerate(zip(steps, probes, strict=True)):
            first = [] if k else [PrepareGrid(marker.grid.shape).on(*marker.register)]
            gates = slice_operations(marker, step, symbolic_angles(step))
            opening, one_slice = (
                lower_onto(processor, placement, probe, each, marker.qubits)
                for each in ([cirq.X(marker.probe), *first], gates)
            )
            renewal = [readings[k - 1], cirq.reset(probe)] if k and reused else []
            openings.append(cirq.Circuit(renewal) + opening)
            slices.append(one_slice)
        register = placement.others[: marker.grid.qubits]
        last = readings[-1:] if reused else readings
        last += [cirq.measure(q, key=register_key(k)) for k, q in enumerate(register)]
        return cls(placement, tuple(steps), tuple(openings), tuple(slices), cirq.Circuit(last))

    def with_steps(self, steps: Sequence[Step]) -> Self:
        """The gates are symbolic, so they serve any settings."""
        return replace(self, steps=tuple(steps))

    @property
    def pieces(self) -> list[tuple[cirq.Circuit, int]]:
        """Each piece in turn, with how many times it runs."""
        parts = zip(self.steps, self.openings, self.slices, strict=True)
        body = [p for step, first, one in parts for p in ((first, 1), (one, step.slices))]
        return [*body, (self.readout, 1)]

    @property
    def two_qubit_gates(self) -> int:
        return sum(
            count * sum(len(op.qubits) == 2 for op in piece.all_operations())
            for piece, count in self.pieces
        )

    def unrolled(self) -> cirq.Circuit:
        """Noise models do not enter a `CircuitOperation`, nor does a device's validation."""
        moments = (moment for piece, count in self.pieces for moment in [*piece] * count)
        return cirq.Circuit.from_moments(*moments)
