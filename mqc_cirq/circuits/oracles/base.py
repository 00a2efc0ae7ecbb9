"""What a slice needs from a threshold oracle. Only building gates imports Cirq."""

from __future__ import annotations

import math
from abc import ABC, abstractmethod
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, ClassVar, NamedTuple

from mqc_cirq.results.schema import saved_as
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


@saved_as(
    "value_bits", "error_bound", "comparison_bound", "points_checked", "keeps_sets", "is_coarse"
)
@dataclass(frozen=True)
class Precision:
    """How finely an oracle computes F.

    Attributes:
        value_bits: The width of the register that holds it.
        error_bound: The most by which that differs from F. 0 if the arithmetic is exact.
        comparison_bound: A comparison, in F or in a constraint, may be wrong where its two sides
            are within this of each other. `error_bound` does not hold at such a point.
        points_checked: At how many points the arithmetic was compared with F.
        keeps_sets: Whether that was every point, and showed every set to be as planned.
        is_coarse: Whether, with sampled sets, the error is over 1% of the thresholds' spacing.
    """

    value_bits: int
    error_bound: float
    comparison_bound: float
    points_checked: int
    keeps_sets: bool = False
    is_coarse: bool = False

    @property
    def line(self) -> str:
        """The same for people."""
        error = f"to within {self.error_bound:.2g}" if self.error_bound else "exactly"
        held = f"The formula oracle holds F {error}, in {self.value_bits} bits."
        if self.keeps_sets:
            return f"{held} It marks the planned sets at all {self.points_checked:,} points."
        if self.error_bound:
            held += " A point within twice that of a threshold may be marked wrongly."
        if self.comparison_bound:
            held += " A comparison, or the edge of a function's domain, may be misjudged within "
            held += f"{self.comparison_bound:.2g}."
        held += f" This was checked at {self.points_checked:,} sampled points."
        return held + self.is_coarse * (
            " Warning: that error is over 1% of the thresholds' spacing, so the sets may differ "
            "from the plan's."
        )


class Marker(ABC):
    """An oracle built for some nested sets. It also fixes the qubits of the circuit.

    `LineQubit(0)` is the probe. The register follows, and then any work qubits, which start and
    end in |0⟩.
    """

    work_qubits = 0
    precision: Precision | None = None
    value_bits: int | None = None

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

    @property
    def held(self) -> list[cirq.LineQubit]:
        """The work qubits that are not in |0⟩ between `evaluation` and its inverse."""
        return []

    def evaluation(self) -> list[cirq.Operation]:
        """O_F, if `apply` begins with that and ends with its inverse. Slices can then share it."""
        return []

    def unevaluation(self) -> list[cirq.Operation]:
        return [op**-1 for op in reversed(self.evaluation())]

    def mark(self, phases: Sequence[Phase]) -> Iterator[cirq.Operation]:
        """What `apply` does between those two."""
        return self.apply(phases)

    def flip(self, level: int) -> list[cirq.Operation]:
        """X on the probe where the register is in A_level."""
        import cirq

        turn = cirq.H(self.probe)
        return [turn, *self.apply([Phase(level, math.pi, 1)]), turn]

    def _conditioned(
        self, gate: CubePhase, probe_bit: int | None, qubits: Sequence[cirq.Qid]
    ) -> cirq.Operation:
        if probe_bit is None:
            return gate.on(*qubits)
        return gate.when(probe_bit).on(self.probe, *qubits)
