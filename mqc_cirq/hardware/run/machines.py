"""What a sampler tells of the machine behind it, so that one machine's shots are not another's."""

import warnings
from collections.abc import Iterator, Mapping
from typing import Any

import cirq
import cirq_google
import numpy as np

from mqc_cirq.devices.choice import noise_properties
from mqc_cirq.devices.processor import Processor
from mqc_cirq.hardware.run.virtual import VirtualSampler
from mqc_cirq.hardware.taken import digest

NOISE_TABLES = (
    "gate_times_ns",
    "t1_ns",
    "tphi_ns",
    "readout_errors",
    "gate_pauli_errors",
    "fsim_errors",
)
_DEEPEST = 5  # of samplers within samplers
_TRIAL_GATES = (
    cirq.PhasedXZGate(x_exponent=0.5, z_exponent=0.25, axis_phase_exponent=0),
    cirq.H,
    cirq.T,
    cirq.ResetChannel(),
)


def describe_machine(sampler: Any, circuit: cirq.AbstractCircuit, depth: int = 0) -> dict[str, Any]:
    """As plain values for JSON. Nothing is asked of a service.

    A noise model of the user's is known by what it does on the qubits and couplers of `circuit`.
    """
    found: dict[str, Any] = {"kind": "other", "sampler": type(sampler).__name__}
    holders = [sampler]
    if isinstance(sampler, VirtualSampler):
        found |= {"kind": "virtual", "processor": sampler.processor.name}
        found |= {"snapshot_id": sampler.processor.snapshot_id}
        found |= {"calibration": _calibration_digest(sampler.processor.properties)}
        found |= {"engine": sampler.engine, "seed": sampler.given_seed}
    elif isinstance(sampler, cirq_google.ProcessorSampler):
        holders.append(processor := sampler.processor)
        found |= {"kind": type(processor).__name__}
        found |= {"processor": getattr(processor, "processor_id", None)}
        for name in ("snapshot_id", "run_name", "device_config_name"):
            found[name] = getattr(sampler, name) or None
    elif isinstance(sampler, cirq.SimulatesSamples):
        found["kind"] = "simulator"
    # Cirq's virtual engines differ only in the simulator that they hold, and so may a user's.
    held = [x for holder in holders for x in getattr(holder, "__dict__", {}).values()]
    found["noise"] = [_noise(x, circuit) for x in held if isinstance(x, cirq.NoiseModel)] or None
    inner = (x for x in held if isinstance(x, cirq.Sampler) and depth < _DEEPEST)
    found["wraps"] = [describe_machine(x, circuit, depth + 1) for x in inner] or None
    return {key: value for key, value in found.items() if value is not None}


def machine_identity(machine: Mapping[str, Any], *ignored: str) -> str:
    """A hash of a description, less the keys `ignored`.

    A user's own samplers count as one, however many lie within each other: a run may well be
    resumed behind another wrapper than the one that failed.
    """
    inner, is_own = machine.get("wraps", ()), machine.get("kind") == "other"
    if is_own and "noise" not in machine and [each.get("kind") for each in inner] == ["other"]:
        return machine_identity(inner[0], *ignored)
    dropped = {*ignored, "wraps", *["sampler"] * is_own}
    own = sorted((key, str(value)) for key, value in machine.items() if key not in dropped)
    return digest([own, [machine_identity(each, *ignored) for each in inner]])


def has_other_calibration(machine: Mapping[str, Any], processor: Processor) -> bool:
    """Whether a description names another calibration than that of `processor`."""
    if "calibration" in machine:
        return bool(machine["calibration"] != _calibration_digest(processor.properties))
    if (
        processor.snapshot_id
        and machine.get("snapshot_id", processor.snapshot_id) != processor.snapshot_id
    ):
        return True
    return any(has_other_calibration(each, processor) for each in machine.get("wraps", ()))


def machine_name(machine: Mapping[str, Any]) -> str:
    """For people, as in "ProcessorSampler (willow_pink, snapshot_id monday)"."""
    facts = [str(machine["processor"])] if "processor" in machine else []
    keys = ("snapshot_id", "run_name", "device_config_name", "calibration")
    facts += (f"{key} {machine[key]}" for key in keys if key in machine)
    facts += [*machine.get("noise", ()), *map(machine_name, machine.get("wraps", ()))]
    return f"{machine.get('sampler')}" + f" ({', '.join(facts)})" * bool(facts)


def _calibration_digest(properties: Any) -> str:
    """Of `GoogleNoiseProperties`, whatever the order and the types of their tables."""
    entries = (
        (name, str(key), _numbers(cirq.unitary(x) if isinstance(x, cirq.Gate) else x))
        for name in NOISE_TABLES
        for key, x in getattr(properties, name).items()
    )
    return digest(sorted(entries))


def _numbers(array: Any) -> list[str]:
    return [f"{x:.12g}" for x in np.ravel(array).astype(complex) + 0.0]


def _noise(model: cirq.NoiseModel, circuit: cirq.AbstractCircuit) -> str:
    if model is cirq.NO_NOISE:
        return "no noise"
    if type(model) is cirq_google.NoiseModelFromGoogleNoiseProperties:
        return f"Google's noise {_calibration_digest(noise_properties(model))}"
    # Its numbers may act only later in a circuit, and a closure's are only seen in what it adds.
    own = sorted(getattr(model, "__dict__", {}).items())
    numbers = [(k, np.ravel(x).tolist()) for k, x in own if isinstance(x, float | np.ndarray)]
    return f"{type(model).__name__} {digest([numbers, [*_added(model, circuit)]])}"


def _added(model: cirq.NoiseModel, circuit: cirq.AbstractCircuit) -> Iterator[object]:
    """The operations that `model` makes of a few trial moments, as their matrices."""
    qubits = sorted(circuit.all_qubits())
    pairs = {(repr(op.qubits), type(op.gate).__name__): op for op in circuit.all_operations()}
    trials = [cirq.Moment(gate.on_each(qubits)) for gate in _TRIAL_GATES]
    for op in (pairs[key] for key in sorted(pairs) if len(pairs[key].qubits) > 1):
        values = dict.fromkeys(cirq.parameter_names(op), 0.25)
        trials.append(cirq.Moment(cirq.resolve_parameters(op, values)))
    trials.append(cirq.Moment(cirq.measure(q, key=f"{k}") for k, q in enumerate(qubits)))
    try:
        with warnings.catch_warnings(action="ignore"):
            noisy = [*cirq.flatten_to_ops(model.noisy_moments(trials, qubits))]
    except Exception:  # a user's model need not take gates that its own circuits lack
        yield repr(model)
        return
    # Some models walk a set, so only the order on each group of qubits is kept.
    for op in sorted(noisy, key=lambda op: repr(op.qubits)):
        matrices = cirq.kraus(op, ()) if len(op.qubits) < 3 else ()
        yield repr(op.qubits), _numbers(matrices)
