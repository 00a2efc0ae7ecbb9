"""From whatever a user has of a device and its calibration, to a `Processor`."""

import math
import numbers
import os
import warnings
from pathlib import Path
from typing import Any, Protocol, runtime_checkable

import cirq
import cirq_google
import numpy as np
from cirq_google.engine.abstract_local_processor import AbstractLocalProcessor
from cirq_google.engine.abstract_processor import AbstractProcessor
from cirq_google.engine.virtual_engine_factory import extract_gate_times_ns_from_device

from mqc_cirq.devices.metrics import read_metrics
from mqc_cirq.devices.names import DEVICES, OWN_DEVICE
from mqc_cirq.devices.processor import Processor, load_processor
from mqc_cirq.errors import InputError, quoted
from mqc_cirq.files.text import read_text


@runtime_checkable
class ProcessorConfig(Protocol):
    """What is read of cirq-google's class of this name."""

    @property
    def effective_device(self) -> cirq.Device: ...
    @property
    def calibration(self) -> cirq_google.Calibration: ...
    @property
    def snapshot_id(self) -> str: ...


Calibrated = (
    cirq_google.Calibration
    | cirq_google.GoogleNoiseProperties
    | cirq_google.NoiseModelFromGoogleNoiseProperties
)
CalibrationLike = Calibrated | str | os.PathLike[str]
"""A calibration in any of its forms, or a file with its Cirq JSON."""
DeviceLike = (
    Processor | ProcessorConfig | AbstractProcessor | cirq_google.GridDevice | CalibrationLike
)
"""A name, a device, a processor or its config, a calibration, or a file with Cirq JSON."""


def choose_processor(device: DeviceLike, device_noise: CalibrationLike | None = None) -> Processor:
    """The processor that a public function's `device` and `device_noise` stand for.

    Args:
        device: "willow_pink", "rainbow" or "weber"; a `cirq_google.GridDevice`; a
            `ProcessorConfig`; a processor of an engine, whose current config is read; a
            calibration alone; or a .json file that holds a device or a calibration.
        device_noise: A `cirq_google.Calibration`, `GoogleNoiseProperties`, Google's noise model, or
            a file with the Cirq JSON of one. It takes the place of the device's own calibration.

    Returns:
        The device with its calibration.

    Raises:
        InputError: If either is of another type, or they have no working coupler in common.
    """
    if isinstance(device, str) and device.lower().endswith(".json"):
        device = Path(device)
    if isinstance(device, os.PathLike):
        device = read_cirq_json(device)
    if isinstance(device, str):
        device = load_processor(device)
    noise = None if device_noise is None else _calibration(device_noise)
    if isinstance(device, Calibrated):
        if noise is not None:
            raise InputError("--device is already a calibration; drop --device-noise")
        return _checked(_from_calibration_alone(_calibration(device)))
    # Google's service has configs in place of calibrations. Simulated processors keep the old way.
    if hasattr(device, "get_config") and not isinstance(device, AbstractLocalProcessor):
        device = device.get_config() or device
    layout: cirq.Device
    known: Processor | None
    snapshot = None
    if isinstance(device, Processor):
        if noise is None:
            return device
        name, layout, known = device.name, device.device, device
    elif isinstance(device, ProcessorConfig):
        name, layout = _processor_id(device), device.effective_device
        if noise is None:
            noise, snapshot = device.calibration, device.snapshot_id or None
        known = _shipped_like(layout)
    elif isinstance(device, AbstractProcessor):
        name, layout = getattr(device, "processor_id", OWN_DEVICE), device.get_device()
        if noise is None and hasattr(device, "get_current_calibration"):
            noise = device.get_current_calibration()
        known = _shipped_like(layout)
    elif isinstance(device, cirq_google.GridDevice):
        layout, known = device, _shipped_like(device)
        if known and noise is None:
            return known
        name = known.name if known else OWN_DEVICE
    else:
        raise InputError(
            f"--device cannot be a {type(device).__name__}; give a cirq_google.GridDevice, a "
            f"processor, its config or one of {', '.join(DEVICES)}"
        )
    if not isinstance(layout, cirq_google.GridDevice):
        raise InputError(f"{name} has no cirq_google.GridDevice; give one as --device")
    if noise is None:
        raise InputError("the device comes with no calibration; give one as --device-noise")
    metrics = None
    if isinstance(noise, cirq_google.Calibration):
        times = (
            known.properties.gate_times_ns if known else extract_gate_times_ns_from_device(layout)
        )
        noise, metrics = read_metrics(noise, times)
    return _checked(Processor(name, noise, layout, snapshot_id=snapshot, metrics=metrics))


def read_cirq_json(path: str | os.PathLike[str], *resolvers: Any) -> Any:
    """The object in a file of Cirq JSON. `resolvers` are asked for a class before Cirq's own."""
    text = read_text(Path(path))
    try:
        return cirq.read_json(json_text=text, resolvers=[*resolvers, *cirq.DEFAULT_RESOLVERS])
    except InputError as error:  # from one of `resolvers`
        raise InputError(f"in {path}, {error.args[0]}") from None
    except Exception as error:  # each class checks its own fields, in its own way
        raise InputError(f"{path} is not Cirq JSON ({error}); save it again") from None


def noise_properties(model: cirq_google.NoiseModelFromGoogleNoiseProperties) -> Any:
    """Those that it was made from. It has no accessor, and gives them only to Cirq's JSON."""
    return model._json_dict_()["noise_properties"]


def _calibration(given: CalibrationLike) -> Any:
    """A `Calibration` or `GoogleNoiseProperties`."""
    found = read_cirq_json(given) if isinstance(given, str | os.PathLike) else given
    if isinstance(found, cirq_google.NoiseModelFromGoogleNoiseProperties):
        return noise_properties(found)
    if not isinstance(found, Calibrated):
        what = (
            f"{quoted(given)} holds"
            if isinstance(given, str | os.PathLike)
            else "--device-noise is"
        )
        raise InputError(
            f"{what} a {type(found).__name__}; give a cirq_google.Calibration or "
            "GoogleNoiseProperties, or a file written from one by cirq.to_json"
        )
    return found


def _processor_id(config: ProcessorConfig) -> str:
    try:
        return getattr(config, "processor_id", OWN_DEVICE)
    except IndexError:  # one that was built offline need not have a resource name
        return OWN_DEVICE


def _shipped_like(device: cirq.Device) -> Processor | None:
    create = cirq_google.engine.create_device_from_processor_id
    return next((load_processor(name) for name in DEVICES if create(name) == device), None)


def _from_calibration_alone(noise: Any) -> Processor:
    if not isinstance(noise, cirq_google.Calibration):
        return Processor(OWN_DEVICE, noise)
    # A calibration lists no gate times. Those of the shipped device that it is of will serve.
    for known in map(load_processor, DEVICES):
        properties, metrics = read_metrics(noise, known.properties.gate_times_ns)
        gates = {op.gate_type for op in properties.gate_pauli_errors}
        if type(known.gate) in gates and {*properties.t1_ns} <= {*known.graph}:
            return Processor(known.name, properties, known.device, metrics=metrics)
    raise InputError(
        "a Calibration has no gate times; give its GridDevice as --device, and it as --device-noise"
    )


def _checked(processor: Processor) -> Processor:
    given = processor.properties
    tables = given.t1_ns, given.tphi_ns, given.gate_pauli_errors, given.gate_times_ns
    figures = [x for table in tables for x in table.values()]
    figures += [x for pair in given.readout_errors.values() for x in np.ravel(pair)]
    if wrong := [x for x in figures if not isinstance(x, numbers.Real)]:
        raise InputError(
            f"the calibration holds {quoted(wrong[0])}; give a number, or drop the entry"
        )
    if not all(0 <= time < math.inf for time in given.gate_times_ns.values()):
        raise InputError("a gate time in the calibration is negative or not finite; mend it")
    if not processor.graph:
        raise InputError(
            f"the calibration covers no coupler of {processor.name} with both its qubits; give a "
            "calibration of this device"
        )
    for caveat in processor.caveats if processor.metrics else ():
        warnings.warn(caveat, stacklevel=4)
    return processor
