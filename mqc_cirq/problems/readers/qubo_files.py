"""A QUBO from a file, which is known by its signature, or else by its header and its shape."""

import io
import re
from collections.abc import Iterable, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from mqc_cirq.arrays import Real
from mqc_cirq.errors import InputError, unknown_name
from mqc_cirq.files.archives import NUMPY, ZIP, saved_arrays
from mqc_cirq.files.columns import Column, Columns
from mqc_cirq.files.dialect import Dialect
from mqc_cirq.files.formats import DIMOD, MATRIX_MARKET, QBSOLV, SAID_GRAPH, format_of
from mqc_cirq.files.tabular import read_columns
from mqc_cirq.files.text import read_bytes, read_text
from mqc_cirq.problems.readers.terms import ends_and_weight, numbered, require_few_bits
from mqc_cirq.problems.readers.weights import Qubo
from mqc_cirq.results.reading import Reading

LAYOUTS = ("rows", "matrix", "symmetric")
_QBSOLV_COMMENT = re.compile(r"^[ \t]*c(?:[ \t].*)?$", re.MULTILINE)
_QBSOLV_SIZES = re.compile(r"^[ \t]*p[ \t]+qubo\b(.*)", re.MULTILINE | re.IGNORECASE)
_VARTYPE = re.compile(
    r"^.*vartype[ \t]*[=:][ \t]*(?:Vartype\.)?(\w*).*", re.MULTILINE | re.IGNORECASE
)
_MARKET_NUMBERS = re.compile(r"(?:\s*+[-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?(?!\S))*+\s*")
_NAMED_ROW = re.compile(r"^[ \t]*[^\W\d]\w*[ \t].*[ \t][-+.\d]+$", re.MULTILINE)
_STACKED = re.compile(r"\A(?:level_0,level_1|,),0\n")  # how pandas heads a stacked matrix
_SAID = re.compile(rf"^[ \t]*{SAID_GRAPH.signature}", re.MULTILINE | re.IGNORECASE)
_INDEX_NAMES = ("", "index", "Unnamed: 0")


def read_qubo(path: str, layout: str | None, dialect: Dialect) -> Qubo:
    if layout not in (None, *LAYOUTS):
        raise unknown_name("layout", layout, LAYOUTS)
    content = read_bytes(path)
    if "format" in saved_arrays(content, path):
        _require_layout("a SciPy sparse matrix", "matrix", layout, path)
        return _from_sparse(content, path)
    text = "" if content.startswith((ZIP, NUMPY)) else read_text(path, dialect.encoding)
    found, vartypes = format_of(text), {kind.upper() for kind in _VARTYPE.findall(text)}
    if found == MATRIX_MARKET:
        _require_layout(found.name, "matrix", layout, path)
        qubo = _from_matrix_market(text, path)
    elif found and found not in (QBSOLV, DIMOD, *[SAID_GRAPH] * bool(layout)):
        raise found.refusal(path)
    else:
        if found == QBSOLV:
            _require_layout(found.name, "rows", layout, path)
        bare = _QBSOLV_SIZES.sub("", _QBSOLV_COMMENT.sub("", text))
        # Among other rows that begin with a name, c is a name too.
        bare = _VARTYPE.sub("", text if not found and _NAMED_ROW.search(bare) else bare)
        bare = _STACKED.sub("i,j,weight\n", _SAID.sub("", bare))
        table = read_columns(path, dialect, lambda _: bare)
        if found and not layout and len(table.columns) == 3:
            layout = "rows"
        qubo = in_table(table, layout, bare.startswith("0,1,2\n"))
        _require_promised_terms(text, qubo, path)
    if vartypes not in (set(), {"BINARY"}, {"SPIN"}):
        raise InputError(
            f"{path} has the vartype {', '.join(sorted(vartypes))}; use BINARY or SPIN"
        )
    return qubo.as_spins() if "SPIN" in vartypes else qubo


def _require_layout(kind: str, own: str, layout: str | None, path: str) -> None:
    if layout not in (None, own):
        raise InputError(f"{path} is {kind}, which has a layout of its own; drop --layout")


def _require_promised_terms(text: str, qubo: Qubo, path: str) -> None:
    """qbsolv's line of sizes ends with its numbers of nodes and of couplers."""
    for sizes in _QBSOLV_SIZES.findall(text):
        if promised := re.fullmatch(r"\s+\S+\s+\d+\s+(\d{1,9})\s+(\d{1,9})\s*", sizes):
            count = int(promised[1]) + int(promised[2])
            # Some writers count every node, and leave out those with no weight.
            couplers = sum(i != j for (i, j), _ in qubo.terms)
            if len(qubo.terms) != count and couplers != int(promised[2]):
                raise InputError(
                    f"{path} promises {count} weights and has {len(qubo.terms)}; restore the file, "
                    "or correct its line `p qubo`"
                )


def _from_sparse(content: bytes, path: str) -> Qubo:
    from scipy.sparse import load_npz

    try:
        matrix = load_npz(io.BytesIO(content))
        getattr(matrix, "check_format", bool)()  # SciPy trusts the indices otherwise
    except Exception as error:
        raise InputError(f"{path} is no SciPy sparse matrix ({error}); save it again") from None
    return Qubo.of_matrix(matrix)


def _from_matrix_market(text: str, path: str) -> Qubo:
    from scipy.io import mmread

    lines = [line for line in map(str.strip, text.split("\n")) if line]
    banner = re.findall(r"%matrixmarket[ \ta-z-]*", text.lower())[0].split()
    body = "\n".join(" ".join(line.split()) for line in lines if not re.match(r"%|.*%Matrix", line))
    if {"pattern", "complex"} & set(banner):
        raise InputError(f"{path} is a MatrixMarket file with no real weights; give it those")
    # SciPy drops whatever follows a number, as it does an integer's decimals.
    rows = [line.split() for line in body.split("\n")]
    width = 3 if "coordinate" in banner else 1
    kind = " ".join(banner[1:]).replace("integer", "real")
    if (
        not _MARKET_NUMBERS.fullmatch(body)
        or any(len(row) != width for row in rows[1:])
        or not body
    ):
        raise InputError(f"{path} must have {width} plain number(s) on each line; correct it")
    require_few_bits(int(min(max(map(float, rows[0][:2])), 1e18)))
    if width == 3 and float(rows[0][-1]) != len(rows) - 1:
        raise InputError(
            f"{path} promises {rows[0][-1]} entries and has {len(rows) - 1}; restore it"
        )
    if "general" not in banner and width == 3:
        _require_one_triangle([row[:2] for row in rows[1:]], path)
    try:
        matrix = mmread(io.BytesIO(f"%%MatrixMarket {kind}\n{body}\n".encode()))
    except Exception as error:
        raise InputError(f"{path} is a damaged MatrixMarket file ({error}); restore it") from None
    return Qubo.of_matrix(matrix)


def _require_one_triangle(pairs: Sequence[Iterable[object]], source: str) -> None:
    if len(set(map(frozenset, pairs))) < len(pairs):
        raise InputError(f"{source} lists a pair of a symmetric matrix twice; keep one triangle")


def in_table(table: Columns, layout: str | None, may_be_headed: bool = False) -> Qubo:
    """Lines of i, j and weight, or a matrix. `may_be_headed` if the first row may count columns."""
    if not table.has_header and not table.columns[0].cell(0):  # a matrix with numbered margins
        table = table.with_first_row_as_header()
    table = replace(table, columns=[column for column in table.columns if not column.is_empty])
    (first, *rest), labels = table.columns, None
    is_margin = len(rest) == len(table.rows) and (
        len(rest) != 2 or layout == "matrix" or set(first.cells()) == {each.name for each in rest}
    )
    is_named = ends_and_weight([each.name for each in table.columns]) and layout != "matrix"
    is_index = (
        table.has_header
        and first.name in _INDEX_NAMES
        and (len(rest) > 2 or len(rest) == len(table.rows))
    )
    if is_index or (is_margin and not is_named and _labels_rows(first, rest)):
        table, labels = replace(table, columns=rest), list(first.cells())
    names = [each.name for each in table.columns]
    order = ends_and_weight(names)
    # Letters such as u, v and w may just as well head a square matrix.
    may_be_matrix = len(names) == len(table.rows) and max(map(len, names)) == 1 and not layout
    if order and layout in (None, "rows") and set(names) != set(labels or ()) and not may_be_matrix:
        return _from_rows(table, [table.columns[k] for k in order])
    if len(names) == 3 and not any(each.has_numbers for each in table.columns[:2]):
        raise InputError(
            f"{table.source} seems to be a graph's list of edges; read it with --maxcut, or head "
            "it `i j weight` if it is a QUBO"
        )
    cells = np.column_stack(table.numbers(table.columns))
    if layout == "symmetric" or (len(names) == 3 and np.isnan(cells[0]).tolist() == [0, 0, 1]):
        return _from_triangle(table, cells, layout)
    return _by_shape(table, _finite(table, cells), labels, layout, may_be_headed)


def _labels_rows(first: Column, rest: Sequence[Column]) -> bool:
    """Whether the first column repeats the header, or counts the rows, or holds words."""
    cells, counted = set(first.cells()), {str(k) for k in range(len(rest))}
    return cells in ({each.name for each in rest}, counted) or not first.has_numbers


def _by_shape(
    table: Columns, cells: Real, labels: list[str] | None, layout: str | None, may_be_headed: bool
) -> Qubo:
    (height, width), names = cells.shape, [each.name for each in table.columns]
    counted = [str(k) for k in range(width)]
    # pandas heads a matrix with the numbers of its columns.
    top = [each.cell(0) for each in table.columns]
    headed = not table.has_header and height == width + 1 and sorted(top) == sorted(counted)
    square, listed = height == width or headed, width == 3 and _are_indices(cells[:, :2])
    is_matrix = set(names) == set(labels or ()) != set(counted)
    if layout is None and listed and square and not is_matrix:
        raise InputError(
            f"{table.source} could be lines of `i j weight` or a 3 × 3 matrix; give --layout=rows "
            "or --layout=matrix"
        )
    if square and layout != "rows":
        columns = top if headed else names if table.has_header else labels or counted
        return Qubo.of_labelled(cells[int(headed) :], labels or columns, columns)
    if layout is None and listed and may_be_headed:
        raise InputError(
            f"the first line of {table.source} could be a weight, or the numbers of its columns; "
            "give --layout=rows, or change it to i,j,weight"
        )
    if listed and layout != "matrix":
        return _from_rows(table, table.columns)
    forms = {"rows": "lines of `i j weight`, with i and j from 0", "matrix": "a square matrix"}
    wanted = forms[layout] if layout else ", or ".join(forms.values())
    graph = ", or read a graph with --maxcut" * (width == 2)
    raise InputError(f"{table.source} has {height} × {width} numbers; write {wanted}{graph}")


def _finite(table: Columns, cells: Real, first: int = 0) -> Real:
    if (broken := ~np.isfinite(cells[first:]).all(axis=1)).any():
        row = first + int(broken.argmax())
        raise table.error(row, "a number is missing or not finite; correct it")
    return cells[first:]


def _are_indices(cells: Real) -> bool:
    return bool(((cells >= 0) & (cells == np.rint(cells))).all())


def _from_rows(table: Columns, columns: Sequence[Column]) -> Qubo:
    """`columns` are the two ends, the weight, and any remarks."""
    columns, remarks = columns[:3], columns[3:]
    if len(columns) < 3 or any(each.has_numbers for each in remarks):
        raise InputError(
            f"{table.source} has the columns {table.listing(table.columns)}; keep to i, j and "
            "weight, or read a graph with --maxcut"
        )
    are_named = not any(each.has_numbers for each in columns[:2])
    cells = _finite(table, np.column_stack(table.numbers(columns[2 * are_named :])))
    ends: Any = list(zip(*(each.cells() for each in columns[:2]), strict=True))
    if not (all(map(all, ends)) if are_named else _are_indices(cells[:, :2])):
        raise InputError(f"{table.source} must have lines of `i j weight`, with i and j from 0")
    ends = ends if are_named else [(int(i), int(j)) for i, j, _ in cells]
    qubo = Qubo.of_pairs(zip(ends, cells[:, -1].tolist(), strict=True), "rows")
    line = f"The weights are the column {table.listing(columns[2:])}."
    line += f" Ignored: {table.listing(remarks)}." if remarks else ""
    return replace(qubo, reading=Reading((line,) * table.has_header))


def _from_triangle(table: Columns, cells: Real, layout: str | None) -> Qubo:
    """Biq Mac's and OR-Library's form: `n m`, and then m entries that count from 1."""
    source = table.source
    if cells.shape[1] != 3 or not np.isnan(cells[0, 2]) or not _are_indices(cells[0, :2]):
        raise InputError(f"{source} must begin with its numbers of bits and of entries; correct it")
    bits, count = map(int, cells[0, :2].clip(max=1e18))
    if count + 1 < len(cells) and np.isnan(cells[count + 1, 2]):
        raise InputError(f"{source} holds several problems, as OR-Library's do; save one alone")
    if layout != "symmetric":
        if count != len(cells) - 1:
            _finite(table, cells)
        raise InputError(
            f"{source} begins with its sizes, as a graph does and a symmetric matrix too; read a "
            "graph with --maxcut, or give --layout=symmetric"
        )
    if count != len(entries := _finite(table, cells, 1)):
        raise InputError(f"{source} promises {count:g} entries and has {len(entries)}; restore it")
    names, ends = numbered(bits), entries[:, :2] - 1
    if not _are_indices(ends) or (ends >= bits).any():
        raise InputError(f"{source} must count its rows and columns from 1 to {bits:g}; correct it")
    _require_one_triangle(pairs := ends.astype(int).tolist(), source)
    weights = entries[:, 2] * np.where(ends[:, 0] == ends[:, 1], 1, 2)
    return Qubo(names, list(zip(pairs, weights.tolist(), strict=True)), "symmetric")
