"""What a slice needs from a threshold oracle, and the oracle made of cubes."""

from abc import ABC, abstractmethod
from collections.abc import Iterator, Sequence
from functools import cached_property
from typing import NamedTuple

import cirq

from mqc_cirq.circuits.cubes import disjoint_cubes
from mqc_cirq.circuits.gates import CubePhase
from mqc_cirq.schedule.thresholds import NestedSets


class Phase(NamedTuple):
    """exp(i·angle·P_level) where the probe is `probe_bit`, or everywhere if that is None."""

    level: int
    angle: cirq.TParamVal
    probe_bit: int | None


class Oracle(ABC):
    """A way to put phases on the nested sets. It also fixes the qubits of the circuit.

    `LineQubit(0)` is the probe. The register follows, and then any work qubits, which start and
    end in |0⟩.
    """

    work_qubits = 0

    def __init__(self, sets: NestedSets) -> None:
        self.sets = sets
        self.grid = sets.problem.grid

    @cached_property
    def qubits(self) -> list[cirq.LineQubit]:
        return cirq.LineQubit.range(1 + self.grid.qubits + self.work_qubits)

    @property
    def probe(self) -> cirq.LineQubit:
        return self.qubits[0]

    @property
    def register(self) -> list[cirq.LineQubit]:
        return self.qubits[1 : 1 + self.grid.qubits]

    @property
    def work(self) -> list[cirq.LineQubit]:
        return self.qubits[1 + self.grid.qubits :]

    @abstractmethod
    def apply(self, phases: Sequence[Phase]) -> Iterator[cirq.Operation]:
        """The operations that apply all of `phases`, with one evaluation of F."""

    def _conditioned(
        self, gate: CubePhase, probe_bit: int | None, qubits: Sequence[cirq.Qid]
    ) -> cirq.Operation:
        if probe_bit is None:
            return gate.on(*qubits)
        return gate.when(probe_bit).on(self.probe, *qubits)


class CubeOracle(Oracle):
    """Each set written out as disjoint cubes, from the table of values. It needs no work qubits."""

    def __init__(self, sets: NestedSets) -> None:
        super().__init__(sets)
        self._covers: dict[int, tuple[str, ...]] = {}

    def cubes(self, level: int) -> tuple[str, ...]:
        """The cover of A_level."""
        if level not in self._covers:
            members = self.sets.register_shells >= level
            self._covers[level] = disjoint_cubes(members, self.grid.bits)
        return self._covers[level]

    def gate(self, level: int, angle: cirq.TParamVal) -> CubePhase:
        """exp(i·angle·P_level), on the register."""
        return CubePhase(self.grid.qubits, self.cubes(level), angle, f"P{level}")

    def apply(self, phases: Sequence[Phase]) -> Iterator[cirq.Operation]:
        for level, angle, probe_bit in phases:
            yield self._conditioned(self.gate(level, angle), probe_bit, self.register)
