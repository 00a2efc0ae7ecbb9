"""Counts of decays, and reading and writing them as a table."""

import math
import numbers
import os
import re
from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from mqc_cirq.calibration.scans.count_columns import FURTHER, PLAIN, find_columns, with_header
from mqc_cirq.errors import InputError, require_count, unknown_name
from mqc_cirq.files.columns import Column, Columns
from mqc_cirq.files.formats import format_of
from mqc_cirq.files.output import csv_text, write_text
from mqc_cirq.files.tabular import columns_in, read_columns, table_file
from mqc_cirq.files.text import DIALECT_OPTIONS, Dialect
from mqc_cirq.files.validation import require_version
from mqc_cirq.results.reading import Reading
from mqc_cirq.results.schema import saved_as
from mqc_cirq.schedule.plan import Schedule, require_schedule
from mqc_cirq.shells.step import Step

FORMAT_VERSION = 2
_STAMP = "# mqc-cirq counts, version "


@saved_as(
    "omega",
    "alpha",
    "slices",
    "shots",
    "decays",
    "scan",
    "coupling",
    "source_weight",
    "target_weight",
    "flat",
)
@dataclass(frozen=True)
class Count:
    """The number of `decays` in `shots` attempts, with the settings that they were made at.

    Attributes:
        omega: The probe's frequency.
        alpha: The factor on the step's old Hamiltonian.
        slices: The number of slices in an attempt.
        shots: The number of attempts.
        decays: How many of them ended with the probe decayed.
        scan: Which scan it is from.
        coupling: c, or None for the plan's.
        source_weight: The weight b of the old Hamiltonian, or None for the plan's.
        target_weight: That of the new Hamiltonian, or None for the plan's.
        flat: Whether the attempt was flat, whatever the plan's pulse.
    """

    omega: float
    alpha: float
    slices: int
    shots: int
    decays: int
    scan: str = "line"
    coupling: float | None = None
    source_weight: float | None = None
    target_weight: float | None = None
    flat: bool = False

    def __post_init__(self) -> None:
        for name, least in ("slices", 1), ("shots", 1), ("decays", 0):  # NumPy's are no JSON
            object.__setattr__(self, name, require_count(name, getattr(self, name), least))
        optional = self.coupling, self.source_weight, self.target_weight
        for setting in self.omega, self.alpha, *(each for each in optional if each is not None):
            if not isinstance(setting, numbers.Real):
                raise InputError(f"a count cannot have the setting {setting!r:.60}; give a number")
        if self.decays > self.shots:
            raise InputError(f"{self.decays} decays in {self.shots} shots; check the counts")
        if not (math.isfinite(self.omega) and 0 < self.alpha < math.inf):
            raise InputError("omega must be finite and alpha positive; check the settings")
        if self.coupling is not None and not 0 < self.coupling < math.inf:
            raise InputError("the coupling must be positive and finite; check the settings")
        if not all(b is None or 0 <= b <= 1 for b in (self.source_weight, self.target_weight)):
            raise InputError("a weight must lie between 0 and 1; check the settings")


class CountsRead(list[Count]):
    """The list of counts in a file. Its `reading` says which columns were used and ignored."""

    def __init__(self, counts: Iterable[Count], reading: Reading) -> None:
        super().__init__(counts)
        self.reading = reading


def save_counts(counts: Sequence[Count], path: str | Path) -> None:
    """Write `counts` as CSV, with the columns omega, alpha, slices, shots and decays.

    If any count has its own coupling or weights, or is marked `flat`, those get columns too, and
    the file is of version 2 and not 1.
    """
    further = any(
        c.flat or {c.coupling, c.source_weight, c.target_weight} != {None} for c in counts
    )
    names = PLAIN + FURTHER if further else PLAIN
    cells = ({**vars(count), "flat": int(count.flat)} for count in counts)
    rows = ([row[name] for name in names] for row in cells)
    write_text(path, f"{_STAMP}{2 if further else 1}\n{csv_text([names, *rows])}")


def read_counts(
    path: str | Path, schedule: Schedule, step: int, **table_options: str | None
) -> CountsRead:
    """Read measured counts, with a row for each setting.

    Args:
        path: A table, or a `pandas.DataFrame`, with the columns shots and decays, and any of omega,
            alpha, slices or time, coupling, source_weight, target_weight and flat. The usual
            other names for them are understood, and unrelated columns are ignored.
        schedule: The plan, which supplies each setting that has no column.
        step: The step that was measured, counted from 1.
        **table_options: `encoding`, `delimiter`, `decimal` and `sheet`, as for a problem's table.

    Returns:
        A list of `Count`s. Its `reading` says which columns were taken.

    Raises:
        InputError: If a row is damaged, or the counts or the swept setting cannot be found.
    """
    require_schedule(schedule)
    for option in table_options.keys() - DIALECT_OPTIONS:
        raise unknown_name("option", option, DIALECT_OPTIONS)
    planned, dialect = schedule.step(step), Dialect(**table_options)
    if isinstance(path, str | os.PathLike):
        file = table_file(path, dialect)
        if stamp := re.match(rf'"?{_STAMP}(\d{{1,9}})', file.text):
            require_version({"version": int(stamp[1])}, FORMAT_VERSION, file.source)
        format_of(file.text, file.source)  # a table may be sinter's, but a scan cannot
        table = columns_in(file)
    else:
        table = read_columns(path, dialect)
    table = with_header(table)
    found, counts, skipped = find_columns(table), [], []
    for index, cells in enumerate(np.transpose(table.numbers(found.values())).tolist()):
        row = {n: x for n, x in zip(found, cells, strict=True) if n not in FURTHER or x == x}
        try:
            count = _count(row, planned)
        except InputError as error:
            raise table.error(index, error.args[0]) from None
        if count is None:
            skipped.append(int(table.rows[index]))
        else:
            counts.append(count)
    ignored = [column for column in table.columns if column not in found.values()]
    complete = {"omega", "alpha"} <= found.keys() and found.keys() & {"slices", "time"}
    _require_sweep_found(counts, [] if complete else [c for c in ignored if c.has_numbers], table)
    return CountsRead(counts, _reading(table, found, ignored, skipped))


def _reading(
    table: Columns, found: dict[str, Column], ignored: list[Column], skipped: list[int]
) -> Reading:
    taken = (n if c.name == n else f"{n} from {table.listing([c])}" for n, c in found.items())
    known = {"slices" if name == "time" else name for name in found}
    planned = [name for name in PLAIN if name not in known]
    line = f"Counts: {', '.join(taken)}."
    if planned:
        line += f" As planned: {', '.join(planned)}."
    if ignored:
        line += f" Ignored: {table.listing(ignored)}."
    if skipped:
        line += f" Skipped {len(skipped)} row(s) with no slices or no shots."
    facts = {
        "columns": {name: table.label(column) for name, column in found.items()},
        "as_planned": planned,
        "ignored": [table.label(column) for column in ignored],
        "skipped_rows": skipped,
    }
    return Reading((line, *table.notes), facts)


def _count(row: dict[str, float], planned: Step) -> Count | None:
    """The `Count` in one `row` of a table, with the `planned` value of any setting that it lacks.

    None for a row with no slices or no shots, which says nothing of the resonance.
    """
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
    if slices == 0 or shots == decays == 0:
        return None
    omega, alpha = row.get("omega", planned.omega), row.get("alpha", planned.alpha)
    if row.get("flat", 0) not in (0, 1):
        raise InputError("flat is 0 or 1; correct it, or rename the column")
    levels = row.get("coupling"), row.get("source_weight"), row.get("target_weight")
    return Count(omega, alpha, slices, shots, decays, "line", *levels, bool(row.get("flat")))


def _require_sweep_found(counts: list[Count], others: list[Column], table: Columns) -> None:
    """Refuse a table whose swept setting seems to be in a column that was not recognised.

    `others` are the numeric columns that were ignored. The sign is that all rows have the same
    known settings, or that rows which do have counts that differ far beyond shot noise.
    """
    repeats = defaultdict(list)
    for count in counts:
        repeats[replace(count, shots=1, decays=0)].append((count.shots, count.decays))
    chi_square = 0.0
    for group in repeats.values():
        shots, decays = np.transpose(group)
        if 0 < (p := decays.sum() / shots.sum()) < 1:
            chi_square += np.sum((decays - p * shots) ** 2 / (p * (1 - p) * shots))
    # Drift between repeats may well exceed shot noise, but not tenfold.
    disagree = chi_square > 10 * (len(counts) - len(repeats)) + 20
    if len(repeats) == 1 < len(counts) or (others and disagree):
        suspects = f"if it is among {table.listing(others)}, name" if others else "add it, and name"
        raise InputError(
            f"the swept setting of {table.source} was not found, as rows with the same settings "
            f"make up a scan; {suspects} it omega, alpha, slices or time"
        )
