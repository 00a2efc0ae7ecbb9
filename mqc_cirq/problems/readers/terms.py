"""A polynomial in bits, from its terms: what QUBOs, Ising models and graphs share."""

import itertools
import math
import numbers
import re
from collections import defaultdict
from collections.abc import Hashable, Iterable, Sequence
from typing import Any

from mqc_cirq.errors import InputError, quoted
from mqc_cirq.problems.axis import MAX_QUBITS
from mqc_cirq.problems.readers.formula import Formula

Term = tuple[Sequence[int], float]
"""The positions of some bits, and the weight of their product."""

_MOST_TERMS = 2**16
_ENDS = "i j, row col, row column, source target, from to, src dst, head tail, u v, node1 node2"
_END = re.compile(
    r"(?:[a-z]|node|vertex|var|variable|bit|qubit|spin|site|index|idx|level)\w?|first|second"
)
_WEIGHT = re.compile(r"w|q_?(?:ij)?|data|cost|bias|(?:weight|val|value|coef+|coefficient)s?")


def require_few_bits(count: int) -> None:
    if count > MAX_QUBITS:
        raise InputError(
            f"{count:.6g} bits are too many; use at most {MAX_QUBITS}, numbered from 0 on"
        )


def numbered(count: int) -> list[str]:
    require_few_bits(count)
    return [f"x{k}" for k in range(count)]


def is_index(label: object) -> bool:
    return isinstance(label, numbers.Integral) and int(label) >= 0


def bits_for(labels: Iterable[Any]) -> tuple[dict[Hashable, int], list[str]]:
    """Each label's position, and the bits' names. Whole numbers are sorted, and 3 is called x3."""
    labels = list(labels)
    if are_numbers := all(map(is_index, labels)):
        labels.sort()
    return {x: k for k, x in enumerate(labels)}, [f"{'x' * are_numbers}{x}" for x in labels]


def spins_as_bits(terms: Sequence[Term], sign: int) -> list[Term]:
    """Products of spins, each of which is `sign` times 2x - 1."""
    if sum(2 ** len(spins) for spins, _ in terms) > _MOST_TERMS:
        raise InputError("the products of spins are too long to expand in bits; use a function")
    return [
        (bits, weight * (-sign) ** len(spins) * (-2) ** size)
        for spins, weight in terms
        for size in range(len(spins) + 1)
        for bits in itertools.combinations(spins, size)
    ]


def summed(name: str, names: Sequence[str], terms: Iterable[Term]) -> Formula:
    """A bit squared is itself, and the weights of (i, j) and (j, i) add up."""
    require_few_bits(len(names))
    weights: dict[tuple[int, ...], float] = defaultdict(float)
    for positions, weight in terms:
        if not (isinstance(weight, numbers.Real) and math.isfinite(weight)):
            raise InputError(f"{name} has the weight {quoted(weight)}; give finite real numbers")
        weights[tuple(sorted(set(positions)))] += float(weight)
    if not names:
        raise InputError(f"{name} has no variable; give it a term")
    return Formula.sum_of_products(name, names, {key: x for key, x in weights.items() if x})


def ends_and_weight(header: Sequence[str]) -> list[int] | None:
    """Where a header has the two ends of a term or an edge, and then any weight, if it says so."""
    names = [re.sub(r"[\W_]+", "", name.lower()) for name in header]
    for pair in (each.split() for each in _ENDS.split(", ")):
        if all(end in names for end in pair):
            places = [names.index(end) for end in pair]
            rest = (k for k in range(len(names)) if k not in places)
            return places + sorted(rest, key=lambda k: not _WEIGHT.fullmatch(names[k]))
    ends = [name for name in names if not _WEIGHT.fullmatch(name)]
    if len(names) == 3 and len(ends) == 2 and all(map(_END.fullmatch, ends)):
        return sorted(range(3), key=lambda k: bool(_WEIGHT.fullmatch(names[k])))
    return None
