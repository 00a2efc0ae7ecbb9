"""The ways in which tables spell numbers. A *block* is many cells, one on each line."""

import re
from collections.abc import Sequence

import numpy as np

from mqc_cirq.arrays import Real

_SIGN = "[-+−–]?"
_EXPONENT = f"(?:[eEdDqQ]{_SIGN}[0-9]+)?"
_SPACES = " '’\u00a0\u2009\u202f"
_LEAD = f"{_SIGN}[1-9][0-9]{{0,2}}"
_ANY_NUMBER = (
    rf"{_SIGN}(?:[0-9]+(?:\.[0-9]*|,[0-9]+)?|[.,][0-9]+){_EXPONENT}"
    rf"|{_LEAD}(?:[.,{_SPACES}][0-9]{{3}})+(?:[.,][0-9]*)?"
    rf"|{_SIGN}(?:[0-9]?\.[0-9]+[-+][0-9]{{3}}|(?i:inf|infinity)|∞)"
)
_ANY_GAP = r"(?i:-?nan|#?n/a|na|<na>|null|none|missing|)"


def _cell(pattern: str) -> re.Pattern[str]:
    return re.compile(f"^(?:{pattern})$", re.MULTILINE)


NUMBER, GAP = _cell(_ANY_NUMBER), _cell(_ANY_GAP)
_GROUPED = _cell(rf"{_LEAD}(?:[,{_SPACES}][0-9]{{3}})+(?:\.[0-9]*)?")
_FORTRAN_LETTER = re.compile(r"[dDqQ](?=[-+]?[0-9])")
_FORTRAN_BARE = _cell(r"([-+]?[0-9]?\.[0-9]+)([-+][0-9]{3})")  # 0.1-100 has no room for the letter
_UNGROUP = str.maketrans("", "", f",{_SPACES}")
_SWAP_MARKS = str.maketrans(".,", ",.")
_OTHER = {".": ",", ",": "."}
# For each mark: cells in which it may group thousands, must do so, and cannot do so.
_MAY_GROUP = {m: _cell(f"{_LEAD}[{m}][0-9]{{3}}") for m in _OTHER}
_THOUSANDS = "(?:[{0}][0-9]{{3}})+(?:[{0}][0-9]{{3}}|[{1}][0-9]*)"
_MUST_GROUP = {m: _cell(_LEAD + _THOUSANDS.format(m, other)) for m, other in _OTHER.items()}
_CANNOT_GROUP = {
    m: _cell(f"(?!{_LEAD}[{m}][0-9]{{3}}$){_SIGN}[0-9{_SPACES}]*[{m}][0-9]+{_EXPONENT}")
    for m in _OTHER
}


class UnreadableCell(ValueError):
    """Its arguments are the text of a cell that is not one number, and the reason and the mend."""


def is_number(cell: str) -> bool:
    return bool(NUMBER.fullmatch(cell))


def is_gap(cell: str) -> bool:
    return bool(GAP.fullmatch(cell))


def parse_block(block: str, decimal: str) -> Real:
    """The numbers in a block, with NaN for each gap."""
    text = block.translate(_SWAP_MARKS) if decimal == "," else block
    text = text.replace("_", "?")  # which Python would skip between digits
    if (numbers := _floats(text)) is not None:
        return numbers
    text = text.replace("−", "-").replace("–", "-").replace("∞", "inf")
    text = _FORTRAN_LETTER.sub("e", GAP.sub("nan", text))
    if (numbers := _floats(text)) is not None:
        return numbers
    text = _GROUPED.sub(lambda match: match[0].translate(_UNGROUP), text)
    text = _FORTRAN_BARE.sub(r"\1e\2", text)
    if (numbers := _floats(text)) is not None:
        return numbers
    pairs = zip(block.split("\n"), text.split("\n"), strict=True)
    cause = f"is not a number with the decimal mark {decimal!r}; correct it or set --decimal"
    raise UnreadableCell(next(cell for cell, tidied in pairs if _floats(tidied) is None), cause)


def _floats(block: str) -> Real | None:
    try:
        return np.array(block.split("\n"), dtype=float)
    except ValueError:
        return None


def detect_decimal(columns: Sequence[Sequence[str]]) -> str:
    """The decimal mark of some columns of blocks. A lone 1,234 needs another cell to settle it."""
    blocks = [block for column in columns for block in column]
    if not any("," in block for block in blocks):
        return "," if any(re.search(r"\.[0-9]{3}\.[0-9]{3}", block) for block in blocks) else "."
    present = [mark for mark in _OTHER if any(mark in block for block in blocks)]
    for mark in present:
        grouping = (b for b in blocks if re.search(f"[{mark}][0-9]{{3}}[.,]", b))
        if any(_MUST_GROUP[mark].search(block) for block in grouping):
            return _OTHER[mark]
    shown = [mark for mark in present if any(_CANNOT_GROUP[mark].search(b) for b in blocks)]
    # If both are shown, the rarer is the slip to report.
    decimal = max(shown or ".", key=lambda mark: sum(block.count(mark) for block in blocks))
    unsettled = (c for c in columns if not shown or any(decimal in block for block in c))
    for block in (block for column in unsettled for block in column if _OTHER[decimal] in block):
        if lone := _MAY_GROUP[_OTHER[decimal]].search(block):
            cause = "may have a mark for decimals or for thousands; give --decimal , or --decimal ."
            raise UnreadableCell(lone[0], cause)
    return decimal


def is_count(word: str) -> bool:
    """Whether `word` is digits alone, and few enough for a 64-bit integer."""
    return word.isdecimal() and len(word) < 19
