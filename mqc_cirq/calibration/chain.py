"""A calibrated chain, and its file."""

import hashlib
import json
import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from pydantic import PositiveFloat

from mqc_cirq.display import Report, Table
from mqc_cirq.errors import InputError
from mqc_cirq.files.output import write_text
from mqc_cirq.files.text import read_json
from mqc_cirq.files.validation import Schema, require_version, validate
from mqc_cirq.schedule.plan import Schedule

FORMAT_VERSION = 1


class StoredValue(Schema):
    value: float
    stderr: float


class StoredStep(Schema):
    """A step's results, with the coupling and slice time at which they hold."""

    step: int
    energy: StoredValue
    overlap: StoredValue
    omega: StoredValue
    alpha: StoredValue
    time: StoredValue
    marked: StoredValue
    good: bool
    reason: str
    shots: int
    engine: str
    coupling: PositiveFloat
    slice_time: PositiveFloat


class CalibrationFile(Schema):
    version: int = FORMAT_VERSION
    fingerprint: str
    steps: list[StoredStep]


def fingerprint(schedule: Schedule) -> str:
    """A hash of the nested sets and their weights."""
    shells = schedule.sets.shells
    header = json.dumps([shells.shape, [float(step.target.weight) for step in schedule.steps]])
    return hashlib.sha256(header.encode() + shells.astype("<i2").tobytes()).hexdigest()


@dataclass(frozen=True, repr=False)
class Calibration(Report):
    """Measured settings for some or all of a schedule's steps."""

    stored: CalibrationFile

    @property
    def good(self) -> bool:
        return all(step.good for step in self.stored.steps)

    def apply(self, schedule: Schedule) -> Schedule:
        """`schedule` with the measured settings. Steps that were not measured stay as planned."""
        if self.stored.fingerprint != fingerprint(schedule):
            raise InputError(
                "the calibration is for another problem, thresholds or weights; calibrate this one"
            )
        steps = list(schedule.steps)
        for found in self.stored.steps:
            if not found.good:
                raise InputError(f"the calibration of step {found.step} is bad, {found.reason}")
            planned = schedule.step(found.step)
            pairs = (planned.tau, found.slice_time), (planned.coupling, found.coupling)
            if not all(math.isclose(*pair, rel_tol=1e-6) for pair in pairs):
                raise InputError(
                    f"step {found.step} was calibrated at another coupling or slice time; "
                    "give the options that it was calibrated with"
                )
            slices = max(1, round(found.time.value / planned.tau))
            steps[found.step - 1] = replace(
                planned, omega=found.omega.value, alpha=found.alpha.value, slices=slices
            )
        return replace(schedule, steps=tuple(steps))

    def save(self, path: str | Path) -> None:
        write_text(path, self.stored.model_dump_json(indent=2) + "\n")

    def to_dict(self) -> dict[str, Any]:
        return {**self.stored.model_dump(), "good": self.good}

    def blocks(self) -> Sequence[str | Table]:
        names, steps = ("energy", "overlap", "omega", "alpha", "time"), self.stored.steps
        rows = [[step.step, *(_shown(getattr(step, name)) for name in names)] for step in steps]
        verdicts = (
            f"Step {s.step}, engine {s.engine}. {'Good' if s.good else 'Bad'}: {s.reason}."
            for s in steps
        )
        return [Table(["step", *names], rows), "\n".join(verdicts)]


def _shown(measured: StoredValue) -> str:
    return f"{measured.value:.5g} ± {measured.stderr:.2g}"


def load_calibration(path: str | Path) -> Calibration:
    """Read what `Calibration.save` wrote."""
    table = read_json(path)
    require_version(table, FORMAT_VERSION, str(path))
    return Calibration(validate(CalibrationFile, table, str(path)))
