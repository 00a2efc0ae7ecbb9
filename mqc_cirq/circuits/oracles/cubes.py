"""The oracle that writes each set out as disjoint cubes."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING

from mqc_cirq.circuits.cubes import disjoint_cubes
from mqc_cirq.circuits.oracles.base import Marker, Oracle, Phase
from mqc_cirq.sets.classes import needs_table
from mqc_cirq.sets.nested import NestedSets

if TYPE_CHECKING:
    import cirq


@dataclass(frozen=True)
class CubeOracle(Oracle):
    """One multi-controlled phase for each of a few disjoint cubes. It needs no work qubits."""

    name = "cubes"

    def marker(self, sets: NestedSets) -> CubeMarker:
        return CubeMarker(sets)


class CubeMarker(Marker):
    def __init__(self, sets: NestedSets) -> None:
        super().__init__(sets)
        self._covers: dict[int, tuple[str, ...]] = {}

    def cubes(self, level: int) -> tuple[str, ...]:
        """The cover of A_level."""
        if self.sets.method != "table":
            raise needs_table("the cubes oracle", "use --oracle=formula, or")
        if level not in self._covers:
            members = self.sets.register_shells >= level
            self._covers[level] = disjoint_cubes(members, self.grid.bits)
        return self._covers[level]

    def flip(self, level: int) -> list[cirq.Operation]:
        import cirq

        from mqc_cirq.circuits.gates import on_cube

        return [on_cube(cirq.X, cube, self.register, self.probe) for cube in self.cubes(level)]

    def apply(self, phases: Sequence[Phase]) -> Iterator[cirq.Operation]:
        from mqc_cirq.circuits.gates import CubePhase  # engines that need no gates skip Cirq

        for level, angle, probe_bit in phases:
            gate = CubePhase(self.grid.qubits, self.cubes(level), angle, f"P{level}")
            yield self._conditioned(gate, probe_bit, self.register)
