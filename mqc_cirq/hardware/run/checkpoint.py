"""Keeping each job's results on disk as they arrive, so that no job is paid for twice.

A checkpoint is a folder. checkpoint.json has the format's version and a seed. Every other file
holds one job's results, and is named by a hash of the machine, circuit, settings and shots.
"""

import hashlib
import json
from collections import Counter
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import cirq
import cirq_google
from pydantic import NonNegativeInt

from mqc_cirq.errors import InputError
from mqc_cirq.files.output import make_folder, write_text
from mqc_cirq.files.text import read_json
from mqc_cirq.files.validation import Schema, require_version, validate
from mqc_cirq.hardware.folder import read_results, results_text
from mqc_cirq.hardware.run.jobs import with_parameters
from mqc_cirq.hardware.run.virtual import VirtualSampler
from mqc_cirq.provenance import choose_seed

FORMAT_VERSION = 1
_NOISE_TABLES = (
    "gate_times_ns",
    "t1_ns",
    "tphi_ns",
    "readout_errors",
    "gate_pauli_errors",
    "fsim_errors",
)


class DamagedJobError(InputError):
    """A checkpoint's file cannot be read, which is no fault of the sampler."""


class _Header(Schema):
    version: int
    seed: NonNegativeInt


def kept_seed(folder: str | Path) -> int:
    """The seed for calls that give none, so that a second call asks for the same jobs.

    It makes the checkpoint if need be. A place that cannot be written fails here, before any job.
    """
    path = make_folder(folder) / "checkpoint.json"
    new = {"version": FORMAT_VERSION, "seed": choose_seed(None)}
    table = read_json(path) if path.exists() else new
    require_version(table, FORMAT_VERSION, str(path))
    header = validate(_Header, table, str(path))
    write_text(path, header.model_dump_json() + "\n")
    return header.seed


def checkpointed(sampler: cirq.Sampler, folder: str | Path | None) -> cirq.Sampler:
    """`sampler`, behind the checkpoint `folder` if one is named. Make one for each public call."""
    return sampler if folder is None else _Checkpointed(sampler, folder)


class _Checkpointed(cirq.Sampler):
    def __init__(self, sampler: cirq.Sampler, folder: str | Path) -> None:
        kept_seed(folder)
        self._sampler, self._folder, self._machine = sampler, Path(folder), _machine(sampler)
        self._asked: Counter[str] = Counter()

    def run_sweep(
        self, program: cirq.AbstractCircuit, params: cirq.Sweepable, repetitions: int = 1
    ) -> Sequence[cirq.Result]:
        settings = [
            sorted((str(name), float(x)) for name, x in each.param_dict.items())
            for each in cirq.to_resolvers(params)
        ]
        job = _digest([self._machine, _circuit_digest(program), settings, int(repetitions)])
        self._asked[job] += 1  # a call that asks for a job twice wants new shots the second time
        path = self._folder / f"{job}_{self._asked[job]}.json"
        if path.exists():
            if isinstance(self._sampler, VirtualSampler):
                self._sampler.jobs += 1  # or the next job would draw this one's random numbers
            return _kept(path, len(settings))
        try:
            results = self._sampler.run_sweep(program, params, repetitions)
        except BaseException as error:
            error.add_note(f"Earlier jobs are kept in {self._folder}; call again to send the rest.")
            raise
        plain = [with_parameters(each, {}) for each in results]
        write_text(path, results_text(plain))
        return plain

    def run_batch(
        self, programs: Sequence[cirq.AbstractCircuit], sweeps: Sequence[cirq.Sweep], shots: int
    ) -> list[Sequence[cirq.Result]]:
        """One job at a time, since a batch that fails gives nothing back."""
        return [self.run_sweep(*job, shots) for job in zip(programs, sweeps, strict=True)]


def _kept(path: Path, settings: int) -> list[cirq.Result]:
    try:
        found = read_results(path)
    except InputError:
        found = None
    whole = isinstance(found, list) and len(found) == settings
    if not (whole and all(isinstance(each, cirq.Result) for each in found)):
        raise DamagedJobError(f"{path} is damaged; restore it, or delete it to send that job again")
    return list(found)


def _machine(sampler: cirq.Sampler) -> list[object]:
    """What tells one machine's shots from another's. A user's own samplers all count as one."""
    if isinstance(sampler, VirtualSampler):
        given = sampler.processor.properties
        tables = [getattr(given, name) for name in _NOISE_TABLES]
        entries = sorted(f"{key}: {x}" for table in tables for key, x in table.items())
        return ["virtual", _digest(entries), sampler.engine, sampler.given_seed]
    if isinstance(sampler, cirq_google.ProcessorSampler):
        return [type(sampler.processor).__name__, getattr(sampler.processor, "processor_id", None)]
    if isinstance(sampler, cirq.SimulatesSamples):
        return [type(sampler).__name__, _spelt(getattr(sampler, "noise", None))]
    return []


def _circuit_digest(circuit: cirq.AbstractCircuit) -> str:
    """The same for a circuit as it was compiled, and as it is read back from its folder."""
    distinct = {id(moment): moment for moment in circuit}
    digests = {key: _digest(sorted(map(_spelt, moment))) for key, moment in distinct.items()}
    return _digest([digests[id(moment)] for moment in circuit])


def _spelt(value: Any) -> str:
    try:
        return repr(
            json.loads(cirq.to_json(value, indent=None), parse_float=_rounded, parse_int=float)
        )
    except (TypeError, ValueError):  # Cirq has no JSON for the qubits of deferred measurements
        return repr(value)


def _rounded(number: str) -> float:
    """The last digits of a gate's exponents depend on whether they have been through a file."""
    return round(float(number), 10) + 0.0


def _digest(parts: Sequence[object]) -> str:
    return hashlib.sha256(repr(parts).encode()).hexdigest()[:32]
