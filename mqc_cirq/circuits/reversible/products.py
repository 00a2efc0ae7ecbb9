"""Adding weighted products of bits: a multiplication, a QUBO or a cut."""

import itertools
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import lru_cache

import cirq

from mqc_cirq.circuits.reversible.adders import Add, FullAdder
from mqc_cirq.circuits.reversible.base import AND, ReversibleGate, undone
from mqc_cirq.circuits.reversible.heap import HeapBit, Terms, bit_heap, in_columns, in_rows

Wired = tuple[cirq.Gate, tuple[int, ...]]
"""A gate, and the positions of its qubits."""
_FULL_ADDER = FullAdder()
_TOFFOLIS_A_QUBIT_IS_WORTH = 2


@dataclass(frozen=True, repr=False)
class AddProducts(ReversibleGate):
    """|x⟩|v⟩|0⟩ → |x⟩|v + p(x) mod 2^width⟩|0⟩, for a polynomial p in the bits of x.

    The product of two numbers a and b is the polynomial Σ 2^(i+j)·aᵢ·bⱼ. Each binary digit of each
    weight is one bit of a heap. Full adders compress a batch of those to one number, as in a
    Wallace tree; `Add` adds it to v, and the batch is undone. So a digit costs about one CCZ state
    and two Toffolis (Gidney, Quantum 2, 74, 2018), and a product of k > 2 bits k - 1 ANDs more.

    Args:
        inputs: The bits of x. The total and `scratch` qubits follow them.
        width: The bits of the total.
        terms: The positions of some bits in x, and the weight of their product.
        largest: The most that v may be. Carries go no further than they then need to.
    """

    inputs: int
    width: int
    terms: Terms
    largest: int = 0

    def __post_init__(self) -> None:
        self._set("terms", tuple((tuple(inputs), weight) for inputs, weight in self.terms))

    @property
    def scratch(self) -> int:
        """The qubits after the total, which start and end in |0⟩."""
        return _cheapest(self.inputs, self.width, self.terms, self.largest).scratch

    def _forwards(self, qubits: Sequence[cirq.Qid]) -> Iterator[cirq.Operation]:
        def placed(gates: Iterable[Wired]) -> list[cirq.Operation]:
            return [gate.on(*(qubits[k] for k in wires)) for gate, wires in gates]

        for batch, addition in _cheapest(self.inputs, self.width, self.terms, self.largest).batches:
            yield from (compression := placed(batch))
            yield from placed(addition)
            yield from undone(compression)

    def _wires(self) -> list[str]:
        return ["x"] * self.inputs + ["+p"] * self.width + ["·"] * self.scratch


@lru_cache(maxsize=64)
def _cheapest(inputs: int, width: int, terms: Terms, largest: int) -> "_Circuit":
    circuits = []
    for with_parities, batched in itertools.product((False, True), (in_rows, in_columns)):
        bits, constant = bit_heap(terms, width, with_parities)
        ones = [HeapBit(column) for column in range(width) if constant >> column & 1]
        circuits.append(_Circuit(inputs, width, largest, batched([*bits, *ones])))
    return min(circuits, key=lambda each: each.toffolis + _TOFFOLIS_A_QUBIT_IS_WORTH * each.scratch)


class _Circuit:
    """The gates that add some batches of a heap to the total.

    Attributes:
        batches: For each, the gates that compress it, and those that add the result.
    """

    def __init__(
        self, inputs: int, width: int, largest: int, batches: Iterable[Sequence[HeapBit]]
    ) -> None:
        self._width, self._total = width, range(inputs, inputs + width)
        self.batches: list[tuple[list[Wired], list[Wired]]] = []
        self.toffolis = self.scratch = 0
        for batch in batches:
            self._gates: list[Wired] = []
            self._fresh = itertools.count(inputs + width)
            addend = self._compressed(self._columns(batch))
            is_first, largest = not largest, largest + sum(2**bit.column for bit in batch)
            addition = self._addition(addend, 0 if is_first else min(largest.bit_length(), width))
            self.batches.append((self._gates, addition))
            self.toffolis += 2 * sum(gate is AND or gate is _FULL_ADDER for gate, _ in self._gates)
            self.scratch = max(self.scratch, next(self._fresh) - inputs - width)

    def _columns(self, batch: Sequence[HeapBit]) -> dict[int, list[int]]:
        """Put each bit on a qubit. Adders overwrite theirs, so they never get an input itself."""
        needs_adders = len({bit.column for bit in batch}) < len(batch)
        products: dict[tuple[int, ...], int] = {}
        wires: dict[int, HeapBit] = {}
        for bit in batch:
            sources = bit.inputs
            if len(sources) > 1 and not bit.parity:
                sources = (self._product(sources, products),)
            is_input = len(bit.inputs) == 1
            if (
                len(sources) != 1
                or sources[0] in wires
                or (is_input and (needs_adders or bit.inverted))
            ):
                wire = next(self._fresh)
                self._gates += [(cirq.CNOT, (source, wire)) for source in sources]
            else:
                wire = sources[0]
            wires[wire] = bit
        columns = defaultdict(list)
        for wire, bit in wires.items():
            if bit.inverted or not bit.inputs:
                self._gates.append((cirq.X, (wire,)))
            columns[bit.column].append(wire)
        return columns

    def _product(self, inputs: tuple[int, ...], known: dict[tuple[int, ...], int]) -> int:
        if len(inputs) == 1:
            return inputs[0]
        if inputs not in known:
            rest, known[inputs] = self._product(inputs[:-1], known), next(self._fresh)
            self._gates.append((AND, (rest, inputs[-1], known[inputs])))
        return known[inputs]

    def _compressed(self, columns: dict[int, list[int]]) -> dict[int, int]:
        """The one bit that is left in each column, once adders have carried the rest upwards."""
        for column in range(self._width):
            while len(wires := columns[column]) > 1:
                if column == self._width - 1:  # its carry would be dropped
                    self._gates.append((cirq.CNOT, (wires.pop(), wires[0])))
                    continue
                columns[column + 1].append(carry := next(self._fresh))
                if len(wires) > 2:
                    self._gates.append((_FULL_ADDER, (wires.pop(), wires.pop(), wires[-1], carry)))
                else:
                    pair = wires.pop(), wires[0]
                    self._gates += [(AND, (*pair, carry)), (cirq.CNOT, pair)]
        return {column: wires[0] for column, wires in columns.items() if wires}

    def _addition(self, addend: dict[int, int], reach: int) -> list[Wired]:
        """Add to the lowest `reach` bits of the total, or with none, copy to a total of 0."""
        if not reach:
            return [(cirq.CNOT, (wire, self._total[-1 - k])) for k, wire in addend.items()]
        add = Add(max(reach, 1 + max(addend)), tuple(addend))
        self.toffolis += max(2 * (add.width - min(addend)) - 3, 0)
        carries = itertools.islice(self._fresh, add.carries)
        return [(add, (*addend.values(), *self._total[-add.width :], *carries))]
