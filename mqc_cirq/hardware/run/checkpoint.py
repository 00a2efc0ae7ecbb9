"""Keeping each job's results on disk as they arrive, so that no job is paid for twice.

A checkpoint is a folder. checkpoint.json has the format's version and a seed. Every other file
holds one job's results with their record, and is named by a hash of the machine, circuit, settings
and shots. Version 1 had no records, and names that told fewer machines apart.
"""

from collections import Counter
from collections.abc import Sequence
from datetime import UTC, datetime
from pathlib import Path
from typing import Any

import cirq
import cirq_google
from pydantic import NonNegativeInt

from mqc_cirq.errors import InputError, advise
from mqc_cirq.files.output import make_folder, write_text
from mqc_cirq.files.text import read_json
from mqc_cirq.files.validation import Schema, require_version, validate
from mqc_cirq.hardware.folder import read_results, results_text
from mqc_cirq.hardware.run.jobs import Job
from mqc_cirq.hardware.run.machines import NOISE_TABLES, machine_identity
from mqc_cirq.hardware.run.virtual import VirtualSampler
from mqc_cirq.hardware.taken import as_json_text, digest, digest_by_moments, plain_result, taken_of
from mqc_cirq.provenance import choose_seed

FORMAT_VERSION = 2
_UNITS = {"days": 86400, "hours": 3600, "minutes": 60}


class _Header(Schema):
    version: int
    seed: NonNegativeInt


def kept_seed(folder: str | Path) -> int:
    """The seed for calls that give none, so that a second call asks for the same jobs.

    It makes the checkpoint if need be. A place that cannot be written fails here, before any job.
    """
    path = make_folder(folder) / "checkpoint.json"
    if path.exists():
        table = read_json(path)
        require_version(table, FORMAT_VERSION, str(path))
        seed = validate(_Header, table, str(path)).seed
    else:
        seed = choose_seed(None)
    write_text(path, _Header(version=FORMAT_VERSION, seed=seed).model_dump_json() + "\n")
    return seed


class Checkpoint:
    """The folder, as one public call uses it with one sampler.

    Attributes:
        reused: When each job was taken that it has given back.
    """

    def __init__(self, folder: str | Path, sampler: cirq.Sampler) -> None:
        kept_seed(folder)
        self.folder, self._sampler = Path(folder), sampler
        self.reused: list[datetime] = []
        self._asked: Counter[str] = Counter()
        self._has_version_1 = any(self.folder.glob("[0-9a-f]" * 32 + "_*.json"))
        self._doubts: dict[str, None] = {}

    def find(self, job: Job, machine: dict[str, Any]) -> tuple[Path, list[cirq.Result] | None]:
        """The file for `job`, and its results if they are kept."""
        settings = [sorted((name, float(x)) for name, x in each.items()) for each in job.settings]
        name = f"job_{digest([machine_identity(machine), job._digest, settings, job.shots])}"
        self._asked[name] += 1  # a call that asks for a job twice wants new shots the second time
        source = path = self.folder / f"{name}_{self._asked[name]}.json"
        if self._has_version_1 and not path.exists():
            old = _name_in_version_1(self._sampler, job, settings)
            source = self.folder / f"{old}_{self._asked[name]}.json"
        return path, self._reuse(source, job, machine) if source.exists() else None

    def keep(self, path: Path, results: Sequence[cirq.Result]) -> None:
        write_text(path, results_text(results))

    def _reuse(self, path: Path, job: Job, machine: dict[str, Any]) -> list[cirq.Result]:
        results = _read(path, len(job.settings))
        unknown = {"job": path.stem, "machine": None, "time": None}
        taken = taken_of(results[0]) or job._taken(None).model_copy(update=unknown)
        if not taken.machine:
            doubt = "an earlier release kept some with no machine, and their age is their file's"
            self._doubts[doubt] = None
        elif (other := taken.machine.get("sampler")) != machine["sampler"]:
            self._doubts[f"some were taken by a {other}"] = None
        self.reused.append(taken.time or datetime.fromtimestamp(path.stat().st_mtime, UTC))
        taken = taken.model_copy(update={"reused": True})
        return [plain_result(each, taken=taken) for each in results]

    def warn_of_reuse(self) -> None:
        """Say how many jobs were not sent, and how old they are."""
        if not self.reused:
            return
        ages = " to ".join(dict.fromkeys(map(_age, (max(self.reused), min(self.reused)))))
        doubts = f" ({'; '.join(self._doubts)})" * bool(self._doubts)
        total = self._asked.total()
        advise(
            f"{len(self.reused)} of {total} job{'s' * (total > 1)} came from the checkpoint "
            f"{str(self.folder)!r} and not from the sampler, with shots that are {ages} "
            f"old{doubts}; if the machine may have changed since, give a new --checkpoint",
            every_time=True,
        )


def _age(time: datetime) -> str:
    seconds = (datetime.now(UTC) - time).total_seconds()
    if seconds < 2:
        return "under 2 seconds"
    unit = next((name for name, length in _UNITS.items() if seconds >= 2 * length), "seconds")
    return f"{seconds / _UNITS.get(unit, 1):.0f} {unit}"


def _read(path: Path, settings: int) -> list[cirq.Result]:
    try:
        found = read_results(path)
    except InputError:
        found = None
    whole = isinstance(found, list) and len(found) == settings
    if not (whole and all(isinstance(each, cirq.Result) for each in found)):
        raise InputError(f"{path} is damaged; restore it, or delete it to send that job again")
    return list(found)


def _name_in_version_1(sampler: cirq.Sampler, job: Job, settings: list[Any]) -> str:
    machine: list[object] = []
    if isinstance(sampler, VirtualSampler):
        tables = [getattr(sampler.processor.properties, name) for name in NOISE_TABLES]
        calibration = digest(sorted(f"{key}: {x}" for each in tables for key, x in each.items()))
        machine = ["virtual", calibration, sampler.engine, sampler.given_seed]
    elif isinstance(sampler, cirq_google.ProcessorSampler):
        processor = sampler.processor
        machine = [type(processor).__name__, getattr(processor, "processor_id", None)]
    elif isinstance(sampler, cirq.SimulatesSamples):
        machine = [type(sampler).__name__, as_json_text(getattr(sampler, "noise", None))]
    return digest([machine, digest_by_moments(job.circuit, as_json_text), settings, job.shots])
