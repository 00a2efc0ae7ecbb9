"""From an experiment's shots to decay probabilities and minimisers."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace
from functools import partial

import cirq
import numpy as np

from mqc_cirq.errors import InputError, require_type
from mqc_cirq.hardware.analysis.doubts import doubts, machines_of, require_own
from mqc_cirq.hardware.analysis.extrapolation import extrapolate
from mqc_cirq.hardware.analysis.pooling import (
    in_single_precision,
    parameters_of,
    pools,
    setting_of,
)
from mqc_cirq.hardware.analysis.result import Analysis, MeasuredPoint, SettingAnalysis
from mqc_cirq.hardware.analysis.shots import Shots
from mqc_cirq.hardware.experiment import Experiment
from mqc_cirq.hardware.manifest import Manifest
from mqc_cirq.hardware.run.jobs import FOLD, GAUGE, Setting
from mqc_cirq.hardware.run.sampling import Results, flattened
from mqc_cirq.hardware.run.virtual import Origin
from mqc_cirq.hardware.taken import taken_of
from mqc_cirq.provenance import VERSION


def analyse_results(
    experiment: Experiment, results: Results, *, engine: str | None = None
) -> Analysis:
    """Post-select and count, correct for readout, and extrapolate results that were folded.

    Results at the same setting are pooled, whatever their gauge, and even if some have their
    parameters in single precision. Jobs that differ far beyond shot noise are kept apart, with a
    warning. The correction inverts each qubit's calibrated readout errors, and takes them as exact.

    Args:
        experiment: The one that was run.
        results: One `cirq.Result`, a list, or the lists that `run_batch` returns.
        engine: What took the shots. By default the virtual machine's engine, or else "external".

    Returns:
        The figures at each setting.

    Raises:
        InputError: If there are no results, their record or their keys are of another circuit, or
            virtual runs of different sizes have one seed.
    """
    require_type("the experiment", experiment, Experiment, "make one with compile_for_device")
    if not (found := flattened(results)):
        raise InputError("there are no results to analyse; run the experiment first")
    require_own(experiment, found)
    by_setting: dict[object, list[cirq.Result]] = defaultdict(list)
    for result in found:
        by_setting[in_single_precision(setting_of(result))].append(result)
    settings: list[SettingAnalysis] = []
    for group in by_setting.values():
        parts = [_at_setting(experiment, pool) for pool in pools(experiment.manifest, group)]
        settings += (
            parts if len(parts) == 1 else (replace(x, job=k) for k, x in enumerate(parts, 1))
        )

    jobs = [getattr(result, "job_id", None) for result in found]
    origins = {Origin.of(str(job)) for job in jobs}
    engines = sorted({origin.engine if origin else "external" for origin in origins})
    only = origins.pop() if len(origins) == 1 else None
    return Analysis(
        experiment.manifest,
        engine or " and ".join(engines),
        tuple(settings),
        job_ids=tuple(dict.fromkeys(job for job in jobs if job is not None)),
        warnings=tuple(doubts(experiment, found, engines, settings)),
        machines=machines_of(found),
        reused_jobs=len({t.job for t in map(taken_of, found) if t and t.reused}),
        seed=only.seed if only else None,
        package_version=only.package_version if only else VERSION,
    )


def _at_setting(experiment: Experiment, results: Sequence[cirq.Result]) -> SettingAnalysis:
    about, by_fold = experiment.manifest, defaultdict(list)
    for result in results:
        fold = parameters_of(result).get(FOLD, 1)
        if fold < 1 or fold % 2 != 1:
            raise InputError(f"a result has the fold {fold:g}; label it with an odd number")
        by_fold[int(fold)].append(result)
    planned = in_single_precision(experiment.parameters)
    parameters = {
        name: experiment.parameters[name] if (name, float(np.float32(x))) in planned else x
        for name, x in setting_of(results[0]).items()
    }
    folds = [_at_fold(about, parameters, fold, by_fold[fold]) for fold in sorted(by_fold)]
    if not any(FOLD in result.params.param_dict for result in results):
        return folds[0]
    scrambled = len(about.minimizers) / 2 ** (len(about.probes) + len(about.register_qubits))
    return replace(
        folds[0],
        folds=tuple(folds),
        extrapolated_success=extrapolate({f.fold: f.success.corrected for f in folds}, scrambled),
        extrapolated_decays=tuple(
            extrapolate({f.fold: f.decays[k].corrected for f in folds}, 0.5)
            for k in range(len(about.probes))
        ),
    )


def _at_fold(
    about: Manifest, parameters: Setting, fold: int, results: Sequence[cirq.Result]
) -> SettingAnalysis:
    pooled, by_gauge = _count(about, parameters, fold, results), defaultdict(list)
    for result in results:
        by_gauge[parameters_of(result).get(GAUGE)].append(result)
    if len(by_gauge) == 1:
        return pooled
    # Each gauge has coherent errors of its own, which counting shots does not see.
    gauges = [_count(about, parameters, fold, each) for each in by_gauge.values()]
    decays = (d.allowing_for([g.decays[k] for g in gauges]) for k, d in enumerate(pooled.decays))
    success = pooled.success.allowing_for([gauge.success for gauge in gauges])
    return replace(pooled, decays=tuple(decays), success=success)


def _count(
    about: Manifest, parameters: Setting, fold: int, results: Sequence[cirq.Result]
) -> SettingAnalysis:
    shots = Shots(results, about.measurements)
    steps = len(about.probes)
    heralded, pattern = [0] * steps, partial(about.heralded_bits, steps=steps)
    kept = ~shots.bits[:, :steps].any(axis=1)
    most_first = shots.bits[kept][np.argsort(-shots.counts[kept], kind="stable"), steps:]
    points = tuple(
        MeasuredPoint(point, about.values[index], shots.share([pattern(index)], heralded))
        for index in map(cirq.big_endian_bits_to_int, most_first.tolist())
        if (point := about.points[index]) is not None
    )
    decays = tuple(shots.share([heralded[: k + 1]], heralded[:k]) for k in range(steps))
    success = shots.share([pattern(index) for index in about.minimizers], [])
    total = int(shots.counts.sum())
    return SettingAnalysis(parameters, total, decays, success, points, about.goal, fold)
