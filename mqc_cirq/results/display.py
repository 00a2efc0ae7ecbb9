"""Results that print as tables in a terminal and in a notebook."""

import codecs
import html
import math
import re
import unicodedata
from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, Self

SPELL_OUT = "mqc_spell_out"
"""An encoding's `errors`, for terminals that lack Greek letters and mathematical signs."""
_SIGNS = {"≤": "<=", "≥": ">=", "√": "sqrt", "⟩": ">", "⟨": "<", "−": "-", "±": "+-", "×": "x"}


def _spell_out(error: UnicodeError) -> tuple[str, int]:
    assert isinstance(error, UnicodeEncodeError)
    character = error.object[error.start]
    name = unicodedata.name(character, "")
    greek = name.split()[-1].lower() if name.startswith("GREEK") else None
    return _SIGNS.get(character) or greek or ascii(character)[1:-1], error.start + 1


codecs.register_error(SPELL_OUT, _spell_out)


@dataclass(frozen=True)
class Table:
    """Rows under headers. Floats show six significant digits and None shows as a dash."""

    headers: Sequence[str]
    rows: Sequence[Sequence[object]]

    def render(self, style: str) -> str:
        """The table in one of `tabulate`'s formats. "html" escapes every cell."""
        from tabulate import tabulate  # which --json need not wait for

        cells = [[cell_text(value) for value in row] for row in self.rows]
        first = self.rows[0] if self.rows else ()
        align = ["left" if isinstance(value, str) else "right" for value in first]
        return str(tabulate(cells, self.headers, style, disable_numparse=True, colalign=align))


class Rounded(float):
    """A number that a table shows only as far as its error allows. A CSV file gets all of it."""

    text: str

    def __new__(cls, value: float, stderr: float) -> Self:
        number = super().__new__(cls, value)
        known = value and 0 < stderr < math.inf
        digits = (
            math.floor(math.log10(abs(value))) - math.floor(math.log10(stderr)) + 2 if known else 6
        )
        number.text = f"{float(f'{value:.{min(max(digits, 1), 6)}g}'):g}"
        return number


def cell_text(value: object, digits: int = 6) -> str:
    if value is None:
        return "-"
    if isinstance(value, Rounded):
        return value.text
    return f"{value:.{digits}g}" if isinstance(value, float) else str(value)


def rounded_numbers(text: str) -> str:
    """`text` for people, with each setting's long decimal cut to four digits."""
    return re.sub(r"(?<==)-?\d+\.\d{5,}(e[-+]\d+)?", lambda x: f"{float(x[0]):.4g}", text)


class Report(ABC):
    """A result that people and scripts can read. Declare dataclasses with `repr=False`."""

    @abstractmethod
    def blocks(self) -> Sequence[str | Table]:
        """Paragraphs and tables, in reading order."""

    @abstractmethod
    def to_dict(self) -> dict[str, Any]:
        """The object that the command prints under `--json`."""

    def __repr__(self) -> str:
        return "\n\n".join(b if isinstance(b, str) else b.render("simple") for b in self.blocks())

    def _repr_html_(self) -> str:
        return "\n".join(
            f'<p style="white-space: pre-line">{html.escape(b)}</p>'
            if isinstance(b, str)
            else b.render("html")
            for b in self.blocks()
        )
