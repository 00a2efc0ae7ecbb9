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
from mqc_cirq.files.header import FirstRow, Row, columns_of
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
    rf"\s*(?:{_HASH}|%\s|@(?:\s|(?i:type|target|with|version)\s)|&\s*$|```|!+\s)"
)
# Only a # or ! after a number, or a # that stands alone: "sample #3", "C#" and "a1#2" are cells.
_END_COMMENT = re.compile(
    rf'"[^"]*"|(?<![\w.])[^\W\d][^\s,;|"]*|(?P<comment>(?<=[0-9])\s*{_HASH}|(?<![A-Za-z])#+\s'
    r"|(?<=[0-9.])\s+!|(?<=[0-9])(?<!/0)!(?= ?[A-Za-z]))"
)
_PLUMED_FIELDS = re.compile(r"\s*#!\s*FIELDS\s")


def read_delimited(
    stream: TextIO, source: str, delimiter: str | None, rule: FirstRow | None
) -> Columns:
    """The table in `stream`. Without a `delimiter`, the one that gives most numbers is taken."""
    delimiter = {"tab": "\t", "\\t": "\t", "space": " "}.get(delimiter or "", delimiter)
    if delimiter is not None and (len(delimiter) != 1 or delimiter in '"\r\n'):
        raise InputError(f"the delimiter cannot be {quoted(delimiter)}; give one character")
    head = stream.readlines(_HEAD_CHARACTERS)
    format_of("".join(head), source, SINTER)
    try:
        delimiter = delimiter or _detect_delimiter(head, by_numbers=rule is None)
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
        unindexed = spaced or bool(rule) or any(line.startswith('"') for line in head[-1:])
        rows = _rows(itertools.chain(head, stream), delimiter, source)
        return columns_of(rows, source, rule, headers, spaced=spaced, may_omit_index=unindexed)
    except csv.Error as error:
        raise InputError(f"{source} is not a table ({error}); check its quotes") from None


def _rows(lines: Iterator[str], delimiter: str, source: str) -> Iterator[Row]:
    number, blank = 0, f'{delimiter}" \t\n\x1a\xa0'
    while batch := list(itertools.islice(lines, _BATCH_LINES)):
        is_filled = all(map(str.strip, batch, itertools.repeat(blank)))
        if is_filled and (rows := _plain(batch, delimiter)):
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
            is_name = not any(is_number(cell.strip()) for cell in _split(kept, delimiter))
            return line if is_name and kept.rstrip(" ").endswith(delimiter) else kept
    return line


def _detect_delimiter(head: list[str], by_numbers: bool) -> str:
    lines = [line for line in head if line.strip() and not _COMMENT_LINE.match(line)]
    sample = lines[:1] + lines[1:][-_SAMPLE_LINES:]
    if not by_numbers:  # a comma in quotes, or a decimal one after two words, is no delimiter
        sample = [re.sub(r'"[^"]*"|^([^,\s]+\s[^,]+\d),(?=\d+\s*$)', r"\1_", x) for x in sample]
    return max(_DELIMITERS, key=lambda delimiter: _score(sample, delimiter, by_numbers))


def _score(lines: list[str], delimiter: str, by_numbers: bool) -> tuple[int, ...]:
    """The rows that are all numbers, that have two, and that have one. Then the header decides."""
    split = (_split(_without_comment(line, delimiter), delimiter) for line in lines)
    rows = [[*map(str.strip, cells)] for cells in split if len(cells) > 1]
    numbers = [sum(map(is_number, cells)) for cells in rows]
    gaps = [sum(map(is_gap, cells)) for cells in rows]
    as_wide = max(Counter(map(len, rows)).values(), default=0)
    whole = sum(1 < n == len(row) - gap for row, n, gap in zip(rows, numbers, gaps, strict=True))
    if not by_numbers:  # "Gate 1" is one name, though a space would find a number in it
        return whole, as_wide, delimiter in "\t;,"
    return (
        whole,
        sum(n > 1 for n in numbers),
        sum(numbers) if max(numbers, default=0) == 1 else len(lines) * any(numbers),
        len(lines) if delimiter in "\t;" else as_wide,  # those two are seldom part of a cell
    )
