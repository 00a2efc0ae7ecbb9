"""Calibrating a step or a chain in one call, on an engine, a sampler or a device."""

import math
import numbers
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any, cast

import numpy as np

from mqc_cirq.calibration.backends.connect import connect, seeded
from mqc_cirq.calibration.backends.machine import Machine
from mqc_cirq.calibration.backends.simulated import PostselectingMachine, SimulatedMachine
from mqc_cirq.calibration.chain import Calibration
from mqc_cirq.calibration.collect import collect, collect_tuning
from mqc_cirq.calibration.fitting.diagnosis import shared_errors
from mqc_cirq.calibration.procedure import Procedure
from mqc_cirq.calibration.queued import model_of
from mqc_cirq.calibration.result import StepCalibration
from mqc_cirq.calibration.scans.lines import longest_attempt
from mqc_cirq.calibration.tuning.tune import tune_chain
from mqc_cirq.circuits.oracles.base import Oracle
from mqc_cirq.circuits.oracles.registry import choose_oracle
from mqc_cirq.engines.registry import EngineLike
from mqc_cirq.errors import InputError, require_count
from mqc_cirq.hardware.kinds import is_experiment
from mqc_cirq.noise.noise import Noise, NoiseLike
from mqc_cirq.progress import Progress, no_progress
from mqc_cirq.results.estimate import Measured
from mqc_cirq.schedule.plan import Schedule, require_schedule

if TYPE_CHECKING:
    import cirq

    from mqc_cirq.devices.choice import DeviceLike
    from mqc_cirq.hardware.experiment import Experiment

MAX_SHOTS = 10**12


def calibrate(
    schedule: Schedule,
    step: int,
    *,
    shots: int = 300,
    noise: NoiseLike = None,
    engine: "EngineLike | None" = None,
    sampler: "cirq.Sampler | None" = None,
    device: "DeviceLike | None" = None,
    precision: tuple[float, float] | None = None,
    source: Measured | None = None,
    prepared: bool = False,
    oracle: Oracle | str = "cubes",
    value_bits: int | None = None,
    seed: int | np.random.Generator | None = None,
    checkpoint: str | Path | None = None,
    progress: Progress = no_progress,
) -> StepCalibration:
    """Measure one step: its resonance, its transfer time, and the machine's coherent errors.

    It scans the step's settings, counts the decays, and fits the step's exact evolution to the
    counts.

    Args:
        schedule: The plan, with any pulse.
        step: Counted from 1.
        shots: At each setting. With `precision`, the first scans take a tenth.
        noise: A SPEC, a `Noise` or a `cirq.NoiseModel`, for an engine to simulate.
        engine: An engine or its name. By default "shells".
        sampler: Run on this in place of an engine.
        device: Compile for this processor. Without `sampler`, run on its virtual machine.
        precision: Choose settings adaptively until energy and overlap have these standard errors.
        source: The measured size of the set before. By default the schedule's.
        prepared: Start each attempt from a heralded run of the earlier steps, and not from the
            ideal state. A sampler or a device always does.
        oracle: An oracle or its name.
        value_bits: The width of the value register, for an oracle that has one.
        seed: Makes the counts of an engine or a virtual machine repeat.
        checkpoint: A folder that keeps the results of each job of a sampler or a device, as for
            `run_experiment`. The same call again sends only the jobs that it lacks, and warns.
        progress: Told how far the work has come.

    Returns:
        The fitted values and a verdict. A bad verdict is no error: see its `reason`.

    Raises:
        InputError: If an argument cannot be used, or if the work is too large.

    Examples:
        >>> schedule = mqc.plan(mqc.Problem.from_expression("x", ["x=0:1:4"]))
        >>> found = mqc.calibrate(schedule, 1, noise="coupling_error:epsilon=0.2", seed=1)
        >>> found.good, round(found.errors["coupling_error"].value, 1)
        (True, 0.2)
    """
    if is_experiment(schedule):
        raise InputError("an experiment is calibrated whole; drop --step, or use calibrate_chain")
    model = model_of(schedule, step, prepared or sampler is not None or device is not None)
    shots, precision = _checked(shots, precision)
    if source is not None:
        model = replace(
            model, source=Measured.normal(*_pair("source", source, "a size and its error"))
        )
    (recorded, rng), marking = seeded(seed, checkpoint), choose_oracle(oracle, value_bits)
    earlier = schedule.steps[: step - 1] if model.prepared else ()
    with connect(
        schedule, engine, noise, sampler, device, marking, rng, reach=step, checkpoint=checkpoint
    ) as machine:
        machine.require_accepted([*earlier, longest_attempt(model.step)])
        result = Procedure(machine, model, earlier, progress).calibrate(shots, precision)
    return replace(
        result,
        reading=schedule.reading,
        seed=recorded if sampler is None else None,
        **machine.about,
    )


def calibrate_chain(
    schedule: "Schedule | Experiment",
    *,
    tune: bool = False,
    shots: int = 300,
    max_shots: int | None = None,
    noise: NoiseLike = None,
    engine: "EngineLike | None" = None,
    sampler: "cirq.Sampler | None" = None,
    device: "DeviceLike | None" = None,
    precision: tuple[float, float] | None = None,
    prepared: bool = False,
    oracle: Oracle | str = "cubes",
    value_bits: int | None = None,
    seed: int | np.random.Generator | None = None,
    checkpoint: str | Path | None = None,
    progress: Progress = no_progress,
) -> Calibration:
    """Measure every step in turn, and with `tune` go on to the settings that work best.

    Without `tune`, each step rests on the set size measured before it, and the first bad verdict
    ends the work. The arguments that are not listed here are those of `calibrate`.

    An `Experiment` is always tuned. Every scan is a sweep of its own circuit, on `sampler` or else
    on its virtual machine, and only its free symbols move.

    Args:
        schedule: The plan, with any pulse, or an `Experiment`.
        tune: Undo every coherent error that the counts show, by ω, α, c, τ and the weights, and
            then run whole passes to check. Each step starts from what the earlier ones leave.
        shots: At each setting, unless `max_shots` allows fewer.
        max_shots: The most that tuning may spend in all.
        prepared: Run the earlier steps before each attempt, at their measured settings.

    Returns:
        A calibration to `apply` to the schedule or the experiment, or to `save`.

    Raises:
        InputError: If an argument cannot be used, or if the work is too large.

    Examples:
        >>> schedule = mqc.plan(mqc.Problem.from_expression("x", ["x=0:1:4"]))
        >>> noise = "weight_error:epsilon=0.1"
        >>> tuned = mqc.calibrate_chain(schedule, tune=True, noise=noise, seed=1)
        >>> tuned.success.value > 0.9
        True
    """
    shots, precision = _checked(shots, precision)
    max_shots = None if max_shots is None else require_count("--max-shots", max_shots)
    if is_experiment(schedule):
        unused = {
            "--noise": Noise.of(noise) != Noise(),
            "--device": device is not None,
            "--precision": precision is not None,
            "--oracle": oracle != "cubes",
            "--value-bits": value_bits is not None,
        }
        if given := [flag for flag in unused if unused[flag]]:
            raise InputError(f"an experiment is tuned as it was compiled; drop {given[0]}")
        from mqc_cirq.calibration.experiment import optimise_experiment  # Cirq is slow to import
        from mqc_cirq.hardware.run.sampling import experiment_sender

        whole = int(seed.integers(2**32)) if isinstance(seed, np.random.Generator) else seed
        sender, _ = experiment_sender(schedule, sampler, whole, cast(str, engine), checkpoint)
        with sender:
            stored = optimise_experiment(schedule, sender, shots, max_shots, progress)
        return Calibration(stored, schedule.manifest.as_read)
    schedule = cast(Schedule, schedule)
    require_schedule(schedule)
    if tune and precision:
        raise InputError("--tune sets its own precision; drop --precision, and use --shots")
    if max_shots is not None and not tune:
        raise InputError("--max-shots is a limit for --tune; add that, or lower --shots")
    recorded, rng = seeded(seed, checkpoint)
    marking = choose_oracle(oracle, value_bits)
    simulated = PostselectingMachine if tune else SimulatedMachine
    recorded = recorded if sampler is None else None
    prepared = prepared or sampler is not None or device is not None
    with connect(
        schedule, engine, noise, sampler, device, marking, rng, simulated, checkpoint=checkpoint
    ) as machine:
        if tune:
            tuned = tune_chain(machine, schedule, shots, max_shots, progress)
            about = {"shots": machine.spent, "seed": recorded, **machine.about}
            return collect_tuning(schedule, tuned, machine.attempts, **about)
        results = _step_by_step(machine, schedule, prepared, shots, precision, progress)
    shared = shared_errors([result.fault_fit for result in results])
    return collect(
        schedule, results, shared and shared[1], shots=machine.spent, seed=recorded, **machine.about
    )


def _step_by_step(
    machine: Machine,
    schedule: Schedule,
    prepared: bool,
    shots: int,
    precision: tuple[float, float] | None,
    progress: Progress,
) -> list[StepCalibration]:
    """Calibrate each step in turn, using the set size that was measured in the step before.

    It stops after the first bad verdict.
    """
    last = model_of(schedule, len(schedule.steps)).step
    machine.require_accepted([*schedule.steps[:-1], longest_attempt(last)])
    results: list[StepCalibration] = []
    for step in schedule.steps:
        model = model_of(schedule, step.index, prepared)
        model = replace(model, source=results[-1].marked if results else None)
        earlier = collect(schedule, results).apply(schedule).steps[: len(results) * model.prepared]
        results.append(Procedure(machine, model, earlier, progress).calibrate(shots, precision))
        if not results[-1].good:
            break
    return results


def _checked(shots: int, precision: Any) -> tuple[int, tuple[float, float] | None]:
    if require_count("--shots", shots) > MAX_SHOTS:
        raise InputError(f"--shots can be at most {MAX_SHOTS:.0e}; give fewer")
    if precision is None:
        return int(shots), None
    targets = _pair("--precision", precision, "two standard errors to reach")
    if not min(targets) > 0:
        raise InputError("the precision must be positive; give two standard errors to reach")
    return int(shots), targets


def _pair(name: str, given: Any, meaning: str) -> tuple[float, float]:
    values = list(given) if isinstance(given, tuple | list | np.ndarray) else []
    if len(values) != 2 or not all(isinstance(v, numbers.Real) for v in values):
        raise InputError(f"{name} must be two numbers, not {given!r:.60}; give {meaning}")
    if not (0 < values[0] < math.inf and 0 <= values[1] < math.inf):
        raise InputError(f"{name} must be positive and finite; give {meaning}")
    return float(values[0]), float(values[1])
