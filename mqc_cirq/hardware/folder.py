"""The files of a compiled folder."""

import itertools
import json
import math
import threading
from collections.abc import Iterable
from dataclasses import replace
from pathlib import Path
from typing import Any

import cirq
import cirq_google
import sympy

from mqc_cirq.devices.choice import choose_processor, read_cirq_json
from mqc_cirq.devices.processor import Processor
from mqc_cirq.errors import InputError, quoted
from mqc_cirq.files.output import as_path, write_text
from mqc_cirq.files.text import read_json, read_text
from mqc_cirq.files.validation import require_version, validate
from mqc_cirq.hardware.manifest import FORMAT_VERSION, Manifest
from mqc_cirq.hardware.taken import FORMAT_VERSION as RECORD_VERSION
from mqc_cirq.hardware.taken import Taken, plain_result, taken_of

_RESULT_FILES = "results_*.json"
_STOCK_RESULT = "ResultDict"


def write_experiment(
    folder: str | Path,
    circuit: cirq.Circuit,
    parameters: dict[str, float],
    manifest: Manifest,
    own: Processor | None,
) -> None:
    """`own` is the device with the user's calibration, or None for a shipped one."""
    texts = {
        "circuit.json": cirq.to_json(circuit, indent=None),
        "parameters.json": json.dumps(parameters, indent=2) + "\n",
    }
    if own:
        texts["device.json"] = cirq.to_json(own.device, indent=None)
        texts["device_noise.json"] = cirq.to_json(own.properties, indent=None)
    texts["experiment.json"] = manifest.model_dump_json(indent=2, exclude_unset=True) + "\n"
    if any(as_path(folder).glob(_RESULT_FILES)) and not all(
        _holds(Path(folder, name), text) for name, text in texts.items()
    ):
        raise InputError(f"{folder} holds another experiment's results; name a new folder")
    for name, text in texts.items():
        write_text(Path(folder, name), text)


def read_experiment(
    folder: str | Path,
) -> tuple[cirq.Circuit, dict[str, float], Manifest, Processor | None]:
    """What `write_experiment` was given."""
    if not (path := as_path(folder) / "experiment.json").is_file():
        raise InputError(f"{folder} has no experiment.json; name a folder of `mqc compile --out`")
    table = read_json(path)
    require_version(table, FORMAT_VERSION, str(path))
    manifest = validate(Manifest, table, str(path))
    circuit = read_cirq_json(path.parent / "circuit.json")
    if not isinstance(circuit, cirq.Circuit) or not all(map(_is_sound, circuit.all_operations())):
        raise InputError(f"circuit.json in {folder} is not a sound circuit; compile it again")
    parameters, symbols = read_json(path.parent / "parameters.json"), cirq.parameter_names(circuit)
    for name in sorted(symbols):
        if type(parameters.get(name)) not in (int, float) or not abs(parameters[name]) < 1e15:
            raise InputError(f"parameters.json in {folder} has no number for {name!r}; give one")
    if unused := sorted({*parameters} - symbols):
        raise InputError(
            f"parameters.json in {folder} sets {quoted(unused[0])}, which is no symbol; drop it"
        )
    if manifest.device_noise == "shipped":
        return circuit, parameters, manifest, None
    own = choose_processor(path.parent / "device.json", path.parent / "device_noise.json")
    own = replace(
        own, name=manifest.device, snapshot_id=manifest.snapshot_id, metrics=manifest.metrics
    )
    return circuit, parameters, manifest, own


_NAMING = threading.Lock()  # or two threads would take one name


def results_text(results: Iterable[cirq.Result]) -> str:
    """As `cirq.ResultDict`s, which Cirq alone reads. It passes over `job_id` and `taken`."""
    entries = []
    for result in results:
        entry = json.loads(cirq.to_json(plain_result(result))) | {"cirq_type": _STOCK_RESULT}
        if taken := taken_of(result):
            entry["taken"] = taken.model_dump(mode="json")
        entries.append(entry)
    return json.dumps(entries)


def write_results(folder: str | Path, results: Iterable[cirq.Result]) -> Path:
    """Write them under the first name that is free."""
    names = (as_path(folder) / _RESULT_FILES.replace("*", str(k)) for k in itertools.count(1))
    text = results_text(results)
    with _NAMING:
        write_text(path := next(name for name in names if not name.exists()), text)
    return path


def read_results(path: str | Path) -> Any:
    """The object in a file of Cirq JSON, in which each result keeps its `job_id` and `taken`."""
    return read_cirq_json(as_path(path), {_STOCK_RESULT: _result}.get)


def _result(**fields: Any) -> cirq.Result:
    kind: Any = cirq_google.EngineResult if "job_id" in fields else cirq.ResultDict
    record = None
    if (table := fields.pop("taken", None)) is not None:
        require_version(table, RECORD_VERSION, "a result's `taken`")
        record = validate(Taken, table, "a result's `taken`")
    return plain_result(kind._from_json_dict_(**fields), taken=record)


def _holds(path: Path, text: str) -> bool:
    if not path.is_file():
        return False
    # The same sets and tables are not always written in the same order.
    return read_text(path) == text or read_cirq_json(path) == cirq.read_json(json_text=text)


def _is_sound(op: cirq.Operation) -> bool:
    """Cirq reads a pulse with anything for its exponents."""
    if not isinstance(gate := op.gate, cirq.PhasedXZGate):
        return True
    exponents = gate.x_exponent, gate.z_exponent, gate.axis_phase_exponent
    return all(
        isinstance(x, sympy.Expr) or (isinstance(x, int | float) and math.isfinite(x))
        for x in exponents
    )
