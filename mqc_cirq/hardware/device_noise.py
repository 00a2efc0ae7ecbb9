"""A Google processor as noise: the slice is placed, lowered and given its errors."""

import math
from collections.abc import Sequence
from dataclasses import replace
from functools import cache
from typing import Any

import cirq
import cirq_google
import numpy as np
from numpy.typing import NDArray

from mqc_cirq.circuits.gates import CubePhase
from mqc_cirq.circuits.lowering import phases_and_small_gates
from mqc_cirq.circuits.parity import diagonal_operations
from mqc_cirq.errors import InputError
from mqc_cirq.noise.circuit_noise import CircuitNoise, model_readout_errors, with_model
from mqc_cirq.noise.models import Device
from mqc_cirq.noise.noise import Noise

MAX_QUBITS = 8


def device_noise(name: str) -> Noise:
    """The noise of "willow_pink", "rainbow" or "weber"."""
    return bind_device(Noise.from_tables([{"model": "device", "name": name}]))


def bind_device(noise: Noise) -> Noise:
    """`noise`, with the compiler of the device that it names."""
    devices = noise.of_kind(Device)
    if not devices:
        raise InputError("a device's cirq.NoiseModel needs native gates; give the device's name")
    return replace(noise, external=_DeviceNoise(devices[0].name))


@cache
def _calibration(name: str) -> tuple[Any, dict[frozenset[cirq.Qid], float]]:
    """The noise model, and the error of the native two-qubit gate on each pair."""
    properties = cirq_google.engine.load_device_noise_properties(name)
    native = cirq.CZPowGate if name == "willow_pink" else cirq_google.SycamoreGate
    errors = properties.gate_pauli_errors.items()
    pairs = {frozenset(op.qubits): error for op, error in errors if op.gate_type is native}
    return cirq_google.NoiseModelFromGoogleNoiseProperties(properties), pairs


@cache
def _place(name: str, count: int) -> tuple[cirq.Qid, ...]:
    """Connected qubits with low errors, grown greedily from every start."""
    if count > MAX_QUBITS:
        raise InputError(f"{name} noise is for up to {MAX_QUBITS} qubits, not {count}; use fewer")
    pairs = _calibration(name)[1]
    best: tuple[float, tuple[cirq.Qid, ...]] = math.inf, ()
    for start in sorted({qubit for pair in pairs for qubit in pair}):
        chosen, total = [start], 0.0
        while len(chosen) < count:
            outward = [(e, min(p - {*chosen})) for p, e in pairs.items() if len(p - {*chosen}) == 1]
            error, qubit = min(outward, default=(math.inf, start))
            chosen, total = [*chosen, qubit], total + error
        best = min(best, (total, tuple(chosen)))
    return best[1]


class _DeviceNoise(CircuitNoise):
    def __init__(self, name: str) -> None:
        self._name = name

    def noisy(
        self, operations: Sequence[cirq.Operation], qubits: Sequence[cirq.Qid]
    ) -> list[cirq.Operation]:
        (model, pairs), placed = _calibration(self._name), _place(self._name, len(qubits))
        wires = range(len(placed))
        edges = frozenset(
            (a, b) for b in wires for a in range(b) if frozenset((placed[a], placed[b])) in pairs
        )
        routed: list[cirq.Operation] = []
        for group in phases_and_small_gates(operations):
            if not isinstance(group[0].gate, CubePhase) and len(group[0].qubits) == 2:
                group = cirq.two_qubit_matrix_to_cz_operations(
                    group[0].qubits[0], group[0].qubits[1], cirq.unitary(group[0]), False
                )
                for op in group:
                    phase = [CubePhase(2, ("11",), math.pi).on(*op.qubits)] if op.qubits[1:] else []
                    routed += diagonal_operations(phase, qubits, edges) if phase else [op]
            elif isinstance(group[0].gate, CubePhase):
                routed += diagonal_operations(group, qubits, edges)
            else:
                routed += group
        on_device = cirq.Circuit(routed).transform_qubits(dict(zip(qubits, placed, strict=True)))
        gateset: Any = cirq.CZTargetGateset(preserve_moment_structure=False)
        if self._name != "willow_pink":
            gateset = cirq_google.SycamoreTargetGateset()
        native = cirq.optimize_for_target_gateset(on_device, gateset=gateset, ignore_failures=False)
        # Google's model adds no gate error to other one-qubit gates.
        native = cirq.merge_single_qubit_gates_to_phxz(native)
        back = dict(zip(placed, qubits, strict=True))
        return [op.transform_qubits(back) for op in with_model(model, native, placed)]

    def readout_errors(self, qubits: Sequence[cirq.Qid]) -> NDArray[np.float64]:
        return model_readout_errors(_calibration(self._name)[0], _place(self._name, len(qubits)))
