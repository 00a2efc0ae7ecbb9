"""The post-selected chain in a device's gates, as pieces that repeat."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, lru_cache

import cirq
import sympy

from mqc_cirq.circuits.blocks import asymmetric_slice, operations_of, shared_attempt
from mqc_cirq.circuits.evolution import probe_key, register_key
from mqc_cirq.circuits.gates import PrepareGrid
from mqc_cirq.circuits.multiplexed import multiplexed_blocks
from mqc_cirq.circuits.oracles.base import Marker
from mqc_cirq.devices.moments import compacted
from mqc_cirq.devices.native import lower_onto
from mqc_cirq.devices.placement import Placement
from mqc_cirq.devices.processor import Processor
from mqc_cirq.shells.step import SYMBOLS, Step

Piece = tuple[cirq.Circuit, int]
"""Gates, and how many times they run."""

_lowered = lru_cache(maxsize=256)(lower_onto)


@dataclass(frozen=True)
class NativeChain:
    """Steps on placed qubits. Nothing is lowered until it is asked for.

    Attributes:
        free: The settings that stay symbols. The others take the steps' values.
        multiplexed: Whether the one step is written as multiplexed blocks, and not as slices.
    """

    processor: Processor
    placement: Placement
    marker: Marker
    steps: Sequence[Step]
    free: tuple[str, ...] = SYMBOLS
    multiplexed: bool = False

    @property
    def reuses_probe(self) -> bool:
        return len(self.placement.probes) < len(self.steps)

    @property
    def probes(self) -> tuple[cirq.Qid, ...]:
        """Each step's probe."""
        probes = self.placement.probes
        return probes * len(self.steps) if self.reuses_probe else probes[: len(self.steps)]

    @property
    def register(self) -> tuple[cirq.Qid, ...]:
        return self.placement.others[: self.marker.grid.qubits]

    def _lower(self, position: int, operations: Sequence[cirq.Operation]) -> cirq.Circuit:
        probe, logical = self.probes[position], tuple(self.marker.qubits)
        return _lowered(self.processor, self.placement, probe, tuple(operations), logical)

    def attempt(self, position: int) -> list[Piece]:
        """The evolution of the step at `position`, counted from 0."""
        step = self.steps[position]
        symbols = {name: sympy.Symbol(f"{name}_{step.index}") for name in self.free}
        segments = replace(step, **symbols).segments
        if self.multiplexed:
            parts = [(block, 1) for block in multiplexed_blocks(self.marker, step, segments)]
        else:
            opening, slices, closing = shared_attempt(self.marker, step, segments, asymmetric_slice)
            repeats = (segment.slices for segment in segments)
            runs = [(opening, 1), *zip(slices, repeats, strict=True), (closing, 1)]
            parts = [(operations_of(blocks), count) for blocks, count in runs]
        return [(self._lower(position, gates), count) for gates, count in parts if gates]

    @cached_property
    def pieces(self) -> list[Piece]:
        """The whole chain. Its last moment reads every qubit that is still to be read."""
        return list(self._pieces())

    def _pieces(self) -> Iterator[Piece]:
        marker, keys = self.marker, map(probe_key, self.steps)
        readings = [cirq.measure(q, key=key) for q, key in zip(self.probes, keys, strict=True)]
        for k, probe in enumerate(self.probes):
            if k and self.reuses_probe:
                yield cirq.Circuit(readings[k - 1], cirq.reset(probe)), 1
            first = [] if k else [PrepareGrid(marker.grid.shape).on(*marker.register)]
            yield self._lower(k, [cirq.X(marker.probe), *first]), 1
            yield from self.attempt(k)
        last = readings[-1:] if self.reuses_probe else readings
        last += [cirq.measure(q, key=register_key(k)) for k, q in enumerate(self.register)]
        yield cirq.Circuit(last), 1

    @property
    def two_qubit_gates(self) -> int:
        return sum(
            count * sum(len(op.qubits) == 2 for op in piece.all_operations())
            for piece, count in self.pieces
        )

    def expected_errors(self, pieces: Sequence[Piece]) -> float:
        """Roughly the mean number of errors in `pieces`."""
        errors, qubits = self.processor.expected_errors, self.placement.qubits
        return sum(count * errors(piece, qubits) for piece, count in pieces)

    def unrolled(self) -> cirq.Circuit:
        """Noise models do not enter a `CircuitOperation`, nor does a device's validation."""
        moments = (moment for piece, count in self.pieces for moment in [*piece] * count)
        return cirq.Circuit.from_moments(*compacted(moments))
