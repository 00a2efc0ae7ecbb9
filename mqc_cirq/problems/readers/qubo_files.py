"""A QUBO from a file, which is known by its signature, or else by its header and its shape."""

import io
import re
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from mqc_cirq.arrays import Real
from mqc_cirq.errors import InputError, advise, require_choice
from mqc_cirq.files.archives import saved_arrays
from mqc_cirq.files.columns import Column, Columns
from mqc_cirq.files.formats import DIMOD, MATRIX_MARKET, QBSOLV, SAID_GRAPH, format_of
from mqc_cirq.files.tabular import columns_in
from mqc_cirq.files.text import Content
from mqc_cirq.problems.readers.asides import Asides
from mqc_cirq.problems.readers.ends import below_sizes, ends_and_weight
from mqc_cirq.problems.readers.roles import described, is_unnamed
from mqc_cirq.problems.readers.terms import Qubo, numbered
from mqc_cirq.results.reading import Reading

LAYOUTS = (None, "rows", "matrix", "symmetric")
_QBSOLV_LINES = r"(?m)^[ \t]*(?:c(?:[ \t].*)?$|(?i:p[ \t]+qubo)\b.*)"
_QBSOLV_SIZES = r"(?im)^[ \t]*p[ \t]+qubo(?:[ \t]+\S+){2}[ \t]+(\d{1,9})[ \t]+(\d{1,9})\s*$"
_VARTYPE = r"(?im)^.*vartype[ \t]*[=:][ \t]*(?:Vartype\.)?(\w*).*"
_NAMED_ROW = r"(?m)^[ \t]*[^\W\d]\w*[ \t].*[ \t][-+.\d]+$"
_STACKED = r"\A(?:level_0,level_1|,),0\n"  # how pandas heads a stacked matrix


def read_qubo(file: Content, layout: str | None) -> Qubo:
    require_choice("layout", layout, LAYOUTS)
    path, text, is_sparse = file.source, file.text, "format" in saved_arrays(file.data, file.source)
    found = format_of(text, path, MATRIX_MARKET, QBSOLV, DIMOD, *[SAID_GRAPH] * bool(layout))
    own = "matrix" if is_sparse or found == MATRIX_MARKET else "rows" if found == QBSOLV else layout
    if layout not in (None, own):
        raise InputError(f"{path} is in a format that has a layout of its own; drop --layout")
    if is_sparse:
        return _from_sparse(file)
    if found == MATRIX_MARKET:
        entries, copies = _market_entries(text, path)
        table = replace(columns_in(file, entries), decimal=file.dialect.decimal or ".")
        qubo = _from_entries(table, copies, "matrix")
    else:
        bare = re.sub(_QBSOLV_LINES, "", text)
        # Among other rows that begin with a name, c is a name too.
        bare = text if not found and re.search(_NAMED_ROW, bare) else bare
        bare = re.sub(rf"{_VARTYPE}|^[ \t]*{SAID_GRAPH.signature}", "", bare)
        table = columns_in(file, re.sub(_STACKED, "i,j,weight\n", bare))
        layout = layout or ("rows" if found and len(table.columns) == 3 else None)
        qubo = in_table(table, layout, bare.startswith("0,1,2\n"))
    _count_promised_terms(text, qubo, path)
    vartypes, asides = {kind.upper() for kind in re.findall(_VARTYPE, text)}, Asides(file, table)
    if vartypes not in (set(), {"BINARY"}, {"SPIN"}):
        raise InputError(f"{path} has the vartype {', '.join(vartypes)}; use BINARY or SPIN")
    if qubo.layout != "matrix":
        asides.doubt_rows({*qubo.names})
    reading = qubo.reading + Reading(table.notes)
    if offset := asides.offset():
        reading += Reading((f"A comment adds the offset {offset:.15g}.",), {"offset": offset})
    qubo = replace(qubo, terms=[*qubo.terms, ((), offset)], reading=reading)
    return qubo.as_spins() if "SPIN" in vartypes else qubo


def _count_promised_terms(text: str, qubo: Qubo, path: str) -> None:
    """qbsolv's line of sizes ends with its numbers of nodes and of couplers."""
    for nodes, couplers in (map(int, sizes) for sizes in re.findall(_QBSOLV_SIZES, text)):
        total, coupled = len(qubo.terms), sum(i != j for (i, j), _ in qubo.terms)
        message = f"{path} promises {nodes + couplers} weights ({nodes} on nodes), and has {total}"
        if total != nodes + couplers and coupled != couplers:
            raise InputError(f"{message}; restore the file, or correct its line `p qubo`")
        if total != nodes + couplers or coupled != couplers:  # some writers leave out zeros
            advise(f"{message} ({total - coupled} on nodes); check that none was lost")


def _from_sparse(file: Content) -> Qubo:
    from scipy.sparse import load_npz

    try:
        matrix = load_npz(io.BytesIO(file.data))
        getattr(matrix, "check_format", bool)()  # SciPy trusts the indices otherwise
    except Exception as error:
        raise InputError(f"{file.source} is a damaged sparse matrix ({error}); save it") from None
    return Qubo.of_matrix(matrix)


def _market_entries(text: str, path: str) -> tuple[str, int]:
    """A MatrixMarket file for `_from_entries`. SciPy's `mmread` would pad one that is cut short."""
    banner = re.findall(r"%matrixmarket[ \ta-z-]*", text.lower())[0]
    bare = re.sub(r"(?im)^.*%Matrix.*|^[ \t]*%.*", "", text)
    square = re.match(r"(\s*)(\d{1,9})[ \t]+\2\b", bare)
    if not square or re.search("pattern|complex", banner):
        raise InputError(f"{path} is no square matrix of real weights; give it those")
    copies, rest = 1 if "general" in banner else 0 if "skew" in banner else 2, bare[square.end() :]
    if "coordinate" not in banner:  # dense, column by column
        indices = range(1, len(numbered(int(square[2]))) + 1)
        places = [(i, j) for j in indices for i in indices if copies == 1 or i >= j + (not copies)]
        starts = (f"{i} {j} " for i, j in places)
        rest = f" {len(places)}" + re.sub(r"(?m)^(?=.*\S)", lambda _: next(starts, "1 1 "), rest)
    return square[1] + square[2] + rest, copies


def in_table(table: Columns, layout: str | None, counts: bool = False) -> Qubo:
    """Lines of i, j and weight, or a matrix. `counts` if the first row may count the columns."""
    if not table.has_header and not table.columns[0].cell(0):  # a matrix with numbered margins
        table = table.with_first_row_as_header()
    table = replace(table, columns=[column for column in table.columns if not column.is_empty])
    (first, *rest), labels = table.columns, None
    side, top = set(first.cells()), {each.name for each in rest}
    # A margin repeats the header, or counts the rows, or holds words.
    labels_rows = side in (top, {str(k) for k in range(len(rest))}) or not first.has_numbers
    is_square = len(rest) == len(table.rows)
    is_margin = is_square and labels_rows and (len(rest) != 2 or layout == "matrix" or side == top)
    is_named = ends_and_weight([each.name for each in table.columns]) and layout != "matrix"
    is_index = table.has_header and is_unnamed(first) and (len(rest) > 2 or is_square)
    if is_index or (is_margin and not is_named):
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
    sized = [len(names) == 3 and not cells[2] for cells in table.cells()]
    if sized[0] and any(sized[1:]):
        raise InputError(f"{table.source} lacks weights, or holds several problems; keep one")
    if layout == "symmetric":
        return _from_entries(table, 2, layout)
    if sized[0]:
        mend = "read a graph with --maxcut, or give --layout=symmetric"
        raise InputError(f"{table.source} lacks a weight, or begins with its sizes; {mend}")
    return _by_shape(table, labels, layout, counts)


def _by_shape(table: Columns, labels: list[str] | None, layout: str | None, counts: bool) -> Qubo:
    cells = table.finite(table.columns)
    (height, width), names = cells.shape, [each.name for each in table.columns]
    counted = [str(k) for k in range(width)]
    # pandas heads a matrix with the numbers of its columns.
    top = [each.cell(0) for each in table.columns]
    headed = not table.has_header and height == width + 1 and sorted(top) == sorted(counted)
    square, listed = height == width or headed, width == 3 and _are_indices(cells[:, :2])
    is_matrix = set(names) == set(labels or ()) != set(counted)
    if layout is None and listed and square and not is_matrix:
        mend = "give --layout=rows or --layout=matrix"
        raise InputError(f"{table.source} could be lines of `i j weight` or a 3 × 3 matrix; {mend}")
    if square and layout != "rows":
        columns = top if headed else names if table.has_header else labels or counted
        return Qubo.of_labelled(cells[int(headed) :], labels or columns, columns)
    if layout is None and listed and counts:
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


def _are_indices(cells: Real) -> bool:
    return bool(((cells >= 0) & (cells == np.rint(cells))).all())


def _from_rows(table: Columns, columns: Sequence[Column]) -> Qubo:
    """`columns` are the two ends, the weight, and any remarks."""
    columns, remarks = columns[:3], columns[3:]
    if len(columns) < 3 or any(each.has_numbers for each in remarks):
        mend = "keep to i, j and weight, or read a graph with --maxcut"
        raise InputError(f"{table.source} has the columns {table.listing(table.columns)}; {mend}")
    are_named = not any(each.has_numbers for each in columns[:2])
    cells = table.finite(columns[2 * are_named :])
    ends: Any = list(zip(*(each.cells() for each in columns[:2]), strict=True))
    if not (all(map(all, ends)) if are_named else _are_indices(cells[:, :2])):
        raise InputError(f"{table.source} must have lines of `i j weight`, with i and j from 0")
    ends = ends if are_named else [(int(i), int(j)) for i, j, _ in cells]
    qubo = Qubo.of_pairs(zip(ends, cells[:, -1].tolist(), strict=True), "rows")
    named = described(replace(table, notes=()), "ends", list(columns[:2]), columns[2])
    return replace(qubo, reading=named) if table.has_header else qubo


def _from_entries(table: Columns, copies: int, layout: str) -> Qubo:
    """`n m`, and then m entries that count from 1. One off the diagonal stands for `copies`."""
    bits, count, rest = below_sizes(table)
    if count != len(rest.rows) or (count and len(rest.columns) != 3):
        raise InputError(
            f"{table.source} promises {count} entries of one number, and has {len(rest.rows)} "
            "rows; if it was cut short, restore it"
        )
    entries = rest.finite(rest.columns).tolist()
    terms = [((int(i) - 1, int(j) - 1), w if i == j else copies * w) for i, j, w in entries]
    if copies != 1 and len({frozenset(pair) for pair, _ in terms}) < count:
        raise InputError(f"{table.source} is symmetric but lists a pair twice; keep one triangle")
    return Qubo(numbered(bits), terms, layout)
