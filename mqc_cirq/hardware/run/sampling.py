"""Running a compiled experiment, and keeping its results."""

from collections.abc import Iterable
from pathlib import Path
from typing import Any

import cirq

from mqc_cirq.devices.choice import CalibrationLike, DeviceLike, choose_processor
from mqc_cirq.errors import InputError, require_type
from mqc_cirq.hardware.experiment import Experiment
from mqc_cirq.hardware.folder import read_results, write_results
from mqc_cirq.hardware.run.checkpoint import kept_seed
from mqc_cirq.hardware.run.jobs import DEFAULT_SHOTS, variants
from mqc_cirq.hardware.run.sending import Sender
from mqc_cirq.hardware.run.virtual import VirtualSampler
from mqc_cirq.sweeps import SweepLike

Results = cirq.Result | Iterable[cirq.Result] | Iterable[Iterable[cirq.Result]]
"""One result, a list of them, or the lists that `run_batch` returns."""


def virtual_sampler(
    device: DeviceLike,
    seed: int | None = None,
    *,
    device_noise: CalibrationLike | None = None,
    engine: str | None = None,
) -> cirq.Sampler:
    """A device's virtual machine. It checks circuits as the device would, and can be pickled.

    Args:
        device: As for `compile_for_device`, or an experiment's `processor`.
        seed: Makes the shots repeat.
        device_noise: A calibration, in place of the device's own.
        engine: "density" draws shots from the exact distribution, and "qsim" runs a trajectory for
            each. By default the cheaper, for each job.

    Returns:
        A sampler whose results name the engine, the seed and the release in their `job_id`.

    Raises:
        InputError: If the device, the calibration or the engine is not one of those.
    """
    return VirtualSampler(choose_processor(device, device_noise), seed, engine)


def run_experiment(
    experiment: Experiment,
    sampler: cirq.Sampler | None = None,
    *,
    shots: int = DEFAULT_SHOTS,
    sweep: SweepLike = None,
    seed: int | None = None,
    fold: Iterable[int] | None = None,
    twirl: int | None = None,
    engine: str | None = None,
    checkpoint: str | Path | None = None,
) -> list[cirq.Result]:
    """Send `experiment` to a sampler, with a whole sweep in each job.

    Unless the sampler is a simulator, every job is first checked against the limits of Google's
    engine, and split if it has too many shots.

    Args:
        experiment: From `compile_for_device` or `load_experiment`.
        sampler: By default the virtual machine of the experiment's own device and calibration.
        shots: At each setting and each fold.
        sweep: As for `decay`, such as "omega_1=0:1:21". Other symbols stay as planned.
        seed: Makes the virtual machine and the gauges repeat.
        fold: Odd numbers, such as (1, 3, 5): how often each two-qubit gate runs. With two or more,
            `analyse_results` extrapolates to zero noise.
        twirl: The number of random gauges of the two-qubit gates, which share the shots.
        engine: "density" or "qsim", for the virtual machine. By default the cheaper.
        checkpoint: A folder that keeps each job's results as they arrive. The same call again
            sends only the jobs that it lacks, and warns how many it reused and how old they are.

    Returns:
        A result for each setting of each job. Its parameters are the circuit's symbols, and its
        "fold" and "gauge" if those were asked for. Its `taken` records its `circuit`, its
        `machine` and its `time`, and whether it was `reused`.

    Raises:
        InputError: If an option cannot be met, the sweep names a symbol that the circuit lacks, or
            the sampler refuses a job. That error, and any other that stops a job, has the earlier
            jobs' results as its `results`.

    Examples:
        >>> problem = mqc.Problem.from_expression("x", ["x=0:1"])
        >>> experiment = mqc.compile_for_device(mqc.plan(problem), "willow_pink")
        >>> results = mqc.run_experiment(experiment, shots=100, seed=1)
        >>> mqc.analyse_results(experiment, results).settings[0].minimizers
        [[0]]
    """
    sender, seed = experiment_sender(experiment, sampler, seed, engine, checkpoint)
    with sender:
        jobs = list(variants(experiment, shots, sweep, fold, twirl, seed))
        return flattened(sender.send(jobs))


def experiment_sender(
    experiment: Experiment,
    sampler: cirq.Sampler | None,
    seed: int | None,
    engine: str | None,
    checkpoint: str | Path | None,
) -> tuple[Sender, int | None]:
    """Where these arguments of `run_experiment` send its jobs, and the seed of their gauges."""
    require_type("the experiment", experiment, Experiment, "make one with compile_for_device")
    if seed is None and checkpoint is not None:
        seed = kept_seed(checkpoint)
    if sampler is None:
        sampler = virtual = VirtualSampler(experiment.processor, seed, engine)
        seed = virtual.seed
    elif engine is not None:
        raise InputError("--engine is for the virtual machine; drop it, or drop the sampler")
    return Sender(sampler, experiment.processor, checkpoint), seed


def flattened(results: Any, source: str = "the results") -> list[cirq.Result]:
    """`Results` as one list."""
    if isinstance(results, cirq.Result):
        if not isinstance(results.params, cirq.ParamResolver):
            raise InputError(f"in {source}, some `params` are no cirq.ParamResolver; make them one")
        return [results]
    if isinstance(results, str | bytes | dict | cirq.AbstractCircuit) or not isinstance(
        results, Iterable
    ):
        raise InputError(
            f"there is a {type(results).__name__} in {source}; give cirq.Results, which "
            "`load_results` reads from a file of cirq.to_json"
        )
    return [result for each in results for result in flattened(each, source)]


def save_results(results: Results, folder: str | Path) -> Path:
    """Write a list of `cirq.ResultDict`s as Cirq JSON, with `job_id` and `taken` beside each.

    Args:
        results: One, a list, or the lists that `run_batch` returns.
        folder: Usually the experiment's own.

    Returns:
        The file: the first name results_N.json that was free.

    Raises:
        InputError: If they are not `cirq.Result`s, or the file cannot be written.
    """
    return write_results(folder, flattened(results))


def load_results(path: str | Path) -> list[cirq.Result]:
    """Read results from a file of Cirq JSON.

    Args:
        path: It holds one result, a list, or the lists of a batch.

    Returns:
        The results, as one list, each with any `job_id` and `taken`.

    Raises:
        InputError: If it holds anything else.
    """
    if not (results := flattened(read_results(path), str(path))):
        raise InputError(f"{path} holds no cirq.Results; save them with cirq.to_json")
    return results
