"""Polynomials in bits: a QUBO, or a sum of Pauli Zs."""

import itertools
import math
import numbers
import os
import re
from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from mqc_cirq.errors import InputError, quoted
from mqc_cirq.files.tabular import Dialect, read_columns
from mqc_cirq.problems.axis import MAX_QUBITS
from mqc_cirq.problems.readers.formula import Formula
from mqc_cirq.problems.readers.layout import require_layout
from mqc_cirq.results.reading import Reading

# qbsolv's comments and its line of sizes.
_QBSOLV = re.compile(r"^[ \t]*(?:c|p[ \t]+qubo)(?:[ \t].*)?$", re.MULTILINE)
_SPINS = re.compile(r"vartype\s*[=:]\s*spin", re.IGNORECASE)
_MOST_TERMS = 2**16

Term = tuple[Sequence[int], float]


def binary_formula(qubo: Any, layout: str | None, dialect: Dialect) -> tuple[Formula, Reading]:
    """The polynomial of a file, a square matrix, a mapping or a `cirq.PauliSum`."""
    require_layout(layout)
    if isinstance(qubo, str | os.PathLike):
        return _from_file(os.fspath(qubo), layout, dialect)
    if layout or dialect.given:
        raise InputError(f"--{next(iter(dialect.given), 'layout')} is for a file; drop it")
    if type(qubo).__module__.startswith("cirq"):
        return _from_paulis(qubo)
    if isinstance(qubo, Mapping):
        return _from_mapping(qubo)
    try:
        matrix = np.asarray(qubo.toarray() if hasattr(qubo, "toarray") else qubo)
    except ValueError:
        matrix = np.empty(0)
    if matrix.ndim != 2 or matrix.dtype.kind not in "fiub" or len(set(matrix.shape)) > 1:
        raise InputError(
            "a QUBO is a file, a square matrix of real numbers, a mapping from pairs to weights "
            "or a cirq.PauliSum; give one of those"
        )
    return _from_matrix(matrix, "QUBO")


def _from_file(path: str, layout: str | None, dialect: Dialect) -> tuple[Formula, Reading]:
    def without_qbsolv_lines(text: str) -> str:
        nonlocal layout
        if _SPINS.search(text):
            raise InputError(f"{path} is in spins of ±1; write it in bits, or use a cirq.PauliSum")
        layout = layout or ("rows" if re.search(r"^\s*p\s+qubo", text, re.MULTILINE) else None)
        return _QBSOLV.sub("", text)

    table = read_columns(path, dialect, without_qbsolv_lines)
    if not table.has_header and not table.columns[0].cell(0):  # a matrix with numbered margins
        table = table.with_first_row_as_header()
    columns = [column for column in table.columns if not column.is_empty]
    if len(columns) > 2 and columns[0].name == "" and table.has_header:  # a saved index
        columns = columns[1:]
    if sorted(column.name.lower() for column in columns) == ["i", "j", "weight"]:
        columns, layout = sorted(columns, key=lambda each: each.name.lower()), layout or "rows"
    cells = np.column_stack(table.numbers(columns))
    if (broken := ~np.isfinite(cells).all(axis=1)).any():
        raise table.error(int(broken.argmax()), "a number is missing or not finite; correct it")
    pairs = cells[:, :2]
    listed = len(columns) == 3 and bool(((pairs >= 0) & (pairs == np.rint(pairs))).all())
    square = len(cells) == len(columns)
    if layout is None and listed and square:
        raise InputError(
            f"{path} could be three lines of `i j weight` or a 3 × 3 matrix; give --layout=rows "
            "or --layout=matrix"
        )
    name = Path(path).name
    if square and layout != "rows":
        return _from_matrix(cells, name)
    if not listed or layout == "matrix":
        forms = {"rows": "lines of `i j weight`, with i and j from 0", "matrix": "a square matrix"}
        wanted = forms[layout] if layout else ", or ".join(forms.values())
        raise InputError(f"{path} has {len(cells)} × {len(columns)} numbers; write {wanted}")
    terms = [((int(i), int(j)), weight) for i, j, weight in cells.tolist()]
    return _summed(name, _numbered(int(pairs.max()) + 1), terms, "rows")


def _from_matrix(matrix: NDArray[Any], name: str) -> tuple[Formula, Reading]:
    names = _numbered(len(matrix))
    return _summed(name, names, np.ndenumerate(matrix.astype(float)), "matrix")


def _from_mapping(weights: Mapping[Any, Any]) -> tuple[Formula, Reading]:
    keys = [key if isinstance(key, tuple) else (key,) for key in weights]
    labels = list(dict.fromkeys(itertools.chain(*keys)))
    if all(isinstance(label, numbers.Integral) and int(label) >= 0 for label in labels):
        names = _numbered(max(labels, default=-1) + 1)
        labels = list(range(len(names)))
    elif all(isinstance(label, str) for label in labels):
        names = labels
    else:
        raise InputError("a QUBO's keys are pairs of numbers from 0, or of names; use one kind")
    positions = ([labels.index(label) for label in key] for key in keys)
    return _summed("QUBO", names, zip(positions, weights.values(), strict=True), "mapping")


def _from_paulis(operator: Any) -> tuple[Formula, Reading]:
    """The bit x is what measuring the qubit gives, so that Z = 1 − 2x."""
    try:
        strings = list(operator if type(operator).__name__ == "PauliSum" else operator + 0)
        qubits = sorted({qubit for string in strings for qubit in string.qubits})
    except (TypeError, AttributeError):
        raise InputError(f"{quoted(operator)} is no cirq.PauliSum; give a sum of Zs") from None
    names = _numbered(len(qubits))
    if sum(2 ** len(string) for string in strings) > _MOST_TERMS:
        raise InputError("the products of Zs are too long to expand in bits; use a function")
    terms: list[Term] = []
    for string in strings:
        weight = string.coefficient
        real = isinstance(weight, int | float | complex) and abs(weight.imag) <= 1e-12 * abs(weight)
        if not real or any(str(pauli) != "Z" for pauli in string.values()):
            raise InputError(
                f"the term {quoted(string)} is not a real number times Zs, so bits give it no "
                "value; keep to Zs, and resolve any symbols"
            )
        positions = [qubits.index(qubit) for qubit in string.qubits]
        for size in range(len(positions) + 1):
            chosen = itertools.combinations(positions, size)
            terms += [(bits, weight.real * (-2) ** size) for bits in chosen]
    formula, reading = _summed("Pauli sum", names, terms, "pauli_sum")
    labels = [str(qubit) for qubit in qubits]
    line = f"Each qubit is a bit x, with Z = 1 - 2x, in the order {', '.join(labels)}."
    return formula, Reading((line,), {**reading.facts, "qubits": labels})


def require_few_bits(count: int) -> None:
    if count > MAX_QUBITS:
        raise InputError(
            f"{count:.6g} bits are too many; use at most {MAX_QUBITS}, numbered from 0 on"
        )


def _numbered(count: int) -> list[str]:
    require_few_bits(count)
    return [f"x{k}" for k in range(count)]


def summed(name: str, names: Sequence[str], terms: Iterable[Term]) -> Formula:
    """A bit squared is itself, and the weights of (i, j) and (j, i) add up."""
    require_few_bits(len(names))
    weights: dict[tuple[int, ...], float] = defaultdict(float)
    for positions, weight in terms:
        if not (isinstance(weight, numbers.Real) and math.isfinite(weight)):
            raise InputError(f"{name} has the weight {quoted(weight)}; give finite real numbers")
        weights[tuple(sorted(set(positions)))] += weight
    if not names:
        raise InputError(f"{name} has no variable; give it a term")
    return Formula.sum_of_products(name, names, {key: x for key, x in weights.items() if x})


def _summed(
    name: str, names: Sequence[str], terms: Iterable[Term], layout: str
) -> tuple[Formula, Reading]:
    formula = summed(name, names, terms := list(terms))
    form = {"rows": "lines of i, j and weight", "matrix": "a matrix Q, for the sum xᵀQx"}
    line = f"Read {len(names)} bits from {form.get(layout, 'a mapping to weights')}."
    used = {position for positions, weight in terms if weight for position in positions}
    if free := [each for k, each in enumerate(names) if k not in used]:
        line += f" No weight involves {', '.join(free)}."
    return formula, Reading((line,), {"layout": layout})
