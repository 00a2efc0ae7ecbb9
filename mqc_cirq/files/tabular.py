"""A table's columns, from delimited text, a workbook, a NumPy file or a data frame."""

import contextlib
import io
import os
import zipfile
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from mqc_cirq.errors import InputError, quoted, unknown_name
from mqc_cirq.files.archives import MAX_FILE_BYTES, NUMPY, ZIP, member_names, saved_arrays
from mqc_cirq.files.columns import Column, Columns
from mqc_cirq.files.delimited import read_delimited
from mqc_cirq.files.header import FirstRow, Row, columns_of
from mqc_cirq.files.text import Content, Dialect
from mqc_cirq.limits import require_memory

_PEEK = 2**16
# For the numbers, their sorted copies, and their places on the grid.
_BYTES_PER_ROW = 100


def read_columns(origin: Any, dialect: Dialect) -> Columns:
    """The table in a file or a `pandas.DataFrame`."""
    if hasattr(origin, "iloc"):
        return _noting(_read_frame(origin), dialect, "decimal")
    if not isinstance(origin, str | os.PathLike):
        raise InputError(f"a table is a path or a pandas.DataFrame, not a {type(origin).__name__}")
    return columns_in(table_file(origin, dialect))


def columns_in(file: Content, edited: str | None = None, rule: FirstRow | None = None) -> Columns:
    """The table in a file that has been read. A format's reader may give its text `edited`."""
    dialect = file.dialect
    if arrays := saved_arrays(file.data, file.source):
        return _noting(_read_arrays(arrays, file.source), dialect)
    if file.data.startswith(ZIP):
        return _noting(_read_sheet(file, rule), dialect, "decimal", "sheet")
    with file.stream() as stream:
        text = stream if edited is None else io.StringIO(edited)
        table = read_delimited(text, file.source, dialect.delimiter, rule)
    if not dialect.encoding and not file.encoding.startswith("utf"):
        note = f"The encoding was taken to be {file.encoding}; check the names."
        table = replace(table, notes=(note,))
    return _noting(table, dialect, "decimal", "encoding", "delimiter")


def _noting(table: Columns, dialect: Dialect, *used: str) -> Columns:
    idle = [name for name in dialect.given if name not in used]
    notes = (f"A table of this kind has no {name}, so that option had no effect." for name in idle)
    return replace(table, decimal=dialect.decimal, notes=(*table.notes, *notes))


def table_file(name: str | os.PathLike[str], dialect: Dialect) -> Content:
    """A table's file, unless its size and the length of its first lines show it to be too large."""
    with contextlib.suppress(OSError, zipfile.BadZipFile):  # reading reports these
        if (path := Path(name)).is_file() and (size := path.stat().st_size) <= MAX_FILE_BYTES:
            with path.open("rb") as file:
                start = file.read(_PEEK)
            rows = size * max(start.count(b"\n"), start.count(b"\r")) / max(len(start), 1)
            if start.startswith(NUMPY):
                rows = size / 16
            elif start.startswith(ZIP):
                with zipfile.ZipFile(path) as book:
                    size = sum(part.file_size for part in book.infolist())
                rows = size / 100
            needed = 2 * size + _BYTES_PER_ROW * rows
            require_memory(needed, f"the table {path}", "use fewer rows or columns")
    return Content(name, dialect)


def _read_arrays(arrays: dict[str, NDArray[Any]], source: str) -> Columns:
    """One unnamed table, or named columns, among which one number serves every row."""
    if {"format", "shape", "data"} <= arrays.keys():
        raise InputError(f"{source} is a SciPy sparse matrix; read it with --qubo")
    named = [("", x) for x in np.atleast_1d(arrays[""]).T] if "" in arrays else [*arrays.items()]
    shapes = [*{each.shape for _, each in named} - {()}]
    is_real = all(each.dtype.kind in "fiu" for each in arrays.values())
    if len(shapes) != 1 or len(shapes[0]) != 1 or not shapes[0][0] or not is_real:
        raise InputError(
            f"{source} must hold a two-dimensional real array, a row for each point, or else be "
            "an .npz of columns of numbers that have one length"
        )
    columns = [Column(name, array=np.broadcast_to(x, shapes[0])) for name, x in named]
    return Columns(source, columns, np.arange(1, shapes[0][0] + 1))


def _read_frame(frame: Any) -> Columns:
    """The index comes first, as in a saved frame, unless it only counts the rows."""
    frame = frame.to_frame() if frame.ndim == 1 else frame
    if frame.empty:
        raise InputError("the data frame is empty; give it a row for each point")
    index = [(x or "", frame.index.get_level_values(k)) for k, x in enumerate(frame.index.names)]
    is_matrix = frame.columns.dtype.kind in "fiu"
    is_count = type(frame.index).__name__ == "RangeIndex" and frame.index.name is None
    if is_count and frame.shape[1] > 1 and not is_matrix:
        index = []
    if frame.columns.name is not None and len(index) == 1 and is_matrix:
        index = [(f"{index[0][0]}\\{frame.columns.name}", index[0][1])]
    columns = [
        Column(str(name), array=cells.to_numpy(float, na_value=np.nan))
        if cells.dtype.kind in "fiu"
        else Column.of_text(str(name), [*map(str, cells.astype(object).where(cells.notna(), ""))])
        for name, cells in [*index, *frame.items()]
    ]
    return Columns("the data frame", columns, np.arange(len(frame)))


def _read_sheet(file: Content, rule: FirstRow | None) -> Columns:
    content, source, sheet = file.data, file.source, file.dialect.sheet
    if (names := member_names(content)) and "[Content_Types].xml" not in names:
        raise InputError(f"{source} is an archive of {quoted(', '.join(names))}; give one table")
    import openpyxl  # slow to import

    try:
        book = openpyxl.load_workbook(io.BytesIO(content), read_only=True, data_only=True)
        pages = {page.title: page for page in book.worksheets if any(_sheet_rows(page))}
        if sheet is None and len(pages) != 1:
            raise InputError(f"{source} has {len(pages)} sheets with data; pick one with --sheet")
        if sheet is not None and sheet not in pages:
            raise unknown_name("sheet", sheet, pages)
        return columns_of(_sheet_rows(pages[sheet or next(iter(pages))]), source, rule)
    except InputError:
        raise
    except Exception as error:
        raise InputError(f"{source} is no .xlsx workbook ({error}); save it as CSV") from None


def _sheet_rows(page: Any) -> Iterator[Row]:
    for number, cells in enumerate(page.iter_rows(values_only=True), 1):
        texts = ["" if cell is None else str(cell) for cell in cells]
        if "".join(texts).strip():
            yield number, texts
