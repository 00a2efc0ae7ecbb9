"""What a compiled circuit will do under Google's noise model."""

import math
from collections.abc import Sequence
from typing import Literal, NamedTuple

import cirq

from mqc_cirq.circuits.evolution import probe_key, register_key
from mqc_cirq.devices.channels import error_kind
from mqc_cirq.devices.processor import Processor
from mqc_cirq.hardware.outcomes import density_work, outcome_probabilities
from mqc_cirq.schedule.plan import Schedule

_MOST_WORK = 15


class Chances(NamedTuple):
    """That every probe reads 0, that a minimiser is read as well, and how the two were found."""

    heralded: float
    success: float
    engine: Literal["density", "error_count"]


def forecast_work(circuit: cirq.Circuit) -> float:
    """The work of the exact forecast."""
    return density_work(circuit.moments, len(circuit.all_qubits()), only_zeros=True)


def forecast(
    processor: Processor, circuit: cirq.Circuit, schedule: Schedule, *, readout: bool = True
) -> Chances:
    """For `circuit`, which is `schedule` compiled and has no symbols left."""
    qubits = sorted(circuit.all_qubits())
    if forecast_work(circuit) > _MOST_WORK:
        return _by_error_count(processor, circuit, qubits, schedule, readout)
    noisy = processor.noisy_moments(circuit, qubits)
    if not readout:
        noisy = [moment for moment in noisy if "readout" not in map(error_kind, moment)]
    measurements, chances = outcome_probabilities(noisy, qubits, only_zeros=True)
    grid, keys = schedule.problem.grid, [cirq.measurement_key_name(op) for op in measurements]
    order = [*map(probe_key, schedule.steps), *map(register_key, range(grid.qubits))]
    register = chances.transpose([*map(keys.index, order)]).reshape(-1, 2**grid.qubits)[0]
    success = register[grid.embed(schedule.problem.lowest, 0)].sum()
    return Chances(float(register.sum()), float(success), "density")


def _by_error_count(
    processor: Processor,
    circuit: cirq.Circuit,
    qubits: Sequence[cirq.Qid],
    schedule: Schedule,
    readout: bool,
) -> Chances:
    """Any error is taken to scramble every qubit."""
    errors = processor.expected_errors(circuit, qubits)
    errors += readout * sum(sum(processor.readout_errors(qubit)) / 2 for qubit in qubits)
    clean, scrambled = math.exp(-errors) * schedule.minimizer_probability, -math.expm1(-errors)
    heralded, problem = scrambled * 0.5 ** len(schedule.steps), schedule.problem
    by_luck = heralded * int(problem.lowest.sum()) / 2**problem.grid.qubits
    return Chances(clean + heralded, clean + by_luck, "error_count")
