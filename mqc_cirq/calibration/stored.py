"""The calibration file.

Version 2 adds pulses, fitted errors, tuned settings and provenance. Version 3 adds the device and
its qubits, warnings, and the tuned symbols of an experiment. Version 4 adds the jobs that came
from a checkpoint, and the number of passes that checked a tuning. Version 5 is what `--json`
prints, and so adds how the problem was understood.
"""

import hashlib
import json
from collections.abc import Iterable
from typing import Annotated, Self

from pydantic import (
    Field,
    NonNegativeInt,
    PositiveFloat,
    PositiveInt,
    model_validator,
)

from mqc_cirq.calibration.fitting.errors import CoherentErrors
from mqc_cirq.errors import InputError, unknown_name
from mqc_cirq.files.validation import Schema
from mqc_cirq.results.estimate import Estimate, Measured
from mqc_cirq.schedule.options import MAX_SLICES, Pulse
from mqc_cirq.schedule.plan import Schedule
from mqc_cirq.schedule.settings import Settings

FORMAT_VERSION = 5
Weight = Annotated[float, Field(ge=0, le=1)]
Slices = Annotated[int, Field(gt=0, le=MAX_SLICES)]


class StoredSegment(Schema):
    """One segment of the pulse that a step was calibrated with."""

    slices: Slices
    detuning: float
    drive: float


class TunedSettings(Settings):
    """The settings that tuning chose for a step, with the weights of its two Hamiltonians."""

    source_weight: Weight
    target_weight: Weight

    @model_validator(mode="after")
    def _check_ranges(self) -> Self:
        if (
            min(self.alpha, self.coupling, self.slice_time) <= 0
            or not 0 < self.slices <= MAX_SLICES
        ):
            raise InputError("alpha, coupling, slice_time or slices is out of range; tune again")
        return self


class Diagnosed(Schema):
    """The coherent errors that were fitted, and the groups that could not be told apart."""

    errors: dict[str, Measured] = Field(default_factory=dict)
    confounded: list[list[str]] = Field(default_factory=list)

    @model_validator(mode="after")
    def _check_names(self) -> Self:
        for name in (*self.errors, *(name for group in self.confounded for name in group)):
            if name not in CoherentErrors._fields:
                raise unknown_name("error", name, CoherentErrors._fields)
        if not all(self.confounded):
            raise InputError("a group of confounded errors is empty; remove it")
        return self


class StoredStep(Diagnosed):
    """One step's fitted values, with the coupling, slice time and pulse at which they hold."""

    step: PositiveInt
    energy: Measured
    overlap: Measured
    omega: Measured
    alpha: Measured
    time: Measured
    marked: Measured
    good: bool
    reason: str
    shots: NonNegativeInt
    engine: str
    coupling: PositiveFloat
    slice_time: PositiveFloat
    pulse: list[StoredSegment] = Field(default_factory=list)
    tuned: TunedSettings | None = None


class StoredCheck(Schema):
    """The run that checks a tuning: the share of passes that succeeded, as tuned and as planned.

    `passes` were run of each, with up to `attempts` tries a step. `good` and `reason` are the
    verdict.
    """

    success: Measured
    planned_success: Measured
    attempts: PositiveInt
    good: bool
    reason: str
    passes: PositiveInt | None = None

    @model_validator(mode="after")
    def _restore_intervals(self) -> Self:
        """Rebuild the 95% intervals of the two shares, as the file has only their standard errors.

        Before version 4 it lacks `passes` too, and the intervals are then normal ones.
        """
        for name in ("success", "planned_success"):
            given = getattr(self, name)
            if not 0 <= given.value <= 1:
                raise InputError(f"{name} is no probability; calibrate again")
            ends = given
            if self.passes:
                ends = Estimate.of_counts(round(given.value * self.passes), self.passes)
            vars(self)[name] = Measured(*given, max(ends.low, 0.0), min(ends.high, 1.0))
        return self


class StoredLine(Schema):
    """A scan of one symbol of an experiment.

    Attributes:
        symbol: Its name, such as `omega_2`.
        values: The values that it was given.
        shares: At each, the share of shots in which every step up to the symbol's own decayed, and
            the register was measured in that step's set.
    """

    symbol: str
    values: list[float]
    shares: list[Weight]


class TunedSymbols(Schema):
    """The values of an experiment's free symbols: as `compiled`, `before` the search, and after it.

    `parameters` has those after it, and `lines` the scans that it made.
    """

    engine: str
    compiled: dict[str, float]
    before: dict[str, float]
    parameters: dict[str, float]
    lines: list[StoredLine]

    @model_validator(mode="after")
    def _check_symbols(self) -> Self:
        sound = (x.symbol in self.before and len(x.values) == len(x.shares) for x in self.lines)
        if not (
            self.compiled.keys() == self.before.keys() == self.parameters.keys() and all(sound)
        ):
            raise InputError("the symbols and the lines do not go together; calibrate again")
        if not all(x > 0 or name.startswith("omega") for name, x in self.compiled.items()):
            raise InputError("a compiled alpha, coupling or tau is not positive; calibrate again")
        return self


class CalibrationFile(Diagnosed):
    """The keys of a calibration file, in any version up to this release's."""

    version: int = 1
    fingerprint: str
    pulse: Pulse = "flat"
    tolerance: float | None = None
    steps: list[StoredStep]
    tuning: StoredCheck | None = None
    shots: NonNegativeInt | None = None
    seed: NonNegativeInt | None = None
    package_version: str | None = None
    device: str | None = None
    qubits: list[tuple[int, int]] = Field(default_factory=list)
    warnings: list[str] = Field(default_factory=list)
    experiment: TunedSymbols | None = None
    reused_jobs: NonNegativeInt | None = None

    @model_validator(mode="after")
    def _check_steps(self) -> Self:
        if len({step.step for step in self.steps}) < len(self.steps):
            raise InputError("a step is listed twice; keep one")
        if self.experiment and (self.steps or not self.tuning):
            raise InputError("an `experiment` goes with a `tuning` and no steps; calibrate again")
        for step in self.steps:
            if bool(step.pulse) == (self.pulse == "flat"):
                raise InputError(f"step {step.step} has no {self.pulse} pulse; calibrate again")
            if (step.tuned is None) != (self.tuning is None):
                raise InputError(f"step {step.step} and `tuning` do not go together; tune again")
        return self


def spelt_site(device: str, qubits: Iterable[tuple[int, int]]) -> str:
    """A device and its qubits as text, with the qubits written as `--qubits` takes them."""
    return f"{device} at {','.join(f'{row}_{column}' for row, column in qubits)}"


def fingerprint(schedule: Schedule) -> str:
    """A hash of a plan's sets and weights, by which a calibration knows the plan that it is for."""
    shape, weights = schedule.problem.grid.shape, [float(s.target.weight) for s in schedule.steps]
    return hashlib.sha256(json.dumps([shape, weights]).encode() + schedule.sets.content).hexdigest()
