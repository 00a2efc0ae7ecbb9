"""An experiment as the jobs that Google's engine accepts."""

import itertools
import math
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import cirq
import cirq_google
import numpy as np
from cirq_google.engine import engine_validator

from mqc_cirq.devices.processor import Processor
from mqc_cirq.errors import InputError, advise, require_count, require_type
from mqc_cirq.hardware.compile.placing import require_short
from mqc_cirq.hardware.experiment import LONGEST_NS, Experiment
from mqc_cirq.hardware.run.machines import describe_machine
from mqc_cirq.hardware.run.mitigation import folded
from mqc_cirq.hardware.taken import Taken, circuit_digest, plain_result, taken_of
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
        compiled: A hash of the experiment's circuit, by which `analyse_results` knows its shots.
    """

    circuit: cirq.Circuit
    settings: Sequence[Setting]
    shots: int
    labels: dict[str, int]
    compiled: str | None = field(default=None, compare=False)

    def __repr__(self) -> str:
        labels = "".join(f", {name} {value}" for name, value in self.labels.items())
        return f"Job({len(self.settings)} × {self.shots} shots, depth {len(self.circuit)}{labels})"

    @property
    def sweep(self) -> cirq.Sweep:
        """The settings, in a form that Google's engine serializes."""
        return Sweep(self.settings).to_cirq()

    def labelled(
        self, results: Iterable[cirq.Result], sampler: cirq.Sampler | None = None
    ) -> list[cirq.Result]:
        """Mark this job's results, so that `analyse_results` knows their circuit and their fold.

        Args:
            results: What the sampler returned for it.
            sampler: What took them, to record as their machine.

        Returns:
            The same shots and `job_id`s, with `labels` among their parameters. Each has a record
            as its `taken`, whose time is now, unless it had one.

        Raises:
            InputError: If their record says that they are of another job's circuit.
        """
        given = list(results)
        if any(each and each.circuit != self._digest for each in map(taken_of, given)):
            raise InputError("these results are of another circuit; label them with their own job")
        taken = self._taken(None if sampler is None else describe_machine(sampler, self.circuit))
        return [plain_result(each, self.labels, taken_of(each) or taken) for each in given]

    @cached_property
    def _digest(self) -> str:
        return circuit_digest(self.circuit)

    def _taken(self, machine: dict[str, Any] | None) -> Taken:
        return Taken.now(self._digest, self.compiled or self._digest, machine)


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
    jobs = variants(experiment, shots, sweep, fold, twirl, seed)
    return [part for job in jobs for part in accepted_parts(job, experiment.processor)]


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
    seeds, compiled = (
        rng.integers(2**31, size=(len(folds), gauges)),
        circuit_digest(experiment.circuit),
    )
    # The folds take turns, so that a machine's drift does not pass for an effect of the fold.
    for k, (place, times) in itertools.product(range(gauges), enumerate(folds)):
        labels = {} if fold is None else {FOLD: times}
        gauge = None if twirl is None else int(seeds[place, k])
        own = labels if gauge is None else labels | {GAUGE: gauge}
        circuit = folded(experiment.circuit, times, gauge)
        yield Job(circuit, settings, (shots + k) // gauges, own, compiled)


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


def accepted_parts(job: Job, processor: Processor) -> list[Job]:
    """`job` as Google's engine takes it. A circuit that the engine would not take is refused.

    Its limit of time is a rough one, and `compile` warns of it. So that refuses only a fold, which
    would fail after the lower ones had been paid for.
    """
    is_folded = job.labels.get(FOLD, 1) > 1
    mend = "lower --fold" if is_folded else "use fewer points or steps"
    if len(job.circuit) > engine_validator.MAX_MOMENTS:
        raise InputError(
            f"the circuit has {len(job.circuit)} moments, and Google's engine takes at most "
            f"{engine_validator.MAX_MOMENTS}; {mend}"
        )
    if is_folded:
        require_brief(job, processor, mend)
    warn_of_length(job, processor)
    limit = engine_validator.MAX_MESSAGE_SIZE
    try:
        engine_validator.validate_program(
            [job.circuit], [job.sweep], job.shots, cirq_google.CIRCUIT_SERIALIZER, limit
        )
    except RuntimeError:
        raise InputError(
            f"the circuit is larger than the {limit / 1e6:g} MB that Google's engine takes; {mend}"
        ) from None
    return split(job)


def require_brief(job: Job, processor: Processor, mend: str) -> None:
    if excess := _over_time(job, processor):
        raise InputError(f"{excess}; {mend}")


def warn_of_length(job: Job, processor: Processor) -> None:
    """Where folding or twirling leaves a circuit too long for a real processor."""
    if job.labels and (excess := _over_time(job, processor)):
        advise(f"{excess}, so a real one may refuse it")


def _over_time(job: Job, processor: Processor) -> str | None:
    if (duration := processor.circuit_duration(job.circuit)) <= LONGEST_NS:
        return None
    what = f"at fold {job.labels.get(FOLD, 1)} the circuit" if job.compiled else "a scan's circuit"
    return (
        f"{what} lasts {duration / 1000:.0f} µs, and "
        f"Google's processors take about {LONGEST_NS // 1000} µs at most"
    )


def split(job: Job) -> list[Job]:
    """Jobs whose shots, summed over their settings, are within the engine's limit."""
    limit = engine_validator.MAX_TOTAL_REPETITIONS
    parts = math.ceil(job.shots / limit)
    return [
        replace(job, settings=job.settings[start : start + limit // shots], shots=shots)
        for shots in ((job.shots + k) // parts for k in range(parts))
        for start in range(0, len(job.settings), limit // shots)
    ]
