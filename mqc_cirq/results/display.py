"""Tables and numbers as people read them, in a terminal and in a notebook."""

import codecs
import itertools
import math
import re
import unicodedata
from collections.abc import Mapping, Sequence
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

    @classmethod
    def of(cls, rows: Sequence[Mapping[str, object]], headers: Mapping[str, str]) -> Self:
        """The keys of `rows` that `headers` names, under those headers."""
        return cls(list(headers.values()), [[row[key] for key in headers] for row in rows])

    def render(self, style: str) -> str:
        """The table in one of `tabulate`'s formats. "html" escapes every cell."""
        from tabulate import tabulate  # which --json need not wait for

        cells = [[cell_text(value) for value in row] for row in self.rows]
        first = self.rows[0] if self.rows else ()
        align = ["left" if isinstance(value, str) else "right" for value in first]
        return str(tabulate(cells, self.headers, style, disable_numparse=True, colalign=align))


Blocks = Sequence[str | Table]
"""Paragraphs and tables, in reading order."""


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

    @classmethod
    def to(cls, value: float, resolution: float, fewest: int = 6) -> Self:
        """With at least `fewest` digits, and enough to show a tenth of `resolution`."""
        number = cls(value, 0)
        digits = math.ceil(math.log10(max(abs(value) / resolution, 1))) + 1
        number.text = f"{value:.{min(max(digits, fewest), 17)}g}"
        return number


def told_apart(column: Sequence[Any]) -> list[Any]:
    """A column of settings, whose floats show enough digits for no two to look alike."""
    rising = sorted({x for x in column if isinstance(x, float)})
    steps = [b - a for a, b in itertools.pairwise(rising)]
    nearest = dict(zip(rising, map(min, [math.inf, *steps], [*steps, math.inf]), strict=False))
    return [Rounded.to(x, nearest[x]) if isinstance(x, float) else x for x in column]


def cell_text(value: object, digits: int = 6) -> str:
    if value is None:
        return "-"
    if isinstance(value, Rounded):
        return value.text
    return f"{value:.{digits}g}" if isinstance(value, float) else str(value)


def reuse_lines(jobs: int | None) -> list[str]:
    """What a result says if some of its shots came from a checkpoint."""
    line = (
        f"Reused from a checkpoint: {jobs} job(s), whose shots are of the machine as it was then."
    )
    return [line] if jobs else []


def rounded_numbers(text: str) -> str:
    """`text` for people, with each setting's long decimal cut to four digits."""
    return re.sub(r"(?<==)-?\d+\.\d{5,}(e[-+]\d+)?", lambda x: f"{float(x[0]):.4g}", text)
