"""Telling a table's titles, header and units from its data."""

import itertools
import re
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import replace

import numpy as np

from mqc_cirq.arrays import Integers
from mqc_cirq.errors import InputError
from mqc_cirq.files.columns import Column, Columns, block_of
from mqc_cirq.files.numerals import is_gap, is_number

_HEAD_ROWS = 2000
_BLOCK_ROWS = 256  # few enough to stay in the cache
_NO_UNIT = re.compile(r"[-:]*|[(\[].*[)\]]")
# A bare F is far more often a column's name than a farad.
_UNIT = re.compile(
    rf"{_NO_UNIT.pattern}|.*[/^%°·²³].*|[pnuµμm]F|1|a\.?u\.?|arb\.?|Å|Ha|Ry|dBm?|pp[mb]|h|min"
    r"|[fpnuµμmckMGT]?(?:[msgAKJNWVTCLGSΩ]|Hz|eV|Pa|bar|mol|rad|cal|[Oo]hm|Torr|atm)"
    r"|(?i:(?:sec|second|met(?:er|re)|deg|degree|kelvin|volt|tesla|joule|hartree|bohr|angstrom|count)s?)"
)

# The source's number for the row, and its cells.
Row = tuple[int, list[str]]
FirstRow = Callable[[list[list[str]], str], int]
"""A rule for where the data starts, in place of `first_data`, where data may be all words."""


def columns_of(
    rows: Iterable[Row],
    source: str,
    rule: FirstRow | None,
    comments: Sequence[Row] = (),
    *,
    spaced: bool = False,
    may_omit_index: bool = False,
) -> Columns:
    """The table in `rows`. With no header among them, the last of `comments` above may be one.

    If `spaced`, a title's words are cells too. The header `may_omit_index`: the cell above one.
    """
    rows = iter(rows)
    head = [(n, [c.strip() for c in cells]) for n, cells in itertools.islice(rows, _HEAD_ROWS)]
    head = [(n, cells) for n, cells in head if any(cells)]
    start = (rule or first_data)([cells for _, cells in head], source)
    table = _gathered(itertools.chain(head[start:], rows), source)
    width = max(k for k, column in enumerate(table.columns, 1) if not column.is_empty)
    names = _header(head[:start], sum(not each.is_empty for each in table.columns), spaced)
    may_omit_index &= head[start - 1][0] == head[start][0] - 1  # else it is a title
    if len(names) == width - 1 and may_omit_index and _numbers_the_rows(table.columns[0], width):
        names = ["", *names]
    as_wide = sum(len(_trimmed(cells)) == len(names) for _, cells in head[start:])
    if len(names) < width and 2 * as_wide >= len(head) - start:
        wide = next(k for k, cell in enumerate(table.columns[width - 1].cells()) if cell)
        raise table.error(wide, "it has more cells than the header; quote any with a delimiter in")
    above = [_trimmed([c.strip() for c in cells]) for n, cells in comments if n < head[start][0]]
    if not width <= len(names) <= len(table.columns):
        # QCoDeS writes names, labels and then the number of rows.
        is_qcodes = len(above) >= 3 and all(map(str.isdecimal, above[-1]))
        names = above[-3 if is_qcodes else -1] if above else []
        names = names if len(names) == width and not any(map(is_number, names)) else []
    names += [""] * (len(table.columns) - len(names))
    columns = (replace(each, name=name) for each, name in zip(table.columns, names, strict=True))
    kept = [each for each in columns if each.name or not each.is_empty]
    preamble = [*above, *(cells for _, cells in head[:start])]
    return replace(table, columns=kept, preamble=tuple(map(" ".join, preamble)))


def _trimmed(cells: list[str]) -> list[str]:
    return cells[: max((k for k, cell in enumerate(cells, 1) if cell), default=0)]


def _begins_with_number(cells: list[str]) -> bool:
    return len(cells) > 1 and is_number(next(filter(None, cells)))


def first_data(rows: list[list[str]], source: str) -> int:
    """Where the data starts. In doubt a row is data, so that a bad one is never just skipped."""
    last = [cells for cells in rows if len(cells) > 1 and any(map(is_number, cells))][-3:]
    if not last:
        mend = "check the file, or set --delimiter"
        raise InputError(f"{source} has no row with a number and a second cell; {mend}")
    if not any(map(_begins_with_number, last)):
        return _first_labelled(rows, [k for k, cell in enumerate(last[-1]) if is_number(cell)])
    start = next(k for k, cells in enumerate(rows) if _begins_with_number(cells))
    while start and _is_like(rows[start - 1], rows[start]):
        start -= 1
    return start


def _is_like(cells: list[str], below: list[str]) -> bool:
    """Whether a row that begins with a word is data all the same."""
    filled = _trimmed(cells)
    if len(filled) not in (len(below), len(_trimmed(below))):
        return False
    return is_number(filled[-1]) or (is_gap(filled[-1]) and any(map(is_number, filled)))


def _first_labelled(rows: list[list[str]], numeric: list[int]) -> int:
    """The same for rows that begin with a label, and have numbers in the `numeric` columns."""
    wide = {
        k: [cells[j] for j in numeric] for k, cells in enumerate(rows) if len(cells) > numeric[-1]
    }
    first = next(k for k, cells in wide.items() if any(map(is_number, cells)))
    filled = [len(_trimmed(cells)) for cells in rows]
    for k, cells in wide.items():
        is_words = not any(is_number(cell) or is_gap(cell) for cell in cells)
        follows_data = any(count >= filled[k] for count in filled[first:k])
        if is_words and len(rows[k]) == len(rows[-1]) and not follows_data and k + 1 < len(rows):
            return k + 1 + (k + 1 < first and bool(_NO_UNIT.fullmatch(rows[k + 1][0])))
    return first


def _header(above: list[Row], width: int, spaced: bool) -> list[str]:
    """The names among the rows `above` the data: the last, unless that holds units."""
    if not above:
        return []
    number, last = above[-1][0], _trimmed(above[-1][1])
    if len(above) == 1 or above[-2][0] != number - 1:
        return last
    upper = _trimmed(above[-2][1])
    if sum(map(bool, upper)) not in (width, width - (not upper[0])) or len(upper) < width:
        return last
    if len(last) == 1 and all(map(is_number, upper[1:])):  # how pandas names a matrix's axes
        return [f"{last[0]}\\{upper[0]}", *upper[1:]]
    has_units = 2 * sum(bool(_UNIT.fullmatch(cell)) for cell in last) > len(last)
    return last if spaced and len(last) == width and not has_units else upper


def _numbers_the_rows(column: Column, width: int) -> bool:
    cells = list(itertools.islice(column.cells(), _HEAD_ROWS))
    counts = any(cells == [str(k + first) for k in range(len(cells))] for first in (0, 1))
    labels = len(set(cells)) == len(cells) and (width > 3 or not column.has_numbers)
    return counts or (labels and not any("." in cell for cell in cells))


def _gathered(rows: Iterator[Row], source: str) -> Columns:
    """The rows as columns of blocks. A short row is filled with gaps."""
    columns: list[list[str]] = []
    numbers: list[Integers] = []
    while batch := list(itertools.islice(rows, _BLOCK_ROWS)):
        cells = list(itertools.zip_longest(*[cells for _, cells in batch], fillvalue=""))
        while len(columns) < len(cells):
            columns.append(["\n" * (len(earlier) - 1) for earlier in numbers])
        cells += [("",) * len(batch)] * (len(columns) - len(cells))
        for column, new in zip(columns, cells, strict=True):
            column.append(block_of(new))
        numbers.append(np.array([number for number, _ in batch]))
    return Columns(source, [Column("", blocks) for blocks in columns], np.concatenate(numbers))
