"""Whether some results are an experiment's own, and whether they belong together."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from statistics import fmean
from typing import Any

import cirq

from mqc_cirq.errors import InputError, quoted
from mqc_cirq.hardware.analysis.pooling import parameters_of, repeated_jobs
from mqc_cirq.hardware.analysis.result import SettingAnalysis
from mqc_cirq.hardware.experiment import Experiment
from mqc_cirq.hardware.manifest import Manifest
from mqc_cirq.hardware.run.jobs import FOLD
from mqc_cirq.hardware.run.machines import has_other_calibration, machine_identity, machine_name
from mqc_cirq.hardware.run.virtual import Origin
from mqc_cirq.hardware.taken import circuit_digest, taken_of

_FAR_BELOW = 0.25  # of the forecast
_LONG_APART = 600  # seconds


def require_own(experiment: Experiment, results: Sequence[cirq.Result]) -> None:
    """Refuse results that record another circuit."""
    records = {each.job: each for each in map(taken_of, results) if each}
    own = circuit_digest(experiment.circuit)
    if others := [each for each in records.values() if each.compiled != own]:
        time = others[0].time
        raise InputError(
            f"{len(others)} of the {len(records)} recorded job(s) ran another circuit than this "
            f"experiment's{f', the first at {time:%Y-%m-%d %H:%M %Z}' if time else ''}; analyse "
            "them with the folder that they were run from"
        )


def machines_of(results: Sequence[cirq.Result]) -> tuple[dict[str, Any], ...]:
    """Those that `results` record, once each."""
    known = (each.machine for each in map(taken_of, results) if each and each.machine)
    return tuple({repr(each): each for each in known}.values())


def doubts(
    experiment: Experiment,
    results: Sequence[cirq.Result],
    engines: Sequence[str],
    settings: Sequence[SettingAnalysis],
) -> Iterator[str]:
    """The warnings of an analysis."""
    if apart := [each for each in settings if each.job]:
        cause = "the device may have drifted, or they may be of different circuits"
        if not apart[0].parameters:
            cause += "; circuits that were resolved beforehand come back with no parameters"
        yield f"jobs at one setting differ far beyond shot noise, so they are kept apart: {cause}"
    if twice := repeated_jobs(results):
        yield (
            f"the same shots of job {quoted(twice[0])} are counted more than once, so the error "
            "bars are too small; give each file once, and each run its own seed"
        )
    machines = machines_of(results)
    if "external" in engines and len(engines) > 1:
        yield "shots of the virtual machine are pooled with others; analyse them apart"
    elif len(distinct := {machine_identity(x, "seed", "engine"): x for x in machines}) > 1:
        names = " and ".join(map(machine_name, distinct.values()))
        yield f"the shots are of different machines, {names}; analyse them apart"
    if any(has_other_calibration(each, experiment.processor) for each in machines):
        yield (
            "the shots were taken under another calibration than the experiment's, whose readout "
            "errors the correction uses; compile for that calibration, or use the figures as read"
        )
    if (seconds := _time_between_folds(results)) > _LONG_APART:
        yield (
            f"the folds were taken {seconds / 60:.0f} minutes apart, and any drift in that time "
            "biases the extrapolation beyond its error; run them together"
        )
    yield from _without_records(experiment.manifest, results, settings)


def _time_between_folds(results: Sequence[cirq.Result]) -> float:
    times = defaultdict(list)
    for result in results:
        if (taken := taken_of(result)) and taken.time:
            times[parameters_of(result).get(FOLD, 1)].append(taken.time.timestamp())
    means = [*map(fmean, times.values())] or [0]
    return max(means) - min(means)


def _without_records(
    about: Manifest, results: Sequence[cirq.Result], settings: Sequence[SettingAnalysis]
) -> Iterator[str]:
    bare = [each for each in results if not taken_of(each)]
    best = max((each.success.raw.high for each in settings if each.success.raw), default=1)
    if bare and best < _FAR_BELOW * about.forecast.measured_success:
        yield (
            f"success is far below the forecast of {about.forecast.measured_success:.2g}, and "
            "some results do not record their circuit; check that they are this experiment's"
        )
    folded = (getattr(x, "job_id", None) for x in bare if parameters_of(x).get(FOLD, 1) > 1)
    if about.two_qubit_gate == "CZ" and any(job and not Origin.of(str(job)) for job in folded):
        yield (
            "if release 0.4 or an earlier one built these folds, a real processor dropped their "
            "padding, and the extrapolation is too low; run them again"
        )
