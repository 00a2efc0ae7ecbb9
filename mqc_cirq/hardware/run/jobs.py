"""An experiment as the jobs that Google's engine accepts."""

import math
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace

import cirq
import cirq_google
import numpy as np
from cirq_google.engine import engine_validator

from mqc_cirq.errors import InputError, require_count, require_type
from mqc_cirq.hardware.compile.placing import require_short
from mqc_cirq.hardware.experiment import Experiment
from mqc_cirq.hardware.run.mitigation import folded, twirled
from mqc_cirq.limits import require_memory, require_time
from mqc_cirq.provenance import choose_seed
from mqc_cirq.sweeps import Sweep, SweepLike

DEFAULT_SHOTS = 1000
FOLD, GAUGE = "fold", "gauge"
"""The labels that results carry among their parameters."""

Setting = dict[str, float]


@dataclass(frozen=True, repr=False)
class Job:
    """One call to a sampler: `sampler.run_sweep(job.circuit, job.sweep, job.shots)`.

    Attributes:
        settings: The value of every symbol, at each point of the sweep.
        labels: The circuit's "fold", and the seed of its "gauge", if it was folded or twirled.
    """

    circuit: cirq.Circuit
    settings: Sequence[Setting]
    shots: int
    labels: dict[str, int]

    def __repr__(self) -> str:
        labels = "".join(f", {name} {value}" for name, value in self.labels.items())
        return f"Job({len(self.settings)} × {self.shots} shots, depth {len(self.circuit)}{labels})"

    @property
    def sweep(self) -> cirq.Sweep:
        """The settings, in a form that Google's engine serializes."""
        return Sweep(self.settings).to_cirq()

    def labelled(self, results: Iterable[cirq.Result]) -> list[cirq.Result]:
        """Mark this job's results, so that `analyse_results` can tell the folds apart.

        Args:
            results: What the sampler returned for it.

        Returns:
            The same shots and `job_id`s, with `labels` among their parameters.
        """
        return [with_parameters(result, self.labels) for result in results]


def with_parameters(result: cirq.Result, more: dict[str, int]) -> cirq.Result:
    """`result` as a class that Cirq's JSON knows, with `more` among its parameters."""
    params = cirq.ParamResolver({**result.params.param_dict, **more})
    if (job_id := getattr(result, "job_id", None)) is None:
        return cirq.ResultDict(params=params, records=result.records)
    return cirq_google.EngineResult(job_id=job_id, params=params, records=result.records)


def build_jobs(
    experiment: Experiment,
    *,
    shots: int = DEFAULT_SHOTS,
    sweep: SweepLike = None,
    fold: Iterable[int] | None = None,
    twirl: int | None = None,
    seed: int | None = None,
) -> list[Job]:
    """The jobs that `run_experiment` would send, for a processor with a queue.

    Args:
        experiment: From `compile_for_device` or `load_experiment`.
        shots: At each setting and each fold. Jobs are split to stay within the engine's limit.
        sweep: As for `decay`, such as "omega_1=0:1:21". Other symbols stay as planned.
        fold: Odd numbers, such as (1, 3, 5): how often each two-qubit gate runs.
        twirl: The number of random gauges, which share the shots.
        seed: Makes the gauges repeat.

    Returns:
        The jobs. Pass each one's results through its `labelled`.

    Raises:
        InputError: If an option cannot be met, or a circuit is too long for Google's engine.
    """
    jobs = list(variants(experiment, shots, sweep, fold, twirl, seed))
    for job in jobs:
        _require_accepted(job)
    return [part for job in jobs for part in _split(job)]


def variants(
    experiment: Experiment,
    shots: int,
    sweep: SweepLike,
    fold: Iterable[int] | None,
    twirl: int | None,
    seed: int | None,
) -> Iterator[Job]:
    """One job for each fold and gauge, with no regard to the engine's limits."""
    require_type("the experiment", experiment, Experiment, "make one with compile_for_device")
    about, shots = experiment.manifest, require_count("--shots", shots)
    swept, folds = Sweep.of(sweep, experiment.parameters), _folds(fold)
    experiment.require_symbols(swept.keys)
    settings = [experiment.parameters | row for row in swept.rows]
    gauges = 1 if twirl is None else require_count("--twirl", twirl)
    if gauges > shots:
        raise InputError(f"{gauges} gauges cannot share {shots} shots; lower --twirl")
    bits = len(about.probes) + len(about.register_qubits)
    require_memory(shots * len(settings) * len(folds) * (32 + 4 * bits), "the run", "lower --shots")
    require_short(about.two_qubit_gates * max(folds), about.qubits, about.device, "when folded")
    if twirl is not None:
        moments = gauges * sum(folds) * about.depth
        require_memory(1000 * moments, "twirling", "lower --twirl")
        require_time(3e-4 * moments, "twirling", "lower --twirl")
    rng = np.random.default_rng(choose_seed(seed))
    for times in folds:
        circuit, labels = folded(experiment.circuit, times), {} if fold is None else {FOLD: times}
        if twirl is None:
            yield Job(circuit, settings, shots, labels)
            continue
        for k, gauge in enumerate(rng.integers(2**31, size=gauges).tolist()):
            share = (shots + k) // gauges
            yield Job(twirled(circuit, gauge), settings, share, labels | {GAUGE: gauge})


def _folds(fold: Iterable[int] | None) -> list[int]:
    if fold is None:
        return [1]
    given = fold if isinstance(fold, Iterable) and not isinstance(fold, str) else [fold]
    folds = [require_count("each of --fold", times) for times in given]
    if not folds or len({*folds}) < len(folds) or any(times % 2 == 0 for times in folds):
        raise InputError(
            f"--fold takes different odd numbers, such as 1,3,5, not {folds}; a gate that runs an "
            "even number of times undoes itself"
        )
    return folds


def _require_accepted(job: Job) -> None:
    mend = "lower --fold" if job.labels.get(FOLD, 1) > 1 else "use fewer points or steps"
    if len(job.circuit) > engine_validator.MAX_MOMENTS:
        raise InputError(
            f"the circuit has {len(job.circuit)} moments, and Google's engine takes at most "
            f"{engine_validator.MAX_MOMENTS}; {mend}"
        )
    limit = engine_validator.MAX_MESSAGE_SIZE
    try:
        engine_validator.validate_program(
            [job.circuit], [job.sweep], job.shots, cirq_google.CIRCUIT_SERIALIZER, limit
        )
    except RuntimeError:
        raise InputError(
            f"the circuit is larger than the {limit / 1e6:g} MB that Google's engine takes; {mend}"
        ) from None


def _split(job: Job) -> Iterator[Job]:
    """Jobs whose shots, summed over their settings, are within the engine's limit."""
    limit = engine_validator.MAX_TOTAL_REPETITIONS
    parts = math.ceil(job.shots / limit)
    for shots in ((job.shots + k) // parts for k in range(parts)):
        for start in range(0, len(job.settings), limit // shots):
            yield replace(job, settings=job.settings[start : start + limit // shots], shots=shots)
