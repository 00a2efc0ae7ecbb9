"""The record that goes with each result: of which circuit, on which machine, and when."""

import hashlib
import json
import math
import secrets
import zlib
from collections.abc import Callable, Sequence
from datetime import UTC, datetime
from functools import lru_cache
from typing import Any, Self

import cirq
import cirq_google
from pydantic import AwareDatetime, field_validator

from mqc_cirq.errors import InputError
from mqc_cirq.files.validation import Schema

FORMAT_VERSION = 1


class Taken(Schema):
    """Where and when one job's shots were taken. Each of its results has this as its `taken`.

    Attributes:
        job: Drawn at random, to tell this job from any other.
        circuit: The `circuit_digest` of what was sent.
        compiled: That of the circuit before any folding or twirling.
        machine: All that the sampler tells of itself. None if that is not known.
        time: When the results arrived. None if that is not known.
        reused: Whether they came from a checkpoint, and not from the sampler.
    """

    version: int = FORMAT_VERSION
    job: str
    circuit: str
    compiled: str
    machine: dict[str, Any] | None
    time: AwareDatetime | None
    reused: bool = False

    @field_validator("machine")
    @classmethod
    def _check_machine(cls, machine: dict[str, Any] | None) -> dict[str, Any] | None:
        for key, kind in ("noise", str), ("wraps", dict):
            listed = (machine or {}).get(key, [])
            if not (isinstance(listed, list) and all(isinstance(each, kind) for each in listed)):
                raise InputError(f"{key} is damaged; restore the file")
        for inner in (machine or {}).get("wraps", []):
            cls._check_machine(inner)
        return machine

    @classmethod
    def now(cls, circuit: str, compiled: str, machine: dict[str, Any] | None) -> Self:
        job, time = secrets.token_hex(8), datetime.now(UTC)
        return cls(job=job, circuit=circuit, compiled=compiled, machine=machine, time=time)


def taken_of(result: cirq.Result) -> Taken | None:
    """None for a result that Cirq made."""
    return getattr(result, "taken", None)


def plain_result(
    result: cirq.Result, labels: dict[str, int] | None = None, taken: Taken | None = None
) -> cirq.Result:
    """`result` as a class that Cirq's JSON knows, with `labels` among its parameters.

    It keeps its job's id, and its record unless another is given.
    """
    params = cirq.ParamResolver({**result.params.param_dict, **(labels or {})})
    if (job_id := getattr(result, "job_id", None)) is None:
        plain = cirq.ResultDict(params=params, records=result.records)
    else:
        plain = cirq_google.EngineResult(job_id=job_id, params=params, records=result.records)
    vars(plain)["taken"] = taken or taken_of(result)
    return plain


def circuit_digest(circuit: cirq.AbstractCircuit) -> str:
    """A hash that is the same for a circuit as it was compiled, and as it is read back.

    A device's gates are hashed by their numbers, so that no release of Cirq or SymPy changes it.
    """
    return digest_by_moments(circuit, _spelt)


def digest_by_moments(circuit: cirq.AbstractCircuit, spelt: Callable[[cirq.Operation], str]) -> str:
    """A hash of the operations as they are `spelt`, whatever their order within a moment."""
    distinct = {id(moment): moment for moment in circuit}
    digests = {key: digest(sorted(map(spelt, moment))) for key, moment in distinct.items()}
    return digest([digests[id(moment)] for moment in circuit])


def digest(parts: Sequence[object]) -> str:
    return hashlib.sha256(repr(parts).encode()).hexdigest()[:32]


def _spelt(operation: cirq.Operation) -> str:
    gate: Any = operation.gate
    if isinstance(gate, cirq.PhasedXZGate):
        settings = [*map(_number, (gate.x_exponent, gate.z_exponent, gate.axis_phase_exponent))]
    elif isinstance(gate, cirq.ZPowGate | cirq.CZPowGate):
        settings = [_number(gate.exponent)]
    elif isinstance(gate, cirq.MeasurementGate):
        settings = [gate.key]
    elif isinstance(gate, cirq.ResetChannel | cirq_google.SycamoreGate):
        settings = []
    else:
        return _other(operation)
    places = [(q.row, q.col) if isinstance(q, cirq.GridQubit) else str(q) for q in operation.qubits]
    return repr([type(gate).__name__, places, settings])


@lru_cache(maxsize=4096)
def _number(exponent: Any) -> str:
    """Its value where each symbol has one that depends on its name alone."""
    names = cirq.parameter_names(exponent)
    values = {name: 1 + zlib.crc32(name.encode()) / 2**32 for name in names}
    # The offset keeps round numbers clear of where their last bit would decide a digit.
    return f"{float(cirq.resolve_parameters(exponent, values)) + math.e:.9f}"


def as_json_text(value: Any) -> str:
    """Cirq's JSON of `value`, without the last digits, which a trip through a file may change."""
    try:
        text = cirq.to_json(value, indent=None)
    except (TypeError, ValueError):  # Cirq has no JSON for the qubits of deferred measurements
        return repr(value)
    return repr(json.loads(text, parse_float=lambda x: round(float(x), 10) + 0.0, parse_int=float))


_other = lru_cache(maxsize=4096)(as_json_text)
