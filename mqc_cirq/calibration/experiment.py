"""Optimising the symbols of a compiled experiment, and applying the values that were found."""

import hashlib
import math
import warnings
from dataclasses import replace

from mqc_cirq.calibration.backends.compiled import CompiledMachine
from mqc_cirq.calibration.stored import (
    FORMAT_VERSION,
    CalibrationFile,
    StoredCheck,
    TunedSymbols,
    spelt_site,
)
from mqc_cirq.calibration.tuning.response_surface import ResponseSurfaceSearch
from mqc_cirq.calibration.tuning.tune import CHECK, affordable_shots, objection_to
from mqc_cirq.errors import InputError
from mqc_cirq.hardware import manifest
from mqc_cirq.hardware.experiment import Experiment
from mqc_cirq.hardware.run.sending import Sender
from mqc_cirq.hardware.run.virtual import VirtualSampler, sampler_name
from mqc_cirq.progress import Progress
from mqc_cirq.provenance import VERSION
from mqc_cirq.results.estimate import Measured


def optimise_experiment(
    experiment: Experiment, sender: Sender, shots: int, max_shots: int | None, progress: Progress
) -> CalibrationFile:
    """Search for the values of the free symbols at which the measured success is greatest.

    It then runs the values before and after side by side, and returns the calibration file's
    content.
    """
    machine = CompiledMachine(experiment, sender)
    about, start = experiment.manifest, experiment.parameters
    if not start:
        raise InputError(
            "the experiment has no free symbol to tune; compile it with `--free omega,coupling`"
        )
    search = ResponseSurfaceSearch(machine.shares, about.steps, start)
    shots = affordable_shots(shots, max_shots, search.most_settings + 2 * CHECK, len(about.steps))
    search.run(shots, progress)
    passes, moved = CHECK * shots, search.values != start
    shares = machine.shares([start, *[search.values] * moved], passes, len(about.steps))
    before, after = (Measured.of_counts(round(shares[k] * passes), passes) for k in (0, -1))
    objection = objection_to(before, after, about.forecast.guessing)
    works = "the tuned circuit was run, and it works" if moved else "no change was clearly better"
    return CalibrationFile(
        version=FORMAT_VERSION,
        fingerprint=_fingerprint(about),
        pulse=about.pulse,  # type: ignore[arg-type]
        steps=[],
        tuning=StoredCheck(
            success=after,
            planned_success=before,
            passes=passes,
            attempts=1,
            good=not objection,
            reason=objection or works,
        ),
        shots=machine.spent,
        reused_jobs=sender.reused_jobs,
        seed=sender.sampler.seed if isinstance(sender.sampler, VirtualSampler) else None,
        package_version=VERSION,
        device=about.device,
        qubits=about.measured_qubits,
        warnings=experiment.warnings,
        experiment=TunedSymbols(
            engine=sampler_name(sender.sampler, about.device),
            compiled=about.parameters,
            before=start,
            parameters=search.values,
            lines=search.lines,
        ),
    )


def applied_to(experiment: Experiment, stored: CalibrationFile) -> Experiment:
    """`experiment` with the values of its symbols that a calibration found, and the same gates.

    On other qubits the steps may have been compiled to other values, so what carries over is the
    correction: the shift of each ω, and the ratio of every other symbol.
    """
    about, tuned = experiment.manifest, stored.experiment
    assert tuned
    now, then = about.parameters, tuned.compiled
    if stored.fingerprint != _fingerprint(about) or now.keys() != then.keys():
        raise InputError(
            "the calibration is for an experiment with another problem, thresholds, pulse or free "
            "symbols; calibrate this one"
        )
    elsewhere = (stored.device, stored.qubits) != (about.device, about.measured_qubits)
    if not (elsewhere or all(math.isclose(now[k], then[k], abs_tol=1e-6) for k in now)):
        raise InputError("the calibration is for steps with other settings; calibrate this one")
    values = {
        name: x + (now[name] - then[name])
        if name.startswith("omega")
        else x * (now[name] / then[name])
        for name, x in tuned.parameters.items()
    }
    return with_site_checked(replace(experiment, parameters=values), stored)


def with_site_checked(experiment: Experiment, stored: CalibrationFile) -> Experiment:
    """`experiment`, with a warning if the calibration was measured on other qubits than its own."""
    about = experiment.manifest
    site = about.device, about.measured_qubits
    if stored.device is None or (stored.device, stored.qubits) == site:
        return experiment
    caveat = (
        f"the calibration was measured on {spelt_site(stored.device, stored.qubits)}, and this "
        f"circuit runs on {spelt_site(*site)}; errors differ by qubit, so calibrate this experiment"
    )
    warnings.warn(caveat, stacklevel=4)
    changes = {"version": manifest.FORMAT_VERSION, "caveats": [*about.caveats, caveat]}
    return replace(experiment, manifest=about.model_copy(update=changes))


def _fingerprint(about: manifest.Manifest) -> str:
    """A hash of an experiment's values of F, thresholds, kind of pulse and choice of min or max."""
    meaning = about.values, about.maximize, [step.threshold for step in about.steps], about.pulse
    return hashlib.sha256(repr(meaning).encode()).hexdigest()
