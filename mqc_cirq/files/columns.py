"""A table as named columns, each parsed only if it is wanted."""

import itertools
import unicodedata
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from mqc_cirq.arrays import Integers, Real
from mqc_cirq.errors import InputError, quoted
from mqc_cirq.files.numerals import NUMBER, UnreadableCell, detect_decimal, parse_block


def block_of(cells: Sequence[str]) -> str:
    """Cells as one string with a line for each, which takes far less memory than a list."""
    block = "\n".join(cells)
    if not unicodedata.is_normalized("NFC", block):  # an accent may be a character of its own
        return block_of([unicodedata.normalize("NFC", cell) for cell in cells])
    if block.count("\n") >= len(cells):
        return "\n".join(" ".join(cell.split()) for cell in cells)
    if " " in block or "\t" in block or not block.isascii():
        return "\n".join(map(str.strip, cells))
    return block


@dataclass(frozen=True, eq=False)
class Column:
    """`blocks` of text, or else an `array` from a source that has numbers already."""

    name: str
    blocks: Sequence[str] = ()
    array: NDArray[Any] | None = None

    @classmethod
    def of_text(cls, name: str, cells: Sequence[str]) -> Self:
        return cls(name, [block_of(cells)])

    def cells(self) -> Iterator[str]:
        if self.array is not None:
            return ("" if x != x else str(x) for x in self.array)
        return itertools.chain.from_iterable(block.split("\n") for block in self.blocks)

    def numbers(self, decimal: str) -> Real:
        parts = [parse_block(block, decimal) for block in self.blocks] or [np.zeros(0)]
        return np.concatenate(parts) if self.array is None else np.asarray(self.array, dtype=float)

    def cell(self, index: int) -> str:
        return next(itertools.islice(self.cells(), index, None))

    @cached_property
    def is_empty(self) -> bool:
        return self.array is None and not any(block.strip() for block in self.blocks)

    @cached_property
    def has_numbers(self) -> bool:
        return self.array is not None or any(map(NUMBER.search, self.blocks))

    def categories(self) -> tuple[list[str], NDArray[np.intp]]:
        """The distinct cells in the order that they appear, and each row's position among them."""
        seen: dict[str, int] = {}
        positions = np.fromiter((seen.setdefault(c, len(seen)) for c in self.cells()), np.intp)
        return list(seen), positions

    def without_first_cell(self) -> Self:
        blocks = [*self.blocks[0].split("\n", 1)[1:], *self.blocks[1:]] if self.blocks else ()
        return replace(self, blocks=blocks, array=None if self.array is None else self.array[1:])


@dataclass(frozen=True, eq=False)
class Columns:
    """A table.

    Attributes:
        source: What messages call it.
        columns: Their names are empty if there is no header.
        rows: The source's own number for each row.
        decimal: The decimal mark, if the user gave one.
        notes: Sentences for the user: a guessed encoding, or an option that did not apply.
        preamble: The comments, titles and header above the data.
        unit: What messages call a row.
    """

    source: str
    columns: Sequence[Column]
    rows: Integers
    decimal: str | None = None
    notes: tuple[str, ...] = ()
    preamble: tuple[str, ...] = ()
    unit: str = "row"

    @property
    def has_header(self) -> bool:
        return any(column.name for column in self.columns)

    def numbers(self, columns: Iterable[Column]) -> list[Real]:
        """Some of the columns as numbers, with NaN for a gap. They share one decimal mark."""
        columns, decimal = list(columns), self.decimal
        try:
            decimal = decimal or detect_decimal([column.blocks for column in columns])
            return [column.numbers(decimal) for column in columns]
        except UnreadableCell as error:
            cell, cause = error.args
        places = (k for column in columns for k, each in enumerate(column.cells()) if each == cell)
        raise self.error(next(places), f"{quoted(cell)} {cause}")

    def finite(self, columns: Iterable[Column]) -> Real:
        """The same as a matrix with a row for each of the table's, in which a gap is refused."""
        cells = np.column_stack(self.numbers(columns))
        for index in np.flatnonzero(~np.isfinite(cells).all(axis=1)):
            raise self.error(int(index), "a number is missing or not finite; correct it")
        return cells

    def cells(self) -> list[tuple[str, ...]]:
        return list(zip(*(column.cells() for column in self.columns), strict=True))

    def label(self, column: Column) -> str:
        """A column's name, or its number if it has none."""
        return column.name or f"column {self.columns.index(column) + 1}"

    def listing(self, columns: Iterable[Column]) -> str:
        """Some columns' names, short enough for a line."""
        names = [quoted(each.name, 30) if each.name else self.label(each) for each in columns]
        return ", ".join(names[:12]) + (f" and {len(names) - 12} more" if names[12:] else "")

    def error(self, index: int, message: str) -> InputError:
        """An error that names a row as the source numbers it."""
        return InputError(f"{self.source}, {self.unit} {self.rows[index]}: {message}")

    def without_first_row(self) -> Self:
        columns = [each.without_first_cell() for each in self.columns]
        return replace(self, columns=columns, rows=self.rows[1:])

    def with_first_row_as_header(self) -> Self:
        if len(self.rows) < 2:
            raise InputError(f"{self.source} has only one row; add the data below it")
        return self.without_first_row().named([each.cell(0) for each in self.columns])

    def named(self, names: Sequence[str]) -> Self:
        """The first columns, as many as there are `names`, under those."""
        columns = [replace(c, name=name) for c, name in zip(self.columns, names, strict=False)]
        return replace(self, columns=columns)
