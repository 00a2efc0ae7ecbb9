"""O_F|J⟩|0⟩ = |J⟩|F(J)⟩ as a table look-up."""

import math
from dataclasses import dataclass

import cirq
import numpy as np

from mqc_cirq.arrays import Integers
from mqc_cirq.circuits.oracles.comparing import ComparingOracle, TabulatingMarker
from mqc_cirq.circuits.reversible.lookup import Lookup
from mqc_cirq.sets.classes import needs_table
from mqc_cirq.sets.nested import NestedSets


@dataclass(frozen=True)
class ValueOracle(ComparingOracle):
    """It looks F up in a table of every point, compares, adds the phase and uncomputes.

    Args:
        value_bits: The width of F's register. By default the narrowest that keeps every set.
    """

    name = "value"

    def marker(self, sets: NestedSets) -> "LookupMarker":
        return LookupMarker(sets, self.value_bits)


class LookupMarker(TabulatingMarker):
    """O_F as a table look-up of F - min F in fixed point. Padding reads as the largest code."""

    def __init__(self, sets: NestedSets, value_bits: int | None = None) -> None:
        super().__init__(sets)
        if sets.method != "table":
            raise needs_table("the value oracle", "use --oracle=formula, or")
        codes = self._size_register(value_bits)
        largest = 2**self.value_bits - 1
        self._lookup = Lookup(largest - self.grid.embed(codes, largest), self.value_bits)
        # The comparator's flag borrows a scratch qubit, which is clean between look-ups.
        self.work_qubits = self.value_bits + max(1, self.grid.qubits - 1)

    def _codes(self, value_bits: int) -> Integers:
        values = self.sets.problem.values
        finite = np.isfinite(values)
        above = np.where(finite, values - values.min(), 0)
        largest = 2**value_bits - 1
        unit = 2.0 ** math.ceil(math.log2((above.max() or 1) / max(largest - 1, 0.5)))
        codes = np.minimum(np.rint(above / unit).astype(np.int64), largest - 1)
        return np.where(finite, codes, largest)

    def evaluation(self) -> list[cirq.Operation]:
        qubits = [*self.register, *self.work][: cirq.num_qubits(self._lookup)]
        return [*cirq.X.on_each(self.work[: self.value_bits]), self._lookup.on(*qubits)]
