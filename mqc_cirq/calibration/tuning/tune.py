"""Tuning a schedule: fitting each step's coherent errors to counts, and compensating for them."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

from mqc_cirq.calibration.backends.machine import Machine
from mqc_cirq.calibration.fitting.adaptive import ERROR_SCAN_SETTINGS
from mqc_cirq.calibration.fitting.diagnosis import Diagnosis, shared_errors
from mqc_cirq.calibration.fitting.errors import CoherentErrors
from mqc_cirq.calibration.fitting.model import StepModel
from mqc_cirq.calibration.fitting.verdict import no_peak
from mqc_cirq.calibration.procedure import Procedure
from mqc_cirq.calibration.result import StepCalibration, interpret
from mqc_cirq.calibration.scans.lines import error_scan_lengths
from mqc_cirq.calibration.scans.settings import flattened
from mqc_cirq.calibration.tuning.polish import compensated, polished
from mqc_cirq.errors import InputError
from mqc_cirq.progress import Progress
from mqc_cirq.results.estimate import Estimate, Measured
from mqc_cirq.schedule.plan import Schedule, assumed_steps
from mqc_cirq.shells.step import Step

CHECK = 8  # the shots of each of the two checks of a pass, in units of those of a setting
_FEWEST_SHOTS = 10


@dataclass(frozen=True)
class Tuning:
    """The outcome of tuning a schedule. It has only `results` if some step showed no resonance.

    Attributes:
        results: Each step's fit.
        diagnosis: The coherent errors, if the same ones explain every step.
        steps: The tuned steps.
        success: The share of passes that succeeded with the tuned steps.
        planned_success: The share that succeeded with the planned steps.
        passes: The number of passes behind each of those shares.
        objection: Why the tuned steps should not be used, if there is a reason.
    """

    results: Sequence[StepCalibration]
    diagnosis: Diagnosis | None = None
    steps: Sequence[Step] = ()
    success: Measured | None = None
    planned_success: Measured | None = None
    passes: int | None = None
    objection: str | None = None


def tune_chain(
    machine: Machine,
    schedule: Schedule,
    shots: int,
    max_shots: int | None,
    progress: Progress,
) -> Tuning:
    """Fit each step's coherent errors, choose settings that undo them, and run the pass to check.

    A step is measured after the earlier steps, with their errors already compensated.
    """
    steps, vary_alpha = assumed_steps(schedule), schedule.options.omega is not None
    settings = 2 * CHECK + ERROR_SCAN_SETTINGS * sum(
        len(error_scan_lengths(flattened(s))) for s in steps
    )
    shots = affordable_shots(shots, max_shots, settings, len(steps))
    machine.require_feasible(steps, settings, shots)
    last = flattened(steps[-1])
    machine.require_accepted([*steps[:-1], replace(last, slices=error_scan_lengths(last)[-1])])

    results: list[StepCalibration] = []
    faults: list[CoherentErrors] = []
    for step in steps:
        earlier = [compensated(*pair, vary_alpha) for pair in zip(steps, faults, strict=False)]
        model = StepModel(step, vary_alpha, prepared=bool(earlier))
        procedure = Procedure(machine, model, earlier, progress)
        fit = procedure.find_errors(shots, faults[-1] if faults else None)
        results.append(interpret(model, fit, machine.name))
        if no_peak(fit):
            return Tuning(results)
        faults.append(fit.model.faults(fit.x))

    diagnosis = None
    if shared := shared_errors([result.fault_fit for result in results]):
        pairs = zip(faults, results, strict=True)
        faults = [shared[0] if each.fit.model.parts_phases else own for own, each in pairs]
        diagnosis = shared[1]
    if schedule.options.pulse == "robust":  # polishing it for one set size would undo its purpose
        tuned = [compensated(*pair, vary_alpha) for pair in zip(steps, faults, strict=True)]
    else:
        tuned = polished(steps, faults, vary_alpha, machine.attempts)
    passes = CHECK * shots
    before, after = (
        Measured.of_counts(n, passes) for n in machine.successes([steps, tuned], passes)
    )
    checked = Tuning(results, diagnosis, tuned, after, before, passes)
    return replace(
        checked, objection=objection_to(before, after, steps[-1].target.fraction, results)
    )


def affordable_shots(shots: int, max_shots: int | None, settings: int, steps: int) -> int:
    """The shots to take at each of so many `settings`: `shots`, or fewer to keep to `max_shots`.

    It raises `InputError` if that would cut them to under 10. `steps` is only for its message.
    """
    if max_shots is None:
        return shots
    if max_shots < (least := settings * min(shots, _FEWEST_SHOTS)):
        raise InputError(
            f"tuning these {steps} steps takes at least {least} shots; raise --max-shots"
        )
    return min(shots, max_shots // settings)


def objection_to(
    before: Estimate, after: Estimate, guessing: float, results: Sequence[StepCalibration] = ()
) -> str | None:
    """Why not to use tuned settings, given the success `before` and `after`. None if they work.

    They fail if they do clearly worse than before, or are not clearly above the lesser of 0.25 and
    `guessing`, the chance that a random point is a minimiser. The steps' `results` supply the
    advice.
    """
    if after.value < before.value - 3 * math.hypot(before.stderr, after.stderr):
        return "the plan does better than the tuned settings; use the plan, or raise --shots"
    doubts = [(k, result.reason) for k, result in enumerate(results, 1) if not result.good]
    if after.value < min(guessing, 0.25) + 3 * after.stderr:
        mend = "raise --shots, or if noise is the cause, shorten the pass with --pulse shaped"
        if doubts:
            mend = "in step {}, {}".format(*doubts[0])
        return f"a tuned pass hardly ever succeeds; {mend}"
    return None
