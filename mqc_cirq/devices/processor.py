"""A Google processor's calibration, and its noise on circuits in its own gates."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cache, cached_property
from typing import Any

import cirq
import cirq_google
import networkx

from mqc_cirq.devices.names import DEVICES
from mqc_cirq.errors import InputError, unknown_name

# A coherent error that recurs adds in amplitude, so it weighs more than its infidelity.
_COHERENT_WEIGHT = 4


@dataclass(frozen=True, eq=False)
class Processor:
    """`properties` are `cirq_google.GoogleNoiseProperties`."""

    name: str
    properties: Any

    @cached_property
    def gate(self) -> cirq.Gate:
        """The calibrated two-qubit gate. Google's model adds no gate error to any other."""
        calibrated = {op.gate_type for op in self.properties.gate_pauli_errors}
        if cirq_google.SycamoreGate in calibrated:
            return cirq_google.SYC
        if cirq.CZPowGate not in calibrated:
            raise InputError(f"{self.name} has no errors for CZ or SYC; calibrate one of them")
        return cirq.CZ

    @cached_property
    def device(self) -> cirq.Device:
        return cirq_google.engine.create_device_from_processor_id(self.name)

    @property
    def can_reset(self) -> bool:
        return cirq.ResetChannel() in self.device.metadata.gateset  # type: ignore[union-attr]

    @cached_property
    def graph(self) -> networkx.Graph:
        """The qubits and their couplers. A coupler's `error` leaves out relaxation."""
        graph, kind = networkx.Graph(), type(self.gate)
        listed = self.properties.gate_pauli_errors
        for op in sorted((op for op in listed if op.gate_type is kind), key=lambda op: op.qubits):
            relaxation = sum(map(self.idle_rate, op.qubits)) * self.duration(self.gate)
            error = max(0.0, listed[op] - relaxation)
            if drift := self.properties.fsim_errors.get(op):
                error += _COHERENT_WEIGHT * (drift.theta**2 / 2 + 3 * drift.phi**2 / 16)
            graph.add_edge(*op.qubits, error=error)
        return graph

    def idle_rate(self, qubit: cirq.Qid) -> float:
        """The Pauli error of one nanosecond."""
        return 0.5 / self.properties.t1_ns[qubit] + 0.5 / self.properties.tphi_ns[qubit]

    def duration(self, gate: cirq.Gate | None) -> float:
        """In nanoseconds. Z is a change of frame, and takes none."""
        if isinstance(gate, cirq.ZPowGate):
            return 0.0
        return self.properties.gate_times_ns[type(gate)]

    def one_qubit_error(self, qubit: cirq.Qid) -> float:
        """Of a PhasedXZ gate, leaving out relaxation."""
        listed = self.properties.gate_pauli_errors[cirq.OpIdentifier(cirq.PhasedXZGate, qubit)]
        relaxation = self.idle_rate(qubit) * self.properties.gate_times_ns[cirq.PhasedXZGate]
        return max(0.0, listed - relaxation)

    def readout_errors(self, qubit: cirq.Qid) -> tuple[float, float]:
        """The chance of misreading a 0, and a 1."""
        p01, p10 = self.properties.readout_errors.get(qubit, (0, 0))
        return float(p01), float(p10)

    def expected_errors(self, circuit: cirq.Circuit, qubits: Sequence[cirq.Qid]) -> float:
        """Roughly the mean number of errors that `circuit` suffers on `qubits`."""
        time = sum(max(self.duration(op.gate) for op in moment) for moment in circuit if moment)
        errors = time * sum(map(self.idle_rate, qubits))
        for op in circuit.all_operations():
            if op.gate == self.gate:
                errors += self.graph.edges[op.qubits]["error"]
            elif isinstance(op.gate, cirq.PhasedXZGate):
                errors += self.one_qubit_error(op.qubits[0])
        return errors

    def noisy(self, circuit: cirq.Circuit, qubits: Sequence[cirq.Qid]) -> list[cirq.Operation]:
        """`circuit` under Google's noise model, with relaxation on all of `qubits`."""
        used = set(qubits)
        # The model scans its whole table for each gate, so give it only these qubits' entries.
        by_qubit = {
            name: {q: value for q, value in getattr(self.properties, name).items() if q in used}
            for name in ("t1_ns", "tphi_ns", "readout_errors")
        }
        by_gate = {
            name: {
                op: x for op, x in getattr(self.properties, name).items() if {*op.qubits} <= used
            }
            for name in ("gate_pauli_errors", "fsim_errors")
        }
        model = cirq_google.NoiseModelFromGoogleNoiseProperties(
            replace(self.properties, **by_qubit, **by_gate)
        )
        # It ignores qubits that the circuit does not name, and adds nothing to a Z.
        naming = cirq.Circuit(cirq.Moment((cirq.Z**0).on_each(qubits)))
        noisy = cirq.flatten_to_ops(model.noisy_moments(naming + circuit, qubits))
        return [op.untagged for op in noisy][len(qubits) :]


@cache
def load_processor(name: str) -> Processor:
    """The calibration that cirq-google ships. Nothing is fetched."""
    if name not in DEVICES:
        raise unknown_name("device", name, DEVICES)
    return Processor(name, cirq_google.engine.load_device_noise_properties(name))
