"""What a slice needs from a threshold oracle. Only building gates imports Cirq."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, ClassVar, NamedTuple

from mqc_cirq.sets.nested import NestedSets

if TYPE_CHECKING:
    import cirq

    from mqc_cirq.circuits.gates import CubePhase


@dataclass(frozen=True)
class Oracle(ABC):
    """A way to mark sets, with its options. Functions take one of these, or its `name`."""

    name: ClassVar[str]

    @abstractmethod
    def marker(self, sets: NestedSets) -> Marker:
        """This oracle, built for `sets`."""


class Phase(NamedTuple):
    """exp(i·angle·P_level) where the probe is `probe_bit`, or everywhere if that is None."""

    level: int
    angle: cirq.TParamVal
    probe_bit: int | None


class Marker(ABC):
    """An oracle built for some nested sets. It also fixes the qubits of the circuit.

    `LineQubit(0)` is the probe. The register follows, and then any work qubits, which start and
    end in |0⟩.
    """

    work_qubits = 0

    def __init__(self, sets: NestedSets) -> None:
        self.sets = sets
        self.grid = sets.problem.grid

    @property
    def width(self) -> int:
        """The number of qubits."""
        return 1 + self.grid.qubits + self.work_qubits

    @cached_property
    def qubits(self) -> list[cirq.LineQubit]:
        import cirq

        return cirq.LineQubit.range(self.width)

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
