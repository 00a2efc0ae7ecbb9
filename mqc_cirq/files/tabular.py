"""Columns of numbers, from delimited text, a workbook or a NumPy file."""

import csv
import io
import re
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from mqc_cirq.errors import InputError, quoted, unknown_name
from mqc_cirq.files.text import decode, read_bytes

_NUMBER = re.compile(r"[-+]?(?:[0-9]+[.,]?[0-9]*|[.,][0-9]+)(?:[eE][-+]?[0-9]+)?")
_GROUPED = re.compile(r"[-+]?[1-9][0-9]{0,2},[0-9]{3}")
_MINUS_SIGNS = str.maketrans("−–", "--")
# A spreadsheet's error cell, such as #N/A, is no comment.
_COMMENT = re.compile(r"\s*#(?!N/A|[A-Z/0]+[!?])")
_SAMPLE_LINES = 200

Row = tuple[int, list[str]]


@dataclass(frozen=True)
class Columns:
    """`names` is None without a header. An empty cell is NaN. `rows` are the file's row numbers."""

    names: list[str] | None
    values: NDArray[np.float64]
    rows: Sequence[int]


def read_columns(
    path: str | Path,
    encoding: str | None = None,
    delimiter: str | None = None,
    decimal: str | None = None,
    sheet: str | None = None,
    *,
    remarks: bool = False,
) -> Columns:
    """Read a table. Whatever is not given is detected, or refused where it is ambiguous.

    With `remarks`, a column that holds no number at all reads as empty, and is no error.
    """
    if decimal not in (None, ".", ","):
        raise InputError(f"the decimal mark cannot be {quoted(decimal)}; use . or ,")
    content, source = read_bytes(path), str(path)
    if content.startswith(b"\x93NUMPY"):
        return _read_array(content, source)
    if content.startswith(b"PK\x03\x04"):
        rows = _read_sheet(content, source, sheet)
    else:
        lines = decode(content, source, encoding).translate(_MINUS_SIGNS).split("\n")
        rows = _split_lines(lines, delimiter, source)
    return _to_numbers(rows, decimal, source, remarks)


def _read_array(content: bytes, source: str) -> Columns:
    try:
        array = np.load(io.BytesIO(content), allow_pickle=False)
    except Exception as error:
        raise InputError(f"{source} is no array of numbers ({error}); save it again") from None
    if array.ndim != 2 or array.dtype.kind not in "fiu" or not array.size:
        raise InputError(f"{source} must hold a two-dimensional real array, a row for each point")
    return Columns(None, array.astype(float), range(1, len(array) + 1))


def _read_sheet(content: bytes, source: str, sheet: str | None) -> list[Row]:
    import openpyxl  # slow to import

    try:
        book = openpyxl.load_workbook(io.BytesIO(content), read_only=True, data_only=True)
        filled = {
            page.title: [
                (number, ["" if cell is None else str(cell) for cell in cells])
                for number, cells in enumerate(page.iter_rows(values_only=True), 1)
                if any(cell is not None for cell in cells)
            ]
            for page in book.worksheets
        }
    except Exception as error:
        raise InputError(f"{source} is no .xlsx workbook ({error}); save it as CSV") from None
    names = [name for name, rows in filled.items() if rows]
    if sheet is None and len(names) != 1:
        raise InputError(f"{source} has {len(names)} sheets with data; pick one with --sheet")
    if sheet is not None and sheet not in names:
        raise unknown_name("sheet", sheet, names)
    return filled[sheet or names[0]]


def _split(line: str, delimiter: str) -> list[str]:
    if '"' in line:
        return next(csv.reader([line.strip(" ")], delimiter=delimiter, skipinitialspace=True))
    return line.split() if delimiter == " " else line.split(delimiter)


def _split_lines(lines: list[str], delimiter: str | None, source: str) -> list[Row]:
    delimiter = {"tab": "\t", "\\t": "\t", "space": " "}.get(delimiter or "", delimiter)
    if delimiter is not None and len(delimiter) != 1:
        raise InputError(f"the delimiter cannot be {quoted(delimiter)}; give one character")
    try:
        if delimiter is None:
            sample = [line for line in lines if line.strip()][-_SAMPLE_LINES:]
            delimiter = max("\t; ,", key=lambda d: _score([_split(line, d) for line in sample]))
        # A comment just above the data may be the header, as numpy.savetxt writes it.
        rows = [(n, bool(_COMMENT.match(line)), line) for n, line in enumerate(lines, 1)]
        first = next(
            (n for n, hidden, line in rows if not hidden and _is_data(_split(line, delimiter))), 0
        )
        plain_header = any(
            not hidden and line.strip() for _, hidden, line in rows[: max(first - 1, 0)]
        )
        kept = []
        for number, hidden, line in rows:
            if not hidden:
                kept.append((number, _split(line, delimiter)))
            elif number == first - 1 and not plain_header:
                cells = _split(line.lstrip("# "), delimiter)
                kept += (
                    [] if any(_NUMBER.fullmatch(c.strip()) for c in cells) else [(number, cells)]
                )
        return kept
    except csv.Error as error:
        raise InputError(f"{source} is not a table ({error}); check its quotes") from None


def _score(rows: list[list[str]]) -> tuple[int, int]:
    """The rows that are all numbers and, in case each has a remark, those with two or more."""
    partly = (sum(bool(_NUMBER.fullmatch(cell.strip())) for cell in cells) > 1 for cells in rows)
    return sum(map(_is_data, rows)), sum(partly)


def _is_data(cells: list[str]) -> bool:
    filled = [cell.strip() for cell in cells if cell.strip()]
    return len(filled) >= 2 and all(_NUMBER.fullmatch(cell) for cell in filled)


def _to_numbers(rows: list[Row], decimal: str | None, source: str, remarks: bool) -> Columns:
    rows = [(n, [c.strip() for c in cells]) for n, cells in rows if "".join(cells).strip()]
    # A row that begins with a number is data, so that a bad first row is never taken for a header.
    start = next(
        (
            k
            for k, (_, c) in enumerate(rows)
            if len(c) > 1 and _NUMBER.fullmatch(next(filter(None, c)))
        ),
        None,
    )
    if start is None:
        raise InputError(
            f"{source} has no row that begins with a number and has a second cell; remove any "
            "leading column of text, or set --delimiter"
        )
    while start and _is_damaged_data(rows[start - 1][1], rows[start][1]):
        start -= 1
    data = rows[start:]
    width = max(len(cells) for _, cells in data)
    used = [k for k in range(width) if any(k < len(cells) and cells[k] for _, cells in data)]
    if remarks:
        numeric = {
            k for _, cells in data for k, cell in enumerate(cells) if _NUMBER.fullmatch(cell)
        }
        data = [(n, [cell * (k in numeric) for k, cell in enumerate(cells)]) for n, cells in data]
    decimal = decimal or _detect_decimal(data, source)
    values = np.full((len(data), len(used)), np.nan)
    for row, (number, cells) in enumerate(data):
        for column, k in enumerate(used):
            cell = cells[k] if k < len(cells) else ""
            if _NUMBER.fullmatch(cell) and {".": ",", ",": "."}[decimal] not in cell:
                values[row, column] = float(cell.replace(",", "."))
            elif cell and cell.lower() != "nan":
                raise InputError(
                    f"{source}, row {number}: {quoted(cell)} is not a number with the decimal mark "
                    f"{decimal!r}; correct it or set --decimal"
                )
    header = rows[start - 1][1] if start else []
    if start > 1 and sum(map(bool, rows[start - 2][1])) == len(used):
        header = rows[start - 2][1]  # the row below it has the units
    named = len(header) > used[-1] and header[used[-1]] and not any(header[used[-1] + 1 :])
    return Columns([header[k] for k in used] if named else None, values, [n for n, _ in data])


def _is_damaged_data(cells: list[str], below: list[str]) -> bool:
    return len(cells) == len(below) and bool(_NUMBER.fullmatch(cells[-1]))


def _detect_decimal(data: list[Row], source: str) -> str:
    commas = [(n, cell) for n, cells in data for cell in cells if "," in cell]
    if commas and all(_GROUPED.fullmatch(cell) for _, cell in commas):
        number, cell = commas[0]
        raise InputError(
            f"{source}, row {number}: the comma in {cell} may mark decimals or thousands; "
            "give --decimal , or remove it"
        )
    return "," if commas else "."
