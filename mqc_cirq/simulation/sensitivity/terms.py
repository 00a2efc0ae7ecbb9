"""The terms of the loss, added up by where each arises."""

from collections import defaultdict
from typing import Literal, NamedTuple

ErrorKind = Literal[
    "after_slice", "control", "two_qubit_gates", "one_qubit_gates", "relaxation", "readout", "reset"
]

LARGEST_SHARE = 0.2
"""The share of the noiseless probability at which 1 - exp(-x) is a tenth less than x."""


class Location(NamedTuple):
    """Where an error arises: a noise model by its position, a step, and some qubits."""

    source: int
    step: int
    qubits: tuple[int, ...]
    kind: ErrorKind


class LossTerms:
    """Losses by source, step, qubit, kind of error and order, and what they leave out."""

    def __init__(self) -> None:
        self.losses: dict[tuple[int, int, int | None, ErrorKind, int], float] = defaultdict(float)
        self.warnings: list[str] = []

    def add(self, location: Location, loss: float, order: int = 1) -> None:
        """Its qubits share `loss` equally. An error that names none is of the whole circuit."""
        source, step, qubits, kind = location
        for qubit in qubits or [None]:
            self.losses[source, step, qubit, kind, order] += float(loss) / max(len(qubits), 1)

    @property
    def size(self) -> float:
        """The loss, if no source or order were to make up for another."""
        totals: dict[tuple[int, int], float] = defaultdict(float)
        for (source, *_, order), loss in self.losses.items():
            totals[source, order] += loss
        return sum(map(abs, totals.values()))
