"""A matrix with its axes in the margins, as a table with a row for each point."""

from dataclasses import replace

import numpy as np

from mqc_cirq.errors import InputError, require_choice
from mqc_cirq.files.columns import Column, Columns
from mqc_cirq.files.numerals import is_number

LAYOUTS = (None, "rows", "matrix")


def in_rows(table: Columns, layout: str | None, value: object, gaps: bool) -> tuple[Columns, str]:
    """The table with a row for each point, and the layout that it had. It may have `gaps`."""
    require_choice("layout", layout, LAYOUTS)
    headed = _with_margin_as_header(table, layout)
    is_short = not table.has_header and _lacks_its_corner(table)
    if headed is None or (layout == "rows" and is_short):
        return table, "rows"
    corner, *margin = (column.name for column in headed.columns)
    if layout == "rows" or (layout is None and str(value) in margin):
        return headed, "rows"
    only_numbered = not corner and margin == [str(k) for k in range(len(margin))]
    if layout is None and (only_numbered or (is_short and gaps)):
        raise InputError(
            f"{table.source} could have a row for each point, or be a matrix whose first row is an "
            "axis; give --layout=rows or --layout=matrix"
        )
    return _unfolded(headed), "matrix"


def _with_margin_as_header(table: Columns, layout: str | None) -> Columns | None:
    """The table with a matrix's top margin for its names, or None if it has no such margin."""
    if len(table.columns) < (2 if layout else 3):
        return None
    labels = table.columns[0]
    corner, *top = (column.cell(0) for column in table.columns)
    has_corner = not is_number(corner) and (labels.has_numbers or "\\" in corner)
    if table.has_header and not (has_corner and layout == "matrix"):
        is_margin = all(is_number(column.name) for column in table.columns[1:])
        return table if is_margin or layout == "matrix" else None
    headed = table.with_first_row_as_header() if len(table.rows) > 1 else table
    if _lacks_its_corner(table):
        headed, has_corner = headed.named(["", corner, *top[:-1]]), True
    if layout == "matrix":
        return headed
    margin = [column.name for column in headed.columns[1:]]
    if not (has_corner or not corner) or not all(map(is_number, margin)):
        return None
    # Otherwise it is a first row with a damaged cell.
    distinct = all(len({*x}) == len(x) for x in (margin, [*headed.columns[0].cells()]))
    return headed if distinct or layout == "rows" else None


def _lacks_its_corner(table: Columns) -> bool:
    """Spaces cannot show an empty corner, so such a margin is a cell short."""
    first, last = table.columns[0], table.columns[-1]
    return is_number(first.cell(0)) and not last.cell(0) and not last.is_empty


def _unfolded(matrix: Columns) -> Columns:
    labels, *columns = matrix.columns
    down, _, across = (name.strip() for name in labels.name.partition("\\"))
    down = "" if is_number(down) else down
    count, side = len(matrix.rows), list(labels.cells())
    blocks = [
        Column(down or "x1", ["\n".join(side)] * len(columns)),
        Column(across or "x2", ["\n".join([column.name] * count) for column in columns]),
        Column("value", ["\n".join(column.cells()) for column in columns]),
    ]
    return replace(matrix, columns=blocks, rows=np.tile(matrix.rows, len(columns)))
