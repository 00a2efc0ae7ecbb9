"""The result of calibrating a whole chain or an experiment: applying, saving and loading it."""

import json
import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeVar

from mqc_cirq.calibration.scans.settings import with_slice_time, with_weights
from mqc_cirq.calibration.stored import (
    FORMAT_VERSION,
    CalibrationFile,
    StoredStep,
    fingerprint,
    spelt_site,
)
from mqc_cirq.calibration.wording import TUNING_ADVICE, clear_errors, diagnosis_blocks, needs_tuning
from mqc_cirq.errors import InputError
from mqc_cirq.files.output import write_text
from mqc_cirq.files.text import read_json
from mqc_cirq.files.validation import require_version, validate
from mqc_cirq.hardware.kinds import is_experiment
from mqc_cirq.results.base import PlottedResult
from mqc_cirq.results.display import Blocks, Table, reuse_lines
from mqc_cirq.results.estimate import Measured
from mqc_cirq.results.reading import Reading
from mqc_cirq.results.schema import Format, keys
from mqc_cirq.schedule.options import MAX_SLICES
from mqc_cirq.schedule.plan import Schedule, as_released, require_schedule
from mqc_cirq.shells.step import Modulation, Step

if TYPE_CHECKING:
    from mqc_cirq.hardware.experiment import Experiment

Subject = TypeVar("Subject", Schedule, "Experiment")
_FITTED = ("energy", "overlap", "omega", "alpha", "time")
_TUNED = ("ω", "α", "c", "τ", "slices", "weight before", "weight after")


@dataclass(frozen=True, repr=False)
class Calibration(PlottedResult):
    """Measured or tuned settings for a schedule's steps, or for a compiled `Experiment`.

    `calibrate_chain` makes one. Check `good`, and then `apply` it to what was calibrated.

    `plot` draws each step's coherent errors, and after tuning the success before and after. For an
    experiment it draws the scans in place of the errors. Given an `ax`, it draws only the errors,
    or for an experiment only the success.
    """

    stored: CalibrationFile
    reading: Reading = field(default_factory=Reading, compare=False)

    _format = Format(FORMAT_VERSION, printed=keys("stored"), saved=keys("reading"))
    _picture = "mqc_cirq.calibration.symbol_plots:plot_calibration"

    @property
    def good(self) -> bool:
        """Whether the calibration can be used: whether every step's fit can be trusted.

        After tuning it is instead whether the tuned passes that were run as a check worked.
        """
        tuning = self.stored.tuning
        return tuning.good if tuning else all(step.good for step in self.stored.steps)

    @property
    def shots(self) -> int:
        """All the shots spent, with those lost to a failed earlier step or used in a check."""
        return self.stored.shots or sum(step.shots for step in self.stored.steps)

    @property
    def reused_jobs(self) -> int | None:
        """How many sampler jobs were read from a checkpoint folder, and so not run again.

        None if the calibration was saved by a release that did not record it.
        """
        return self.stored.reused_jobs

    @property
    def errors(self) -> dict[str, Measured]:
        """The machine's fitted coherent errors, by name, such as "detuning" or "coupling_error".

        It has only those that the counts determine, and is empty unless the same values explain
        every step.
        """
        return dict(self.stored.errors)

    @property
    def success(self) -> Measured | None:
        """The share of tuned passes that ended with a best point measured. None without tuning."""
        return self.stored.tuning.success if self.stored.tuning else None

    def apply(self, schedule: Subject) -> Subject:
        """Put the measured settings into a schedule, or the tuned values into an experiment.

        Args:
            schedule: The plan or the `Experiment` that was calibrated. An experiment on another
                device or other qubits is taken with a warning.

        Returns:
            What to run. An experiment keeps its circuit. In a schedule, steps that were not
            measured stay as planned. After tuning its weights differ too, and they are not
            symbols, so build circuits from this schedule and not from the plan.

        Raises:
            InputError: If the verdict is bad, or if it has another problem, thresholds, weights,
                pulse, coupling or slice time.
        """
        if is_experiment(schedule) != bool(self.stored.experiment):
            raise InputError(
                "the calibration is of a compiled experiment; apply it to that, as `mqc run` does"
                if self.stored.experiment
                else "the calibration is of a schedule, and may change its gates; apply it before "
                "compiling, or calibrate the experiment"
            )
        if self.stored.tuning and not self.stored.tuning.good:
            raise InputError(f"the tuning is bad, {self.stored.tuning.reason}")
        if self.stored.experiment:
            from mqc_cirq.calibration.experiment import applied_to  # Cirq is slow to import

            return applied_to(schedule, self.stored)  # type: ignore[arg-type,return-value]
        return self._applied_to(schedule)  # type: ignore[arg-type,return-value]

    def _applied_to(self, schedule: Schedule) -> Schedule:
        require_schedule(schedule)
        stored, options = self.stored, schedule.options
        if _is_of_release_0_4(stored) and schedule.sets.method == "sampled":
            schedule = as_released(schedule)
        if stored.fingerprint != fingerprint(schedule):
            if schedule.sets.method == "sampled":
                raise InputError(
                    "the calibration is for other sets; plan with the same problem, --seed and "
                    "--walkers as it was, or calibrate this one"
                )
            raise InputError(
                "the calibration is for another problem, thresholds or weights; calibrate this one"
            )
        if (stored.pulse, stored.tolerance) != (options.pulse, options.tolerance):
            tolerance = f" --tolerance={stored.tolerance:g}" if stored.tolerance else ""
            raise InputError(
                f"the calibration is for another pulse; plan with --pulse={stored.pulse}"
                f"{tolerance}, or calibrate this one"
            )
        steps = list(schedule.steps)
        for found in stored.steps:
            steps[found.step - 1] = _applied(found, schedule.step(found.step), options.slices)
        return replace(schedule, steps=tuple(steps))

    def save(self, path: str | Path) -> None:
        """Write the calibration file, for `load`, `load_calibration` and `--calibration`.

        Args:
            path: The file to write.

        Raises:
            InputError: If it cannot be written.
        """
        newest = self.stored.model_copy(update={"version": FORMAT_VERSION})
        write_text(path, json.dumps(replace(self, stored=newest).to_dict(), indent=2) + "\n")

    def _record(self) -> dict[str, Any]:
        derived = {"shots": self.shots, "good": self.good, "reading": self.reading.to_dict()}
        return self.stored.model_dump() | derived

    def _rows(self, record: Mapping[str, Any]) -> Iterable[Mapping[str, Any]]:
        if not (tuned := self.stored.experiment):
            return super()._rows(record)
        return [
            {"symbol": name, "before": x, "tuned": tuned.parameters[name]}
            for name, x in tuned.before.items()
        ]

    @classmethod
    def _derived(cls, stored: Mapping[str, Any]) -> dict[str, Any]:
        return {"stored": _calibration_file(stored, "the calibration")}

    def blocks(self) -> Blocks:
        """The fitted values, the verdicts, the coherent errors, and any tuned settings."""
        stored = self.stored
        site = [f"Measured on {spelt_site(stored.device, stored.qubits)}."] if stored.device else []
        body = self._symbol_blocks() if stored.experiment else self._step_blocks()
        return [
            *site,
            *reuse_lines(stored.reused_jobs),
            *body,
            *(f"Warning: {warning}" for warning in stored.warnings),
        ]

    def _symbol_blocks(self) -> Blocks:
        tuned, check = self.stored.experiment, self.stored.tuning
        assert tuned and check
        return [
            *self.reading.lines,
            Table.of(self._flat_rows(), {name: name for name in ("symbol", "before", "tuned")}),
            f"Success as read is {check.success} with the tuned values, and was "
            f"{check.planned_success} before. The gates are the same.\n"
            f"{self.shots} shots in all, engine {tuned.engine}. "
            f"{'Good' if check.good else 'Bad'}: {check.reason}.",
        ]

    def _step_blocks(self) -> Blocks:
        stored, steps = self.stored, self.stored.steps
        rows = [[step.step, *(getattr(step, name) for name in _FITTED)] for step in steps]
        verdicts = [
            f"Step {s.step}, engine {s.engine}. {'Good' if s.good else 'Bad'}: {s.reason}."
            for s in steps
        ]
        blocks = [
            *self.reading.lines,
            Table(["step", *_FITTED], rows),
            "\n".join(verdicts),
            *self._diagnosis(),
        ]
        if not (check := stored.tuning):
            advice = any(needs_tuning(each.errors) for each in (stored, *steps))
            return [*blocks, *[TUNING_ADVICE] * advice]
        settings = [[s.step, *s.tuned.model_dump().values()] for s in steps if s.tuned]
        return [
            *blocks,
            Table(["tuned step", *_TUNED], settings),
            f"With up to {check.attempts} attempt(s) a step, {check.success} of tuned "
            f"passes read a best point, and {check.planned_success} of planned ones.\n"
            f"{self.shots} shots in all. {'Good' if check.good else 'Bad'}: {check.reason}.",
        ]

    def _diagnosis(self) -> Blocks:
        stored = self.stored
        if stored.errors or stored.confounded:
            return diagnosis_blocks(stored.errors, stored.confounded)
        rows = [
            [step.step, name, step.errors[name]]
            for step in stored.steps
            for name in clear_errors(step.errors)
        ]
        rows += [
            [step.step, ", ".join(group), "confounded"]
            for step in stored.steps
            for group in step.confounded
        ]
        table = Table(["step", "coherent error", "size"], rows)
        return ["No one set of errors explains every step.", table] if rows else []


def _is_of_release_0_4(stored: CalibrationFile) -> bool:
    """Whether a calibration is from release 0.4 or before, whose sampled sets were different."""
    return (stored.package_version or "").startswith(("0.3.", "0.4."))


def _applied(found: StoredStep, planned: Step, given_slices: int | None) -> Step:
    """The `planned` step with its calibrated or tuned settings, `found`, put in.

    It raises `InputError` if they are bad, or were measured at another coupling or slice time. So
    it does if their pulse's length is not `given_slices`, the user's `--slices`, unless that is
    None.
    """
    if not (found.good or found.tuned):
        raise InputError(f"the calibration of step {found.step} is bad, {found.reason}")
    if found.pulse:
        # The optimiser may shape another pulse on another computer, so the measured one is used.
        pulse = tuple(Modulation(**part.model_dump()) for part in found.pulse)
        slices = sum(part.slices for part in pulse)
        if given_slices not in (None, slices):
            raise InputError(f"the calibration is for pulses of {slices} slices; drop --slices")
        planned = replace(planned, pulse=pulse, coupling=found.coupling, slices=slices)
    pairs = (planned.tau, found.slice_time), (planned.coupling, found.coupling)
    if not all(math.isclose(*pair, rel_tol=1e-6) for pair in pairs):
        raise InputError(
            f"step {found.step} was calibrated at another coupling or slice time; "
            "give the options that it was calibrated with"
        )
    if tuned := found.tuned:
        weighted = with_weights(planned, tuned.source_weight, tuned.target_weight)
        settings = tuned.model_dump(include={"omega", "alpha", "coupling", "slices"})
        return replace(with_slice_time(weighted, tuned.slice_time), **settings)
    if not (found.alpha.value > 0 and 0 < found.time.value / planned.tau < MAX_SLICES):
        raise InputError(f"step {found.step} has an impossible alpha or time; calibrate again")
    slices = max(1, round(found.time.value / planned.tau))
    return replace(planned, omega=found.omega.value, alpha=found.alpha.value, slices=slices)


def load_calibration(path: str | Path) -> Calibration:
    """Read a calibration of any version up to this release's.

    Args:
        path: What `Calibration.save` or `mqc calibrate --out` wrote.

    Returns:
        The calibration, to `apply` to its schedule.

    Raises:
        InputError: If the file is missing, damaged or from a later release.
    """
    table = read_json(path)
    _calibration_file(table, str(path))  # whose errors name the file and the key
    return Calibration.from_dict(table)


def _calibration_file(table: Mapping[str, Any], source: str) -> CalibrationFile:
    """Validate a calibration's JSON `table`, ignoring the keys that are derived from the others.

    `source` names the file in error messages.
    """
    require_version(table, FORMAT_VERSION, source)
    derived = ("result", "saved", "good", "reading")
    return validate(CalibrationFile, {k: x for k, x in table.items() if k not in derived}, source)
