"""A QUBO from a Python object: a matrix, a data frame, a mapping, a dimod model or a sum of Zs."""

import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from mqc_cirq.errors import InputError, quoted, require_choice
from mqc_cirq.files.tabular import read_columns, table_file
from mqc_cirq.files.text import Dialect
from mqc_cirq.problems.readers.ends import ends_and_weight
from mqc_cirq.problems.readers.formula import Formula
from mqc_cirq.problems.readers.qubo_files import in_table, read_qubo
from mqc_cirq.problems.readers.terms import Qubo, bits_for, numbered, spins_as_bits
from mqc_cirq.results.reading import Reading


def binary_formula(qubo: Any, layout: str | None, dialect: Dialect) -> tuple[Formula, Reading]:
    """The polynomial of a file or of an object."""
    if isinstance(qubo, str | os.PathLike):
        return read_qubo(table_file(qubo, dialect), layout).formula(Path(qubo).name)
    if hasattr(qubo, "iloc") and qubo.ndim == 2 and not dialect.given:
        return _from_frame(qubo, layout).formula("QUBO")
    if layout or dialect.given:
        raise InputError(f"--{next(iter(dialect.given), 'layout')} is for a file; drop it")
    if type(qubo).__module__.startswith("cirq"):
        return _from_paulis(qubo).formula("Pauli sum")
    return _from_object(qubo).formula("QUBO")


def _from_frame(frame: Any, layout: str | None) -> Qubo:
    require_choice("layout of a data frame", layout, (None, "rows", "matrix"))
    rows, columns = (list(map(str, each)) for each in frame.axes)
    is_named = len(columns) == 3 and ends_and_weight(columns) and set(rows) != set(columns)
    if layout == "rows" or (is_named and not layout):
        named = frame.reset_index(drop=True).rename(columns=str)
        return in_table(read_columns(named, Dialect()), layout)
    if all(kind.kind in "fiub" for kind in frame.dtypes):  # NumPy takes pandas's own for objects
        frame = frame.to_numpy(float, na_value=float("nan"))
    return Qubo.of_labelled(frame, rows, columns)


def _from_object(qubo: Any) -> Qubo:
    if hasattr(qubo, "vartype"):
        return _from_dimod(qubo)
    if hasattr(qubo, "is_directed"):
        raise InputError("this is a graph, and no QUBO; give it to Problem.from_graph")
    if isinstance(qubo, Mapping) and not hasattr(qubo, "toarray"):  # SciPy's dok is both
        keys = (key if isinstance(key, tuple) else (key,) for key in qubo)
        return Qubo.of_pairs(zip(keys, qubo.values(), strict=True), "mapping")
    return Qubo.of_matrix(qubo)


def _from_dimod(model: Any) -> Qubo:
    """A binary quadratic model, or a binary polynomial, known by its attributes."""
    kind = getattr(model.vartype, "name", None)
    if kind not in ("BINARY", "SPIN"):
        mend = "convert it to a dimod.BinaryQuadraticModel"
        raise InputError(f"a {type(model).__name__} is not in bits or spins alone; {mend}")
    if isinstance(model, Mapping):
        items, labels = list(model.items()), sorted(set().union(*model), key=str)
    else:
        fields, labels = (((x,), weight) for x, weight in model.linear.items()), list(model.linear)
        items = [((), model.offset), *fields, *model.quadratic.items()]
    places, names = bits_for(labels)
    qubo = Qubo(names, [([places[x] for x in key], weight) for key, weight in items], "dimod")
    return qubo.as_spins() if kind == "SPIN" else qubo


def _from_paulis(operator: Any) -> Qubo:
    """The bit x is what measuring the qubit gives, so that Z = 1 − 2x."""
    try:
        strings = list(operator if type(operator).__name__ == "PauliSum" else operator + 0)
        qubits = sorted({qubit for string in strings for qubit in string.qubits})
    except (TypeError, AttributeError):
        raise InputError(f"{quoted(operator)} is no cirq.PauliSum; give a sum of Zs") from None
    names, terms = numbered(len(qubits)), []
    for string in strings:
        weight = string.coefficient
        real = isinstance(weight, int | float | complex) and abs(weight.imag) <= 1e-12 * abs(weight)
        if not real or any(str(pauli) != "Z" for pauli in string.values()):
            raise InputError(
                f"the term {quoted(string)} is not a real number times Zs, so bits give it no "
                "value; keep to Zs, and resolve any symbols"
            )
        terms.append(([qubits.index(qubit) for qubit in string.qubits], weight.real))
    labels = [str(qubit) for qubit in qubits]
    line = f"Each qubit is a bit x, with Z = 1 - 2x, in the order {', '.join(labels)}."
    return Qubo(names, spins_as_bits(terms, -1), "pauli_sum", Reading((line,), {"qubits": labels}))
