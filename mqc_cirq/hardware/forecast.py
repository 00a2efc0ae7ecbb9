"""What a compiled chain will do under Google's noise model."""

import math
from typing import Literal

import cirq
import numpy as np

from mqc_cirq.circuits.evolution import probe_key
from mqc_cirq.devices.processor import Processor
from mqc_cirq.engines.superoperators import apply_stages, stages
from mqc_cirq.hardware.chain import NativeChain
from mqc_cirq.schedule.plan import Schedule

_MOST_SECONDS = 30


class _KeepZero(cirq.Gate):
    """The branch of a measurement that reads 0."""

    def _num_qubits_(self) -> int:
        return 1

    def _kraus_(self) -> tuple[np.ndarray]:
        return (np.diag([1.0, 0.0]),)


def density_seconds(chain: NativeChain) -> float:
    """Roughly how long `by_density_matrix` takes."""
    return 2 * chain.two_qubit_gates * (6e-5 + 1.5e-8 * 4 ** len(chain.placement.qubits))


def method_for(chain: NativeChain) -> Literal["density", "error_count"]:
    return "density" if density_seconds(chain) < _MOST_SECONDS else "error_count"


def forecast(
    processor: Processor, chain: NativeChain, schedule: Schedule, readout: bool
) -> tuple[float, float]:
    """The chance that every probe reads 0, and that a minimiser is read as well."""
    if method_for(chain) == "density":
        return by_density_matrix(processor, chain, schedule, readout)
    # Any error is taken to scramble every qubit.
    qubits, grid = chain.placement.qubits, schedule.problem.grid
    errors = sum(n * processor.expected_errors(piece, qubits) for piece, n in chain.pieces[:-1])
    errors += readout * sum(sum(processor.readout_errors(qubit)) / 2 for qubit in qubits)
    clean, heralded = math.exp(-errors) * schedule.minimizer_probability, 0.5 ** len(chain.steps)
    by_luck = heralded * int(schedule.problem.lowest.sum()) / 2**grid.qubits
    return clean - math.expm1(-errors) * heralded, clean - math.expm1(-errors) * by_luck


def by_density_matrix(
    processor: Processor, chain: NativeChain, schedule: Schedule, readout: bool
) -> tuple[float, float]:
    qubits, grid = chain.placement.qubits, schedule.problem.grid
    heralds, resolver = {probe_key(step) for step in chain.steps}, schedule.resolver()
    state = np.zeros((2 ** len(qubits),) * 2, dtype=complex)
    state[0, 0] = 1
    for piece, count in chain.pieces:
        operations = []
        for op in processor.noisy(cirq.resolve_parameters(piece, resolver), qubits):
            if cirq.is_measurement(op):
                kept = cirq.measurement_key_name(op) in heralds
                operations += _KeepZero().on_each(op.qubits) if kept else []
            elif readout or not isinstance(op.gate, cirq.GeneralizedAmplitudeDampingChannel):
                operations.append(op)  # that channel is how the model writes readout error
        state = apply_stages(state, stages(operations, qubits) * count, (2,) * len(qubits))
    by_part = 2 ** len(chain.placement.probes), 2**grid.qubits, -1
    register = state.diagonal().real.reshape(by_part).sum(axis=(0, 2))
    return float(register.sum()), float(register[grid.embed(schedule.problem.lowest, 0)].sum())
