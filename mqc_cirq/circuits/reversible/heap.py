"""A polynomial in bits as a *bit heap*: single bits, each in the column of its power of two."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from typing import NamedTuple

Terms = tuple[tuple[tuple[int, ...], int], ...]
"""The positions of some input bits, and the integer to add where they are all 1."""
_QUBITS_IN_A_BATCH = 64  # a larger batch saves few gates, and needs twice its size in scratch


class HeapBit(NamedTuple):
    """The AND of some `inputs`, or their `parity`, perhaps `inverted`. An AND of none is 1."""

    column: int
    inputs: tuple[int, ...] = ()
    parity: bool = False
    inverted: bool = False


def signed_digits(number: int) -> list[tuple[int, int]]:
    """The fewest (place, ±1) whose powers of two add up to `number`: its non-adjacent form.

    Plain binary is taken where it is as short.
    """
    size, sign = abs(number), -1 if number < 0 else 1
    changes = (3 * size ^ size) >> 1
    if changes.bit_count() >= size.bit_count():
        return [(k, sign) for k in range(size.bit_length()) if size >> k & 1]
    places = (k for k in range(changes.bit_length()) if changes >> k & 1)
    return [(k, sign if 3 * size >> k + 1 & 1 else -sign) for k in places]


def bit_heap(terms: Terms, width: int, with_parities: bool) -> tuple[list[HeapBit], int]:
    """The bits, and a constant, that add up to `terms` modulo 2^width.

    `with_parities` writes 2ab as a + b - (a ⊕ b), which needs no AND. A negative digit takes the
    inverted bit, as -a = (1 - a) - 1.
    """
    weights: dict[tuple[tuple[int, ...], bool], int] = defaultdict(int)
    for inputs, weight in terms:
        if with_parities and len(inputs) == 2:
            half = (weight - sum(sign for k, sign in signed_digits(weight) if k == 0)) // 2
            weights[inputs[:1], False] += half
            weights[inputs[1:], False] += half
            weights[inputs, True] -= half
            weight -= 2 * half
        weights[inputs, False] += weight
    constant = weights.pop(((), False), 0)
    bits = [
        HeapBit(column, inputs, parity, sign < 0)
        for (inputs, parity), weight in weights.items()
        for column, sign in signed_digits(weight)
        if column < width
    ]
    return bits, (constant - sum(bit.inverted << bit.column for bit in bits)) % 2**width


def in_rows(bits: Sequence[HeapBit]) -> Iterator[list[HeapBit]]:
    """Batches with at most one bit in each column, which need the least scratch."""
    columns = defaultdict(list)
    for bit in bits:
        columns[bit.column].append(bit)
    for row in range(max(map(len, columns.values()), default=0)):
        yield [column[row] for column in columns.values() if row < len(column)]


def in_columns(bits: Sequence[HeapBit]) -> Iterator[list[HeapBit]]:
    """Batches of few and tall columns, which need the fewest gates."""
    batch, qubits = list[HeapBit](), 0
    # The digits of one long product stay together, so that it is computed once.
    for bit in sorted(bits, key=lambda bit: (bit.inputs * (len(bit.inputs) > 2), bit.column)):
        is_copy = batch and batch[-1].inputs == bit.inputs
        batch.append(bit)
        qubits += 1 if is_copy else max(len(bit.inputs) - 1, 1)
        if qubits >= _QUBITS_IN_A_BATCH:
            yield batch
            batch, qubits = [], 0
    if batch:
        yield batch
