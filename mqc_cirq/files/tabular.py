"""A table's columns, from delimited text, a workbook, a NumPy file or a data frame."""

import contextlib
import io
import os
import zipfile
from collections.abc import Callable, Iterator
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from mqc_cirq.errors import InputError, quoted, unknown_name
from mqc_cirq.files.archives import MAX_FILE_BYTES, NUMPY, ZIP, member_names, saved_arrays
from mqc_cirq.files.columns import Column, Columns
from mqc_cirq.files.delimited import read_delimited
from mqc_cirq.files.dialect import Dialect
from mqc_cirq.files.header import Row, columns_of
from mqc_cirq.files.text import decoding, read_bytes
from mqc_cirq.limits import require_memory

_PEEK = 2**16
# For the numbers, their sorted copies, and their places on the grid.
_BYTES_PER_ROW = 100


def read_columns(
    origin: Any, dialect: Dialect, edit: Callable[[str], str] | None = None
) -> Columns:
    """The table in a file or a `pandas.DataFrame`. `edit` may first rewrite a text file."""
    notes = []
    if hasattr(origin, "iloc"):
        table, used = _read_frame(origin), ["decimal"]
    elif not isinstance(origin, str | os.PathLike):
        raise InputError(f"a table is a path or a pandas.DataFrame, not a {type(origin).__name__}")
    else:
        _require_fits(Path(origin))
        content, source = read_bytes(Path(origin)), str(origin)
        if content.startswith(NUMPY):
            table, used = _read_array(content, source), []
        elif arrays := saved_arrays(content, source):
            table, used = _read_named_arrays(arrays, source), []
        elif content.startswith(ZIP):
            table, used = _read_sheet(content, source, dialect.sheet), ["decimal", "sheet"]
        else:
            with decoding(content, source, dialect.encoding) as stream:
                text = io.StringIO(edit(stream.read())) if edit else stream
                table = read_delimited(text, source, dialect.delimiter)
            used = ["decimal", "encoding", "delimiter"]
            if not dialect.encoding and not stream.encoding.startswith("utf"):
                notes.append(f"The encoding was taken to be {stream.encoding}; check the names.")
    idle = [name for name in dialect.given if name not in used]
    notes += [f"A table of this kind has no {name}, so that option had no effect." for name in idle]
    return replace(table, decimal=dialect.decimal, notes=tuple(notes))


def _require_fits(path: Path) -> None:
    """Refuse a table that is too large, from its size and the length of its first lines."""
    with contextlib.suppress(OSError, zipfile.BadZipFile):  # reading reports these
        if not path.is_file() or (size := path.stat().st_size) > MAX_FILE_BYTES:
            return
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


def _read_array(content: bytes, source: str) -> Columns:
    try:
        array = np.load(io.BytesIO(content), allow_pickle=False)
    except Exception as error:
        raise InputError(f"{source} is no array of numbers ({error}); save it again") from None
    if array.ndim != 2 or array.dtype.kind not in "fiu" or not array.size:
        raise InputError(f"{source} must hold a two-dimensional real array, a row for each point")
    return Columns(source, [Column("", array=x) for x in array.T], np.arange(1, len(array) + 1))


def _read_named_arrays(arrays: dict[str, NDArray[Any]], source: str) -> Columns:
    if {"format", "shape", "data"} <= arrays.keys():
        raise InputError(f"{source} is a SciPy sparse matrix; read it with --qubo")
    shapes = {each.shape for each in arrays.values()} - {()}  # one number serves every row
    rows = max(shapes, default=())
    is_real = all(each.dtype.kind in "fiu" for each in arrays.values())
    if len(shapes) != 1 or len(rows) != 1 or not rows[0] or not is_real:
        raise InputError(
            f"{source} is an .npz of the arrays {quoted(', '.join(arrays), 100)}; save one table, "
            "or else columns of numbers that have one length"
        )
    columns = [Column(name, array=np.broadcast_to(x, rows)) for name, x in arrays.items()]
    return Columns(source, columns, np.arange(1, rows[0] + 1))


def _read_frame(frame: Any) -> Columns:
    """The index comes first, as in a saved frame, unless it only counts the rows."""
    frame = frame.to_frame() if frame.ndim == 1 else frame
    if frame.empty:
        raise InputError("the data frame is empty; give it a row for each point")
    index = [
        (level or "", frame.index.get_level_values(k)) for k, level in enumerate(frame.index.names)
    ]
    is_matrix = frame.columns.dtype.kind in "fiu"
    if (
        type(frame.index).__name__ == "RangeIndex"
        and frame.index.name is None
        and frame.shape[1] > 1
        and not is_matrix
    ):
        index = []
    if frame.columns.name is not None and len(index) == 1 and is_matrix:
        index = [(f"{index[0][0]}\\{frame.columns.name}", index[0][1])]
    columns = [
        Column(str(name), array=cells.to_numpy(float, na_value=np.nan))
        if cells.dtype.kind in "fiu"
        else Column.of_text(
            str(name), ["" if gap else str(x) for x, gap in zip(cells, cells.isna(), strict=True)]
        )
        for name, cells in [*index, *frame.items()]
    ]
    return Columns("the data frame", columns, np.arange(len(frame)))


def _read_sheet(content: bytes, source: str, sheet: str | None) -> Columns:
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
        return columns_of(_sheet_rows(pages[sheet or next(iter(pages))]), source)
    except InputError:
        raise
    except Exception as error:
        raise InputError(f"{source} is no .xlsx workbook ({error}); save it as CSV") from None


def _sheet_rows(page: Any) -> Iterator[Row]:
    for number, cells in enumerate(page.iter_rows(values_only=True), 1):
        texts = ["" if cell is None else str(cell) for cell in cells]
        if "".join(texts).strip():
            yield number, texts
