"""Counts, and their file."""

import difflib
import math
import re
import unicodedata
from collections.abc import Sequence
from dataclasses import astuple, dataclass
from pathlib import Path

from mqc_cirq.errors import InputError, quoted, require_count
from mqc_cirq.files.output import csv_text, write_text
from mqc_cirq.files.tabular import Columns, read_columns
from mqc_cirq.files.text import read_bytes
from mqc_cirq.files.validation import require_version
from mqc_cirq.schedule.plan import Schedule
from mqc_cirq.schedule.step import Step

FORMAT_VERSION = 1
_STAMP = "# mqc-cirq counts, version "
_COLUMNS = ("omega", "alpha", "slices", "shots", "decays")
_NAMES = {name: name for name in (*_COLUMNS, "time")} | {"ω": "omega", "α": "alpha", "t": "time"}
_WITHOUT_HEADER = {3: ("omega", "shots", "decays"), 5: _COLUMNS}


@dataclass(frozen=True)
class Count:
    """`decays` of `shots` attempts at one setting. `scan` says which scan it is from."""

    omega: float
    alpha: float
    slices: int
    shots: int
    decays: int
    scan: str = "line"

    def __post_init__(self) -> None:
        require_count("slices", self.slices)
        require_count("shots", self.shots)
        require_count("decays", self.decays, 0)
        if self.decays > self.shots:
            raise InputError(f"{self.decays} decays in {self.shots} shots; check the counts")
        if not (math.isfinite(self.omega) and 0 < self.alpha < math.inf):
            raise InputError("omega must be finite and alpha positive; check the settings")


def save_counts(counts: Sequence[Count], path: str | Path) -> None:
    rows = (astuple(count)[: len(_COLUMNS)] for count in counts)
    write_text(path, f"{_STAMP}{FORMAT_VERSION}\n{csv_text([_COLUMNS, *rows])}")


def read_counts(
    path: str | Path, schedule: Schedule, step: int, **table_options: str | None
) -> list[Count]:
    """A table with the columns shots and decays, and any of omega, alpha, and slices or time.

    A setting with no column is as planned for `step`. `table_options` are `encoding`, `delimiter`,
    `decimal` and `sheet`.
    """
    if stamp := re.match(rf"{_STAMP}(\d{{1,9}})".encode(), read_bytes(path)):
        require_version({"version": int(stamp[1])}, FORMAT_VERSION, str(path))
    planned, columns = schedule.step(step), read_columns(path, **table_options, remarks=True)
    places, counts = _find_columns(columns, str(path)), []
    for number, row in zip(columns.rows, columns.values.tolist(), strict=True):
        try:
            counts.append(_count({name: row[k] for name, k in places.items()}, planned))
        except InputError as error:
            raise InputError(f"{path}, row {number}: {error}") from None
    return counts


def _find_columns(columns: Columns, source: str) -> dict[str, int]:
    width = columns.values.shape[1]
    if columns.names is None and width not in _WITHOUT_HEADER:
        raise InputError(f"{source} has no header; add one, as in {','.join(_COLUMNS)}")
    places: dict[str, int] = {}
    for position, header in enumerate(columns.names or _WITHOUT_HEADER[width]):
        # The letters up to any unit or step number, with accents taken off.
        letters = unicodedata.normalize("NFKD", header).casefold()
        word = re.split(r"[\W_\d]", re.sub("[\u0300-\u036f]", "", letters).lstrip("# "))[0]
        if word in _NAMES and places.setdefault(_NAMES[word], position) != position:
            raise InputError(f"{source} has two columns for {_NAMES[word]}; keep one")
        if word not in _NAMES and (near := difflib.get_close_matches(word, _NAMES, 1, 0.75)):
            raise InputError(f"{source} has the column {quoted(header)}; did you mean {near[0]!r}?")
    for name in ("shots", "decays"):
        if name not in places:
            raise InputError(f"{source} has no column {name}; add it, or name it in the header")
    if len(places) == 2:
        raise InputError(f"{source} has no column omega, alpha, slices or time; name the settings")
    return places


def _count(row: dict[str, float], planned: Step) -> Count:
    for name, value in row.items():
        if not abs(value) < 1e15:
            raise InputError(f"{name} is missing or too large; correct it")
    if "time" in row:
        slices = row.setdefault("slices", round(row["time"] / planned.tau))
        if not math.isclose(slices * planned.tau, row["time"], rel_tol=2e-3):
            raise InputError(
                f"the time {row['time']:g} is not {slices:g} slices of {planned.tau:g}; "
                "give the --slice-time that was used"
            )
    whole = row.get("slices", planned.slices), row["shots"], row["decays"]
    if any(value != round(value) for value in whole):
        raise InputError("slices, shots and decays are whole numbers; give counts, not rates")
    slices, shots, decays = map(round, whole)
    return Count(
        row.get("omega", planned.omega), row.get("alpha", planned.alpha), slices, shots, decays
    )
