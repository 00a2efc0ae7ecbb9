"""Gathering fits and tuned settings into a calibration that can be saved and applied."""

from collections.abc import Sequence
from typing import Any

from mqc_cirq.calibration.chain import Calibration
from mqc_cirq.calibration.fitting.diagnosis import Diagnosis
from mqc_cirq.calibration.result import StepCalibration
from mqc_cirq.calibration.stored import FORMAT_VERSION, CalibrationFile, StoredStep, fingerprint
from mqc_cirq.calibration.tuning.tune import Tuning
from mqc_cirq.provenance import VERSION
from mqc_cirq.schedule.plan import Schedule
from mqc_cirq.schedule.settings import settings_of


def collect(
    schedule: Schedule,
    results: Sequence[StepCalibration],
    diagnosis: Diagnosis | None = None,
    **about: Any,
) -> Calibration:
    """A `Calibration` of `schedule`, from the `results` of its steps.

    `diagnosis` has the coherent errors that the steps share, and `about` further keys of the file.
    """
    table = {
        "version": FORMAT_VERSION,
        "fingerprint": fingerprint(schedule),
        "pulse": schedule.options.pulse,
        "tolerance": schedule.options.tolerance,
        "steps": [_step_table(result) for result in results],
        "package_version": VERSION,
    }
    if diagnosis:
        table["errors"] = diagnosis.errors
        table["confounded"] = diagnosis.confounded
    return Calibration(CalibrationFile.model_validate(table | about), schedule.reading)


def collect_tuning(schedule: Schedule, tuning: Tuning, attempts: int, **about: Any) -> Calibration:
    """A `Calibration` from a tuning: its fits, and, if it finished, its settings and success.

    `attempts` is the most tries a step in the passes that checked it. `about` has further keys of
    the file.
    """
    if tuning.success and tuning.planned_success:
        about["steps"] = []
        for result, step in zip(tuning.results, tuning.steps, strict=True):
            weights = {"source_weight": step.source.weight, "target_weight": step.target.weight}
            about["steps"].append(_step_table(result) | {"tuned": settings_of(step) | weights})
        about["tuning"] = {
            "success": tuning.success,
            "planned_success": tuning.planned_success,
            "passes": tuning.passes,
            "attempts": attempts,
            "good": not tuning.objection,
            "reason": tuning.objection or "the tuned pass was run, and it works",
        }
    return collect(schedule, tuning.results, tuning.diagnosis, **about)


def _step_table(result: StepCalibration) -> dict[str, Any]:
    """One step's entry in the calibration file."""
    step = result.fit.model.planned
    found = {k: v for k, v in result.to_dict().items() if k in StoredStep.model_fields}
    pulse = [part._asdict() for part in step.pulse]
    return found | {"coupling": step.coupling, "slice_time": step.tau, "pulse": pulse}
