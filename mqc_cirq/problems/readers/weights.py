"""A QUBO's weights, in the forms that files and Python objects come down to."""

import itertools
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, Self

import numpy as np

from mqc_cirq.errors import InputError, quoted
from mqc_cirq.files.numerals import is_count
from mqc_cirq.problems.readers.formula import Formula
from mqc_cirq.problems.readers.terms import (
    Term,
    bits_for,
    is_index,
    numbered,
    require_few_bits,
    spins_as_bits,
    summed,
)
from mqc_cirq.results.reading import Reading

_FORMS = {
    "rows": "lines of i, j and weight",
    "matrix": "a matrix Q, for the sum xᵀQx",
    "symmetric": "one triangle of a symmetric matrix Q, for the sum xᵀQx",
    "mapping": "a mapping to weights",
    "dimod": "a dimod model",
    "pauli_sum": "a sum of Zs",
}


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
        formula = summed(name, self.names, self.terms)
        line = f"Read {len(self.names)} bits from {_FORMS[self.layout]}."
        used = {position for positions, weight in self.terms if weight for position in positions}
        if free := [each for k, each in enumerate(self.names) if k not in used]:
            line += f" No weight involves {', '.join(free)}."
        return formula, Reading((line,), {"layout": self.layout}) + self.reading
