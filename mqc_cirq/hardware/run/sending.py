"""The one path from a job to a sampler: its limits, its checkpoint, its record and its failures."""

import itertools
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any, Self

import cirq
import cirq_google
from cirq_google.engine import engine_validator
from cirq_google.engine.abstract_local_processor import AbstractLocalProcessor
from cirq_google.engine.engine_client import EngineException

from mqc_cirq.devices.processor import Processor
from mqc_cirq.errors import InputError, advise, require_type
from mqc_cirq.hardware.run.checkpoint import Checkpoint
from mqc_cirq.hardware.run.jobs import Job, accepted_parts, require_brief, split, warn_of_length
from mqc_cirq.hardware.run.machines import describe_machine
from mqc_cirq.hardware.run.virtual import VirtualSampler
from mqc_cirq.hardware.taken import plain_result


class RunFailedError(InputError):
    """A sampler refused a job. `results` are those of the jobs before it."""

    results: list[cirq.Result]


class EngineRefusedError(RunFailedError, EngineException):
    """The same from Google's engine. It is an `EngineException` too, and keeps its `code`."""


class Sender:
    """A sampler, for one public call. Leaving its `with` block warns of any jobs that were reused.

    `processor` is what the circuits were compiled for, or None if they are in Cirq's own gates.
    """

    def __init__(
        self, sampler: cirq.Sampler, processor: Processor | None, checkpoint: str | Path | None
    ) -> None:
        if not callable(getattr(sampler, "run_sweep", None)):
            require_type("the sampler", sampler, cirq.Sampler, "a config's is its sampler()")
        self.sampler, self.processor = sampler, processor
        self._checkpoint = None if checkpoint is None else Checkpoint(checkpoint, sampler)
        self._machine: dict[str, Any] = {}
        self._results: list[cirq.Result] = []

    def __enter__(self) -> Self:
        return self

    def __exit__(self, kind: object, error: BaseException | None, traceback: object) -> None:
        is_bad_input = isinstance(error, InputError) and not isinstance(error, RunFailedError)
        if self._checkpoint and not is_bad_input:
            self._checkpoint.warn_of_reuse()
            if error and hasattr(error, "results"):
                folder = self._checkpoint.folder
                error.add_note(f"Earlier jobs are kept in {folder}; call again to send the rest.")

    @property
    def reused_jobs(self) -> int:
        return len(self._checkpoint.reused) if self._checkpoint else 0

    def send(self, jobs: Sequence[Job], as_batch: bool = False) -> list[list[cirq.Result]]:
        """Each job's results. One that was split has a round of all its settings for each share.

        All are checked before any is sent. They go one at a time, since a batch that fails gives
        nothing back; with `as_batch`, a sampler that has a `run_batch` of its own gets that call.
        The error that stops a job has every earlier result as its `results`.
        """
        parts = list(map(self.accepted, jobs))
        self._machine = self._machine or describe_machine(self.sampler, jobs[0].circuit)
        queue, first = list(itertools.chain(*parts)), len(self._results)
        try:
            if as_batch and self._has_own_batches and not self._checkpoint:
                for batch in _batches(queue):
                    self._results += self._run_batch(batch)
            else:
                for job in queue:
                    self._results += self._run(job)
        except BaseException as error:
            failure = self._failure(error)
            vars(failure)["results"] = list(self._results)
            if failure is error:
                raise
            raise failure from error
        results = iter(self._results[first:])
        return [[next(results) for part in own for _ in part.settings] for own in parts]

    def accepted(self, job: Job) -> list[Job]:
        """`job` within the limits of Google's engine, which do not hold for a simulator."""
        if self.processor and not job.compiled and self._is_of_the_service:
            require_brief(job, self.processor, "compile the schedule, and calibrate that")
        if not isinstance(self.sampler, VirtualSampler | cirq.SimulatesSamples):
            return accepted_parts(job, self.processor) if self.processor else split(job)
        if self.processor:
            warn_of_length(job, self.processor)
        return [job]

    @property
    def _is_of_the_service(self) -> bool:
        """Whether it is surely a real processor's. A user's own sampler may hide a simulator."""
        return isinstance(self.sampler, cirq_google.ProcessorSampler) and not isinstance(
            self.sampler.processor, AbstractLocalProcessor
        )

    @property
    def _has_own_batches(self) -> bool:
        stock = cirq.Sampler, cirq_google.ProcessorSampler, cirq_google.ValidatingSampler
        owners = (each for each in type(self.sampler).__mro__ if "run_batch" in vars(each))
        return next(owners, cirq.Sampler) not in stock

    def _run(self, job: Job) -> list[cirq.Result]:
        path, kept = self._checkpoint.find(job, self._machine) if self._checkpoint else (None, None)
        if kept:
            if isinstance(self.sampler, VirtualSampler):
                self.sampler.jobs += 1  # or the next job would draw this one's random numbers
            return job.labelled(kept)
        results = self._checked(job, self.sampler.run_sweep(job.circuit, job.sweep, job.shots))
        if self._checkpoint and path:
            self._checkpoint.keep(path, results)
        return results

    def _run_batch(self, jobs: Sequence[Job]) -> list[cirq.Result]:
        circuits, sweeps = [job.circuit for job in jobs], [job.sweep for job in jobs]
        pairs = zip(jobs, self.sampler.run_batch(circuits, sweeps, jobs[0].shots), strict=True)
        return [result for pair in pairs for result in self._checked(*pair)]

    def _checked(self, job: Job, results: Sequence[cirq.Result]) -> list[cirq.Result]:
        if len(results) != len(job.settings):
            raise InputError(
                f"the sampler gave {len(results)} results for a sweep of {len(job.settings)} "
                "settings; make it return one for each"
            )
        if counts := {each.repetitions for each in results} - {job.shots}:
            advise(f"the sampler gave {min(counts)} shots where {job.shots} were asked for")
        taken = job._taken(self._machine)
        return [plain_result(each, job.labels, taken) for each in results]

    def _failure(self, error: BaseException) -> BaseException:
        """A refusal as an `InputError`. Other errors keep their types, which retries go by."""
        refused = isinstance(error, ValueError | RuntimeError | EngineException)
        if not refused or isinstance(error, InputError):
            return error
        message = f"the sampler refused a job: {' '.join(str(error).split())[:500]}"
        message += "; if it is a processor's, give its --device" * (not self.processor)
        if isinstance(error, EngineException):
            failure = EngineRefusedError(message)
            EngineException.__init__(failure, message, error.code)
            return failure
        return RunFailedError(message)


def _batches(jobs: Sequence[Job]) -> Iterator[list[Job]]:
    """Runs of jobs with equal shots, each within the engine's limit on all of its shots."""
    batch: list[Job] = []
    for job in jobs:
        total = job.shots * sum(len(each.settings) for each in (*batch, job))
        if batch and (
            job.shots != batch[0].shots or total > engine_validator.MAX_TOTAL_REPETITIONS
        ):
            yield batch
            batch = []
        batch.append(job)
    yield batch
