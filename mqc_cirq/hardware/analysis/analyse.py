"""From an experiment's shots to decay probabilities and minimisers."""

import numbers
from collections import Counter, defaultdict
from collections.abc import Sequence
from dataclasses import replace

import cirq
import numpy as np

from mqc_cirq.errors import InputError, quoted, require_type
from mqc_cirq.hardware.analysis.extrapolation import extrapolate
from mqc_cirq.hardware.analysis.result import Analysis, MeasuredPoint, SettingAnalysis
from mqc_cirq.hardware.analysis.shots import Shots
from mqc_cirq.hardware.experiment import Experiment
from mqc_cirq.hardware.manifest import Manifest
from mqc_cirq.hardware.run.jobs import FOLD, GAUGE, Setting
from mqc_cirq.hardware.run.sampling import Results, flattened
from mqc_cirq.hardware.run.virtual import Origin
from mqc_cirq.provenance import VERSION


def analyse_results(
    experiment: Experiment, results: Results, *, engine: str | None = None
) -> Analysis:
    """Post-select and count, correct for readout, and extrapolate results that were folded.

    Results at the same setting are pooled, whatever their gauge, and even if some have their
    parameters in single precision. The correction inverts each qubit's calibrated readout errors,
    and takes them as exact.

    Args:
        experiment: The one that was run.
        results: One `cirq.Result`, a list, or the lists that `run_batch` returns.
        engine: What took the shots. By default the virtual machine's engine, or else "external".

    Returns:
        The figures at each setting.

    Raises:
        InputError: If there are no results, or they are of another circuit.
    """
    require_type("the experiment", experiment, Experiment, "make one with compile_for_device")
    if not (found := flattened(results)):
        raise InputError("there are no results to analyse; run the experiment first")
    pooled: dict[object, list[cirq.Result]] = defaultdict(list)
    for result in found:
        pooled[_in_single_precision(_setting(result))].append(result)
    settings = tuple(_at_setting(experiment, group) for group in pooled.values())

    jobs = [getattr(result, "job_id", None) for result in found]
    origins = {Origin.of(str(job)) for job in jobs}
    engines = sorted({origin.engine if origin else "external" for origin in origins})
    only = origins.pop() if len(origins) == 1 else None
    return Analysis(
        experiment.manifest,
        engine or " and ".join(engines),
        settings,
        job_ids=tuple(dict.fromkeys(job for job in jobs if job is not None)),
        warnings=tuple(_warnings(found, engines)),
        seed=only.seed if only else None,
        package_version=only.package_version if only else VERSION,
    )


def _parameters(result: cirq.Result) -> Setting:
    for name, value in result.params.param_dict.items():
        if not isinstance(value, numbers.Real) or not abs(float(value)) < 1e30:
            raise InputError(f"a result has {name} = {quoted(value)}; resolve it to a number")
    return {str(name): float(x) for name, x in result.params.param_dict.items()}


def _setting(result: cirq.Result) -> Setting:
    return {name: x for name, x in sorted(_parameters(result).items()) if name not in (FOLD, GAUGE)}


def _in_single_precision(setting: Setting) -> frozenset[tuple[str, float]]:
    """A real engine returns swept values as float32, which may then be printed and read again."""
    return frozenset((name, float(np.float32(value))) for name, value in setting.items())


def _warnings(results: Sequence[cirq.Result], engines: Sequence[str]) -> list[str]:
    found = []
    copies = Counter(
        (job_id, _in_single_precision(_parameters(result)), _fingerprint(result))
        for result in results
        if (job_id := getattr(result, "job_id", None)) is not None
    )
    if twice := [key[0] for key, count in copies.items() if count > 1]:
        found.append(
            f"the same shots of job {quoted(twice[0])} are counted more than once, so the error "
            "bars are too small; give each file once, and each run its own seed"
        )
    if "external" in engines and len(engines) > 1:
        found.append("shots of the virtual machine are pooled with others; analyse them apart")
    return found


def _fingerprint(result: cirq.Result) -> int:
    return hash(tuple(bits.astype(bool).tobytes() for _, bits in sorted(result.records.items())))


def _at_setting(experiment: Experiment, results: Sequence[cirq.Result]) -> SettingAnalysis:
    about, by_fold = experiment.manifest, defaultdict(list)
    for result in results:
        fold = _parameters(result).get(FOLD, 1)
        if fold < 1 or fold % 2 != 1:
            raise InputError(f"a result has the fold {fold:g}; label it with an odd number")
        by_fold[int(fold)].append(result)
    planned = _in_single_precision(experiment.parameters)
    parameters = {
        name: experiment.parameters[name] if (name, float(np.float32(x))) in planned else x
        for name, x in _setting(results[0]).items()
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
        by_gauge[_parameters(result).get(GAUGE)].append(result)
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
    shots = Shots(results, [*about.probes, *about.register_qubits])
    steps, width = len(about.probes), len(about.register_qubits)
    heralded = [0] * steps

    def pattern(index: int) -> list[int]:
        return heralded + cirq.big_endian_int_to_bits(index, bit_count=width)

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
