"""The qubits and the gates that fill some registers."""

from collections import defaultdict
from collections.abc import Sequence

import cirq
import numpy as np

from mqc_cirq.arrays import integer_type
from mqc_cirq.circuits.fixed_point.registers import (
    Flag,
    Loaded,
    Position,
    Register,
    Total,
    in_order,
)
from mqc_cirq.circuits.reversible.comparator import LessThan
from mqc_cirq.circuits.reversible.lookup import Lookup
from mqc_cirq.circuits.reversible.products import AddProducts
from mqc_cirq.problems.grid import Grid


class Wiring:
    """Gates that compute F and the guards, and leave every register on the way filled.

    Emptying those would cost as much again, and the inverse of the gates does it anyway. The probe
    is qubit 0. The grid's qubits follow, then the registers', and then scratch that gates share.

    Attributes:
        value: The `value_bits` qubits of F, the top bit first.
        guards: The qubits that are all 1 at a point of the domain. Padding is no such point.
        held: How many work qubits the registers take.
        scratch: How many follow them.
    """

    def __init__(
        self, grid: Grid, value: Register, value_bits: int, conditions: Sequence[Register]
    ) -> None:
        padded = ((axis, points) for axis, points in enumerate(grid.shape) if points & points - 1)
        guards = [*conditions, *(Flag(1, Position(n - 1, axis), (n,)) for axis, n in padded)]
        unused = cirq.LineQubit.range(1 + grid.qubits, 1 + grid.qubits + value_bits - value.width)
        self._qubits: dict[Register, list[cirq.LineQubit]] = {}
        self._first_scratch, self.scratch = 1 + grid.qubits + len(unused), 0
        self.operations: list[cirq.Operation] = []
        order = in_order([value, *guards])
        hosts = {each.start: each for each in order if isinstance(each, Total) and each.start.width}
        for each in (each for each in order if each not in hosts):
            if isinstance(each, Position):
                first = 1 + sum(grid.bits[: each.axis])
            else:
                first, self._first_scratch = self._first_scratch, self._first_scratch + each.width
            self._qubits[each] = cirq.LineQubit.range(first, first + each.width)
        for start, total in hosts.items():
            self._qubits[start] = self._qubits[total][-start.width :]
        self.value = [*unused, *self._qubits[value]]
        self.guards = list(dict.fromkeys(self._qubits[each][0] for each in guards))
        self.held = self._first_scratch - 1 - grid.qubits
        tables = defaultdict(list)
        for each in (each for each in order if isinstance(each, Loaded)):
            tables[each.address].append(each)
        for each in order:
            if isinstance(each, Loaded) and each.address in tables:
                self._load(each.address, tables.pop(each.address))
            elif isinstance(each, Total):
                self._add(each)
            elif isinstance(each, Flag):
                wires = *self._qubits[each.operand], *self._qubits[each]
                self.operations += [LessThan(len(wires) - 1, k).on(*wires) for k in each.limits]

    def _append(self, gate: cirq.Gate, qubits: Sequence[cirq.Qid]) -> None:
        """`gate` on `qubits`, and on scratch for the rest of its width."""
        needed = cirq.num_qubits(gate) - len(qubits)
        self.scratch = max(self.scratch, needed)
        scratch = cirq.LineQubit.range(self._first_scratch, self._first_scratch + needed)
        self.operations.append(gate.on(*qubits, *scratch))

    def _load(self, address: Register, tables: Sequence[Loaded]) -> None:
        """One walk of the addresses loads all of their tables, side by side."""
        width = sum(each.width for each in tables)
        entries = np.zeros(2**address.width, dtype=integer_type(width))
        for each in tables:
            entries <<= each.width
            entries[: len(each.table)] |= each.table.astype(entries.dtype)
        targets = (qubit for each in tables for qubit in self._qubits[each])
        self._append(Lookup(entries, width), [*self._qubits[address], *targets])

    def _add(self, total: Total) -> None:
        weights: dict[tuple[cirq.LineQubit, ...], int] = defaultdict(int)
        for bits, weight in total.weights.items():
            weights[tuple(sorted({self._qubits[x][-1 - place] for x, place in bits}))] += weight
        inputs = {qubit: k for k, qubit in enumerate(sorted(set().union(*weights)))}
        terms = tuple((tuple(map(inputs.__getitem__, key)), w) for key, w in weights.items() if w)
        gate = AddProducts(len(inputs), total.width, terms, total.start.largest)
        self._append(gate, [*inputs, *self._qubits[total]])
