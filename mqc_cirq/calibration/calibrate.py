"""Calibrating a step or a chain: scan, count, fit."""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from mqc_cirq.calibration.adaptive import next_probes
from mqc_cirq.calibration.chain import Calibration, CalibrationFile, StoredStep, fingerprint
from mqc_cirq.calibration.counts import Count
from mqc_cirq.calibration.line import CENTRE, LineModel
from mqc_cirq.calibration.result import Measured, StepCalibration
from mqc_cirq.calibration.scans import coarse_scan, fine_scan, rabi_scan
from mqc_cirq.display import Progress, no_progress
from mqc_cirq.engines.registry import make_simulator
from mqc_cirq.errors import InputError, require_count, unknown_name
from mqc_cirq.noise.noise import NoiseLike
from mqc_cirq.schedule.plan import Schedule
from mqc_cirq.schedule.step import Step

MAX_ROUNDS = 30


def _model(schedule: Schedule, index: int, source: Measured | None) -> LineModel:
    step, vary_alpha = schedule.step(index), schedule.options.omega is not None
    if source is None:
        return LineModel(step, vary_alpha)
    start = replace(step.start, level=replace(step.source, marked=source.value))
    return LineModel(replace(step, start=start), vary_alpha, min(1, source.stderr / source.value))


def build_scan(
    schedule: Schedule, step: int, kind: str = "coarse", around: StepCalibration | None = None
) -> list[Step]:
    """The settings of a "coarse", "fine" or "rabi" scan of `step`, for `run_scan`.

    The last two centre on the line that `around` found, or else on the planned one.
    """
    planned, vary_alpha = schedule.step(step), schedule.options.omega is not None
    centred = {"fine": fine_scan, "rabi": rabi_scan}
    if kind == "coarse":
        return coarse_scan(planned, vary_alpha)
    if kind not in centred:
        raise unknown_name("scan", kind, ["coarse", *centred])
    centre = float(around.fit.x[CENTRE]) if around else planned.goal.energy
    return centred[kind](planned, centre, vary_alpha)


def fit_counts(schedule: Schedule, step: int, counts: Sequence[Count]) -> StepCalibration:
    """Fit counts from anywhere, taken at the schedule's coupling and slice time."""
    if len(counts) < 8:
        raise InputError(f"{len(counts)} settings are too few to fit; measure at least 8")
    return StepCalibration.of(_model(schedule, step, None).fit(counts), "external")


def calibrate(
    schedule: Schedule,
    step: int,
    *,
    shots: int = 300,
    noise: NoiseLike = None,
    engine: str = "shells",
    precision: tuple[float, float] | None = None,
    source: Measured | None = None,
    prepared: bool = False,
    seed: int | np.random.Generator | None = None,
    progress: Progress = no_progress,
) -> StepCalibration:
    """Measure one step by a coarse scan, a fine scan and a Rabi scan.

    Args:
        shots: At each setting of the fixed scans. The adaptive mode starts with a tenth.
        precision: Choose settings adaptively until energy and overlap have these standard errors.
        source: The measured size of the set before. Default: the schedule's.
        prepared: Start each attempt from a heralded run of the earlier steps, under the noise,
            and not from the ideal state.
    """
    require_count("shots", shots)
    if precision is not None and not all(0 < target < math.inf for target in precision):
        raise InputError("the precision must be positive; give two standard errors to reach")
    planned, model = schedule.step(step), _model(schedule, step, source)
    simulator, rng = make_simulator(engine, schedule.sets, noise), np.random.default_rng(seed)
    earlier = schedule.steps[: step - 1] if prepared else ()

    def run(probes: Sequence[Step], each: int, scan: str) -> list[Count]:
        counts = []
        for done, probe in enumerate(probes, 1):
            # The simulated device holds the true state, whatever the fit believes.
            true = replace(probe, start=planned.start)
            [decays] = simulator.count_decays([true], each, rng, earlier)
            counts.append(Count(probe.omega, probe.alpha, probe.slices, each, decays, scan))
            progress(f"step {step}, {scan}", done, len(probes))
        return counts

    coarse = coarse_scan(model.step, model.vary_alpha)
    simulator.require_feasible([*earlier, planned], (len(coarse) + 140) * simulator.runs_for(shots))
    each = max(10, shots // 10) if precision else shots
    counts = run(coarse, each, "coarse")
    centre = float(model.fit(counts).x[CENTRE])
    if precision is None:
        counts += run(fine_scan(model.step, centre, model.vary_alpha), each, "fine")
    counts += run(rabi_scan(model.step, centre, model.vary_alpha), each, "rabi")
    result = StepCalibration.of(model.fit(counts), engine)
    if precision is None:
        return result
    for _ in range(MAX_ROUNDS):
        fit = result.fit
        if not result.good or (fit.errors[:2] <= precision).all():
            return result
        each = max(each, result.shots // 50)
        counts += run(next_probes(fit, precision, each, 6 * planned.slices), each, "adaptive")
        result = StepCalibration.of(model.fit(counts, fit.x), engine)
    if (result.fit.errors[:2] <= precision).all():
        return result
    return replace(result, good=False, reason="the precision is out of reach; ask for less")


def collect(schedule: Schedule, results: Sequence[StepCalibration]) -> Calibration:
    """Results in the form that can be saved and applied."""
    steps = [
        StoredStep(**result.to_dict(), coupling=step.coupling, slice_time=step.tau)
        for result in results
        for step in [result.fit.model.step]
    ]
    return Calibration(CalibrationFile(fingerprint=fingerprint(schedule), steps=steps))


def calibrate_chain(
    schedule: Schedule,
    *,
    shots: int = 300,
    noise: NoiseLike = None,
    engine: str = "shells",
    precision: tuple[float, float] | None = None,
    prepared: bool = False,
    seed: int | None = None,
    progress: Progress = no_progress,
) -> Calibration:
    """Measure each step from the set size measured before it. Stops at the first bad verdict.

    With `prepared`, the earlier steps also run before each attempt, at their measured settings.
    """
    rng = np.random.default_rng(seed)
    results: list[StepCalibration] = []
    for step in schedule.steps:
        result = calibrate(
            collect(schedule, results).apply(schedule) if prepared else schedule,
            step.index,
            shots=shots,
            noise=noise,
            engine=engine,
            precision=precision,
            source=results[-1].marked if results else None,
            prepared=prepared,
            seed=rng,
            progress=progress,
        )
        results.append(result)
        if not result.good:
            break
    return collect(schedule, results)
