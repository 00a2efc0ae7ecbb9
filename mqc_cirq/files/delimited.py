"""Splitting text into rows of cells: delimiters, quotes and comments."""

import csv
import itertools
import re
from collections import Counter
from collections.abc import Iterator
from typing import TextIO

from mqc_cirq.errors import InputError, quoted
from mqc_cirq.files.columns import Columns
from mqc_cirq.files.formats import SINTER, format_of
from mqc_cirq.files.header import Row, columns_of
from mqc_cirq.files.numerals import is_gap, is_number

_DELIMITERS = "\t; ,|"
_HEAD_CHARACTERS = 2**19
_SAMPLE_LINES = 200
_BATCH_LINES = 128
_LONGEST_QUOTE = 2**14
# A spreadsheet's error cell, such as #N/A, is no comment.
_HASH = r"#(?!N/A|[A-Z/0]+[!?])"
# After a hash, a percent sign or Fortran's !; Grace's commands, and its end of a data set; a
# Markdown fence.
_COMMENT_LINE = re.compile(
    rf"\s*(?:{_HASH}|%\s|@(?:\s|(?i:type|target|with|version))|&\s*$|```|!+\s)"
)
# Only a # or ! after a number, or a # that stands alone: "sample #3" and "C#" are cells.
_END_COMMENT = re.compile(
    rf'"[^"]*"|(?P<comment>(?<=[0-9])\s*{_HASH}|(?<![A-Za-z])#+\s'
    r"|(?<=[0-9.])\s+!|(?<=[0-9])(?<!/0)!(?= ?[A-Za-z]))"
)
_PLUMED_FIELDS = re.compile(r"\s*#!\s*FIELDS\s")


def read_delimited(stream: TextIO, source: str, delimiter: str | None) -> Columns:
    """The table in `stream`. Without a `delimiter`, the one that gives most numbers is taken."""
    delimiter = {"tab": "\t", "\\t": "\t", "space": " "}.get(delimiter or "", delimiter)
    if delimiter is not None and (len(delimiter) != 1 or delimiter in '"\r\n'):
        raise InputError(f"the delimiter cannot be {quoted(delimiter)}; give one character")
    head = stream.readlines(_HEAD_CHARACTERS)
    if (found := format_of("".join(head))) not in (None, SINTER):
        raise found.refusal(source)
    try:
        delimiter = delimiter or _detect_delimiter(head)
        comments = [(n, line) for n, line in enumerate(head, 1) if _COMMENT_LINE.match(line)]
        fields = [(n, line.split()[2:]) for n, line in comments if _PLUMED_FIELDS.match(line)]
        # A comment may be the header, as numpy.savetxt writes it.
        headers = fields[:1] or [
            (n, _split(line.lstrip("#%! "), delimiter))
            for n, line in comments
            if line.lstrip()[0] in "#%!" and re.search(r"\w", line)
        ]
        # R and pandas leave out the header's cell above the index.
        spaced = delimiter == " "
        may_omit_index = spaced or any(line.startswith('"') for line in head[-1:])
        rows = _rows(itertools.chain(head, stream), delimiter, source)
        return columns_of(rows, source, headers, spaced=spaced, may_omit_index=may_omit_index)
    except csv.Error as error:
        raise InputError(f"{source} is not a table ({error}); check its quotes") from None


def _rows(lines: Iterator[str], delimiter: str, source: str) -> Iterator[Row]:
    number, blank = 0, f'{delimiter}" \t\n\x1a\xa0'
    while batch := list(itertools.islice(lines, _BATCH_LINES)):
        if all(map(str.strip, batch, itertools.repeat(blank))) and (
            rows := _plain(batch, delimiter)
        ):
            yield from enumerate(rows, number + 1)
            number += len(batch)
            continue
        pending = iter(batch)
        for line in pending:
            number = first = number + 1
            if _COMMENT_LINE.match(line) or not line.strip(blank):
                continue
            line = _without_comment(line, delimiter) if "#" in line or "!" in line else line
            while (cells := _split(line, delimiter))[-1:] and cells[-1].endswith("\n"):
                more = next(pending, "") or next(lines, "")  # the quoted cell goes on
                if not more or len(line) > _LONGEST_QUOTE:
                    raise InputError(f"{source}, row {first}: a quote is never closed; close it")
                line, number = line + more, number + 1
            yield first, cells


def _plain(lines: list[str], delimiter: str) -> list[list[str]] | None:
    """All the lines split at once, unless one may have a comment or leave a quote open."""
    text = "".join(lines).removesuffix("\n")
    if any(sign in text for sign in "#%@&`!"):
        return None
    if '"' not in text:
        separator = None if delimiter == " " else delimiter
        return list(map(str.split, text.split("\n"), itertools.repeat(separator)))
    if delimiter == " ":
        return None
    rows = list(csv.reader([*lines, "end"], delimiter=delimiter, skipinitialspace=True))
    return rows[:-1] if len(rows) > len(lines) else None


def _split(line: str, delimiter: str) -> list[str]:
    if '"' not in line:
        return line.split() if delimiter == " " else line.rstrip("\n").split(delimiter)
    line = " ".join(line.split()) if delimiter == " " else line.strip(" \n")
    return next(csv.reader([line + "\n"], delimiter=delimiter, skipinitialspace=True))


def _without_comment(line: str, delimiter: str) -> str:
    for match in _END_COMMENT.finditer(line):
        if match["comment"]:
            kept = line[: match.start()]
            # In a header, "# of shots" is a name.
            is_name = delimiter != " " and not any(map(is_number, _cells(kept, delimiter)))
            return line if is_name and kept.rstrip(" ").endswith(delimiter) else kept
    return line


def _cells(line: str, delimiter: str) -> list[str]:
    return [cell.strip() for cell in _split(line, delimiter)]


def _detect_delimiter(head: list[str]) -> str:
    lines = [line for line in head if line.strip() and not _COMMENT_LINE.match(line)]
    sample = lines[:1] + lines[1:][-_SAMPLE_LINES:]
    return max(_DELIMITERS, key=lambda delimiter: _score(sample, delimiter))


def _score(lines: list[str], delimiter: str) -> tuple[int, ...]:
    """The rows that are all numbers, that have two, and that have one. Then the header decides."""
    split = (_cells(_without_comment(line, delimiter), delimiter) for line in lines)
    rows = [cells for cells in split if len(cells) > 1]
    numbers = [sum(map(is_number, cells)) for cells in rows]
    gaps = [sum(map(is_gap, cells)) for cells in rows]
    as_wide = max(Counter(map(len, rows)).values(), default=0)
    return (
        sum(1 < n == len(cells) - gap for cells, n, gap in zip(rows, numbers, gaps, strict=True)),
        sum(n > 1 for n in numbers),
        sum(numbers) if max(numbers, default=0) == 1 else len(lines) * any(numbers),
        len(lines) if delimiter in "\t;" else as_wide,  # those two are seldom part of a cell
    )
