"""A polynomial in bits, which QUBOs, Ising models and graphs all come down to."""

import itertools
import math
import numbers
from collections import defaultdict
from collections.abc import Hashable, Iterable, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, Self

import numpy as np

from mqc_cirq.errors import InputError, quoted
from mqc_cirq.files.numerals import is_count
from mqc_cirq.problems.axis import MAX_QUBITS
from mqc_cirq.problems.readers.formula import Formula
from mqc_cirq.results.reading import Reading

Term = tuple[Sequence[int], float]
"""The positions of some bits, and the weight of their product."""

_MOST_TERMS = 2**16
_FORMS = {
    "rows": "lines of i, j and weight",
    "matrix": "a matrix Q, for the sum xᵀQx",
    "symmetric": "one triangle of a symmetric matrix Q, for the sum xᵀQx",
    "mapping": "a mapping to weights",
    "dimod": "a dimod model",
    "pauli_sum": "a sum of Zs",
}


def require_few_bits(count: int) -> None:
    if count > MAX_QUBITS:
        raise InputError(f"{count:.6g} bits are too many; use at most {MAX_QUBITS}, from 0 on")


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


def _real(weight: object) -> float:
    """As a float, since NumPy's narrow types would overflow in a sum."""
    if not (isinstance(weight, numbers.Real) and math.isfinite(weight)):
        raise InputError(f"a term has the weight {quoted(weight)}; give finite real numbers")
    return float(weight)


def spins_as_bits(terms: Sequence[Term], sign: int) -> list[Term]:
    """Products of spins, each of which is `sign` times 2x - 1."""
    if sum(2 ** len(spins) for spins, _ in terms) > _MOST_TERMS:
        raise InputError("the products of spins are too long to expand in bits; use a function")
    return [
        (bits, _real(weight) * (-sign) ** len(spins) * (-2) ** size)
        for spins, weight in terms
        for size in range(len(spins) + 1)
        for bits in itertools.combinations(spins, size)
    ]


@dataclass(frozen=True)
class Qubo:
    """The terms of a polynomial in the bits `names`, and the `layout` that they were read in."""

    names: Sequence[str]
    terms: Sequence[Term]
    layout: str
    reading: Reading = field(default_factory=Reading)

    @classmethod
    def of_matrix(cls, given: Any) -> Self:
        """From anything that NumPy takes for a square matrix, or a SciPy sparse one."""
        if hasattr(given, "toarray"):
            require_few_bits(max(given.shape))
            given = given.toarray()
        try:
            matrix = np.asarray(given)
        except ValueError:
            matrix = np.empty(0)
        if matrix.ndim != 2 or matrix.dtype.kind not in "fiub" or len(set(matrix.shape)) > 1:
            raise InputError(
                "a QUBO is a file, a square matrix of real numbers, a mapping from pairs to "
                "weights, a dimod model or a cirq.PauliSum; give one of those"
            )
        if np.ma.is_masked(given):
            raise InputError("the matrix has masked weights; fill them, with 0 if they are absent")
        return cls(numbered(len(matrix)), list(np.ndenumerate(matrix.astype(float))), "matrix")

    @classmethod
    def of_labelled(cls, matrix: Any, rows: Sequence[str], columns: Sequence[str]) -> Self:
        """Rows and columns are matched by label, or by position if they have no label in common."""
        plain = cls.of_matrix(matrix)
        shared, counted = set(rows) & set(columns), [str(k) for k in range(len(rows))]
        if shared and len(shared) < len(rows):
            raise InputError(
                f"the matrix has the rows {quoted(', '.join(rows))} and the columns "
                f"{quoted(', '.join(columns))}; give both the same labels, once each"
            )
        if not shared:
            rows = columns = columns if list(rows) == counted else rows
        if len(set(rows)) < len(rows):
            return plain
        are_numbers = all(map(is_count, rows))
        labels = sorted(rows, key=int) if are_numbers else list(rows)
        places = [[labels.index(label) for label in each] for each in (rows, columns)]
        terms = [((places[0][i], places[1][j]), weight) for (i, j), weight in plain.terms]
        line = f"The bits x0, x1, … have the labels {', '.join(labels)}."
        reading = Reading() if labels == counted else Reading((line,), {"labels": labels})
        return cls(plain.names, terms, "matrix", reading)

    @classmethod
    def of_pairs(cls, items: Iterable[tuple[Sequence[Any], Any]], layout: str) -> Self:
        """From each term's labels and weight. Numbers give every bit from 0 to the largest."""
        items = list(items)
        labels = list(dict.fromkeys(itertools.chain(*(key for key, _ in items))))
        if all(map(is_index, labels)):
            return cls(numbered(int(max(labels, default=-1)) + 1), items, layout)
        if not all(isinstance(label, str) for label in labels):
            raise InputError("a QUBO's keys are pairs of numbers from 0, or of names; use one kind")
        places, names = bits_for(labels)
        return cls(names, [([places[x] for x in key], weight) for key, weight in items], layout)

    def as_spins(self) -> Self:
        """The same weights on spins of ±1, as dimod means them: (i, i) is a field."""
        terms = [(tuple(set(spins)), weight) for spins, weight in self.terms]
        reading = Reading(("A spin is 2x - 1 for its bit x.",), {"vartype": "spin"})
        return replace(self, terms=spins_as_bits(terms, 1), reading=self.reading + reading)

    def formula(self, name: str) -> tuple[Formula, Reading]:
        """A bit squared is itself, and the weights of (i, j) and (j, i) add up."""
        require_few_bits(len(self.names))
        if not self.names:
            raise InputError(f"{name} has no variable; give it a term")
        weights: dict[tuple[int, ...], float] = defaultdict(float)
        for positions, weight in self.terms:
            weights[tuple(sorted(set(positions)))] += _real(weight)
        formula = Formula.sum_of_products(name, self.names, {k: x for k, x in weights.items() if x})
        if self.layout not in _FORMS:  # a graph, whose reading is its own
            return formula, self.reading
        line = f"Read {len(self.names)} bits from {_FORMS[self.layout]}."
        used = {position for positions, weight in self.terms if weight for position in positions}
        if free := [each for k, each in enumerate(self.names) if k not in used]:
            line += f" No weight involves {', '.join(free)}."
        return formula, Reading((line,), {"layout": self.layout}) + self.reading
