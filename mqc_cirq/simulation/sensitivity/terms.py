"""Adding up the terms of the loss, by the place where each error arises."""

from collections import defaultdict
from typing import Literal, NamedTuple

ErrorKind = Literal[
    "after_slice", "control", "two_qubit_gates", "one_qubit_gates", "relaxation", "readout", "reset"
]

LARGEST_SHARE = 0.2
"""The share of the noiseless probability at which 1 - exp(-x) is a tenth less than x."""


class Location(NamedTuple):
    """Where an error arises.

    Attributes:
        source: The position of its noise model among those that were joined.
        step: The step's number, counted from 1.
        qubits: The qubits that it acts on. Empty for an error of the whole circuit.
        kind: The part of the circuit that it comes from.
    """

    source: int
    step: int
    qubits: tuple[int, ...]
    kind: ErrorKind


class LossTerms:
    """Running totals of how much errors lower the probability of success, by where they arise.

    Attributes:
        losses: The totals, by noise model, step, qubit, kind of error and order of the expansion.
        warnings: Effects that the totals leave out.
    """

    def __init__(self) -> None:
        self.losses: dict[tuple[int, int, int | None, ErrorKind, int], float] = defaultdict(float)
        self.warnings: list[str] = []

    def add(self, location: Location, loss: float, order: int = 1) -> None:
        """Add a `loss` of success to the totals, shared equally among the qubits of `location`.

        `order` is 1 for a term that is linear in the noise's strength, and 2 for a quadratic one.
        """
        source, step, qubits, kind = location
        for qubit in qubits or [None]:
            self.losses[source, step, qubit, kind, order] += float(loss) / max(len(qubits), 1)

    @property
    def size(self) -> float:
        """The size of the perturbation: Σ|total loss| over each noise model and order.

        Taking absolute values keeps a gain from one model or order from hiding a loss from another.
        """
        totals: dict[tuple[int, int], float] = defaultdict(float)
        for (source, *_, order), loss in self.losses.items():
            totals[source, order] += loss
        return sum(map(abs, totals.values()))
