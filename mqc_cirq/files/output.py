"""Writing files: whole or not at all, and with users' text kept as text."""

import csv
import io
import os
import threading
from collections.abc import Iterable
from pathlib import Path

from mqc_cirq.errors import InputError, quoted


def write_text(path: str | Path, text: str) -> None:
    """Write UTF-8 text, making folders as needed. A failed write leaves the old file as it was."""
    target = as_path(path)
    try:
        if target.exists() and not target.is_file():  # a pipe or a device cannot be replaced
            target.write_text(text, encoding="utf-8")
            return
        target = target.resolve()
        target.parent.mkdir(parents=True, exist_ok=True)
        partial = target.with_name(f".{target.name}.{os.getpid()}.{threading.get_ident()}.partial")
        try:
            partial.write_text(text, encoding="utf-8")
            partial.replace(target)
        finally:
            partial.unlink(missing_ok=True)
    except OSError as error:
        raise InputError(f"cannot write {path}: {error.strerror}; choose another place") from None


def make_folder(path: str | Path) -> Path:
    """The folder `path`. Call it before long work, so that a bad place fails first."""
    folder = as_path(path)
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(f"cannot make the folder {path}: {error.strerror}; name another") from None
    return folder


def as_path(path: object) -> Path:
    if not isinstance(path, str | os.PathLike) or "\0" in str(path):
        raise InputError(f"{quoted(path)} is no path; give a name in quotes, or a pathlib.Path")
    return Path(path)


def csv_text(rows: Iterable[Iterable[object]]) -> str:
    """`rows` as CSV. Text that a spreadsheet would run as a formula gets an apostrophe first."""
    text = io.StringIO()
    csv.writer(text, lineterminator="\n").writerows(map(_inert, row) for row in rows)
    return text.getvalue()


def _inert(cell: object) -> object:
    if not isinstance(cell, str):
        return cell
    one_line = " ".join(cell.splitlines())
    return f"'{one_line}" if one_line.lstrip().startswith(tuple("=+-@")) else one_line
