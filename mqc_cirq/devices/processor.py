"""A Google processor with its calibration, and its noise on circuits in its own gates."""

import math
from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, fields
from functools import cache, cached_property, lru_cache
from typing import Any

import cirq
import cirq_google
import networkx
from cirq_google.api import v2

from mqc_cirq.devices.channels import Channels, is_virtual
from mqc_cirq.devices.metrics import Metrics
from mqc_cirq.devices.names import DEVICES
from mqc_cirq.errors import InputError, unknown_name

# A coherent error that recurs adds in amplitude, so it weighs more than its infidelity.
_COHERENT_WEIGHT = 4


@dataclass(frozen=True, eq=False, repr=False)
class Processor:
    """A device and one calibration of it. `choose_processor` makes one.

    Attributes:
        name: What results call it.
        properties: Its `cirq_google.GoogleNoiseProperties`.
        given_device: Its qubits, couplers and gates. By default those that `properties` list.
        shipped: Whether it is a calibration that comes with cirq-google, which `name` finds again.
        snapshot_id: That of the `ProcessorConfig` which the calibration came from.
        metrics: What `properties` were made from, if that was a `cirq_google.Calibration`.
    """

    name: str
    properties: Any
    given_device: cirq_google.GridDevice | None = None
    shipped: bool = False
    snapshot_id: str | None = None
    metrics: Metrics | None = None

    def __repr__(self) -> str:
        return f"Processor({self.name!r}, {len(self.graph)} qubits, {self.gate} gates)"

    def __reduce__(self) -> tuple[Any, ...]:
        if self.shipped:
            return load_processor, (self.name,)
        return Processor, tuple(getattr(self, field.name) for field in fields(self))

    @property
    def caveats(self) -> list[str]:
        """The errors that the calibration says nothing of, and that the model therefore lacks."""
        given, found = self.properties, []
        if {*given.t1_ns.values()} == {math.inf}:
            found.append(
                "the calibration has no T1, so gate errors are modelled without relaxation, and "
                "idle qubits lose nothing; expect less than the forecast"
            )
        elif {*given.tphi_ns.values()} == {math.inf}:
            found.append(
                "the calibration has T1 but nothing that gives Tφ, so idle qubits do not dephase "
                "in the model; expect less than the forecast"
            )
        if not any(given.gate_times_ns.values()):
            found.append(
                "the device has no gate durations, so a circuit's length in time cannot be checked"
            )
        for bit, metric in enumerate(("zero_error", "one_error")):
            if not any(self.readout_errors(qubit)[bit] for qubit in self.graph):
                found.append(
                    f"the calibration has no readout error for a {bit}, so neither forecast nor "
                    f"correction allows for one; if a metric holds it, rename that to {metric}"
                )
        return found

    @cached_property
    def gate(self) -> cirq.Gate:
        """The calibrated two-qubit gate. Google's model adds no gate error to any other."""
        calibrated = {op.gate_type for op in self.properties.gate_pauli_errors}
        for gate in (cirq_google.SYC, cirq.CZ):
            accepted = not self.given_device or gate in self.given_device.metadata.gateset
            if type(gate) in calibrated and accepted:
                return gate
        raise InputError(
            f"the calibration of {self.name} has no errors for a CZ or SYC that the device "
            "accepts; give a calibration of this device"
        )

    @cached_property
    def device(self) -> cirq_google.GridDevice:
        """What a circuit is validated against."""
        if self.shipped:
            return cirq_google.engine.create_device_from_processor_id(self.name)
        return self.given_device or _device_of(self.graph, self.gate)

    @property
    def can_reset(self) -> bool:
        return cirq.ResetChannel() in self.device.metadata.gateset

    @cached_property
    def graph(self) -> networkx.Graph:
        """The qubits and couplers that are on the device and are calibrated.

        A coupler's `error` leaves out relaxation.
        """
        graph, kind = networkx.Graph(), type(self.gate)
        listed = self.properties.gate_pauli_errors
        for op in sorted((op for op in listed if op.gate_type is kind), key=lambda op: op.qubits):
            if not (0 <= listed[op] < 1 and self._is_coupler(op.qubits)):
                continue
            relaxation = sum(map(self.idle_rate, op.qubits)) * self.duration(self.gate)
            error = max(0.0, listed[op] - relaxation)
            if drift := self.properties.fsim_errors.get(op):
                error += _COHERENT_WEIGHT * (drift.theta**2 / 2 + 3 * drift.phi**2 / 16)
            graph.add_edge(*op.qubits, error=error)
        return graph

    def _is_coupler(self, pair: Sequence[cirq.Qid]) -> bool:
        if self.given_device and frozenset(pair) not in self.given_device.metadata.qubit_pairs:
            return False
        return len(pair) == 2 and all(map(self._is_calibrated, pair))

    def _is_calibrated(self, qubit: cirq.Qid) -> bool:
        """A qubit with a figure missing would look perfect, and so be chosen first."""
        given = self.properties
        pulse = given.gate_pauli_errors.get(cirq.OpIdentifier(cirq.PhasedXZGate, qubit), math.nan)
        unlisted = (math.nan,) if given.readout_errors else (0,)
        readout = given.readout_errors.get(qubit, unlisted)
        times = given.t1_ns.get(qubit, 0), given.tphi_ns.get(qubit, 0)
        in_range = 0 <= pulse < 1 and min(readout) >= 0 and sum(readout) < 1
        return in_range and all(time > 0 for time in times)

    def idle_rate(self, qubit: cirq.Qid) -> float:
        """The Pauli error of one nanosecond."""
        return 0.5 / self.properties.t1_ns[qubit] + 0.5 / self.properties.tphi_ns[qubit]

    def duration(self, gate: cirq.Gate | None) -> float:
        """In nanoseconds. Z is a change of frame, and takes none."""
        if isinstance(gate, cirq.ZPowGate):
            return 0.0
        if isinstance(gate, cirq.WaitGate):
            return float(gate.duration.total_nanos())
        times = self.properties.gate_times_ns
        for kind in type(gate).__mro__:
            if kind in times:
                return times[kind]
        raise InputError(
            f"{self.name} has no duration for {type(gate).__name__}; give noise properties whose "
            "gate_times_ns list it"
        )

    def circuit_duration(self, moments: Iterable[cirq.Moment]) -> float:
        """In nanoseconds. A moment lasts as long as its slowest gate that is not virtual."""
        played = ([self.duration(op.gate) for op in m if not is_virtual(op)] for m in moments)
        return float(sum(max(each, default=0) for each in played))

    def one_qubit_error(self, qubit: cirq.Qid) -> float:
        """Of a PhasedXZ gate, leaving out relaxation."""
        listed = self.properties.gate_pauli_errors[cirq.OpIdentifier(cirq.PhasedXZGate, qubit)]
        relaxation = self.idle_rate(qubit) * self.properties.gate_times_ns[cirq.PhasedXZGate]
        return max(0.0, listed - relaxation)

    def readout_errors(self, qubit: cirq.Qid) -> tuple[float, float]:
        """The chance of misreading a 0, and a 1."""
        p01, p10 = self.properties.readout_errors.get(qubit, (0, 0))
        return float(p01), float(p10)

    def expected_errors(self, circuit: cirq.AbstractCircuit, qubits: Sequence[cirq.Qid]) -> float:
        """Roughly the mean number of errors that `circuit` suffers on `qubits`, before readout."""
        gates = [moment for moment in circuit if not any(map(cirq.is_measurement, moment))]
        errors = self.circuit_duration(gates) * sum(map(self.idle_rate, qubits))
        kinds = Counter((type(op.gate), op.qubits) for moment in gates for op in moment)
        for (kind, on), count in kinds.items():
            if len(on) == 2:
                errors += count * self.graph.edges[on]["error"]
            elif kind is cirq.PhasedXZGate:
                errors += count * self.one_qubit_error(on[0])
        return errors

    def noisy_moments(
        self, moments: Iterable[cirq.Moment], qubits: Iterable[cirq.Qid]
    ) -> list[cirq.Moment]:
        """`moments` under Google's noise model, with relaxation on all of `qubits`."""
        return list(_channels(self, frozenset(qubits)).added_to(moments))

    def noisy(self, circuit: cirq.Circuit, qubits: Sequence[cirq.Qid]) -> list[cirq.Operation]:
        """The operations of `noisy_moments`. `channels.error_kind` tells the errors apart."""
        return [op.untagged for moment in self.noisy_moments(circuit, qubits) for op in moment]


@lru_cache(maxsize=64)
def _channels(processor: Processor, qubits: frozenset[cirq.Qid]) -> Channels:
    return Channels(processor.properties, list(qubits))


def _device_of(graph: networkx.Graph, gate: cirq.Gate) -> cirq_google.GridDevice:
    """The least device with these couplers. Nothing says that it can reset, so it cannot."""
    spec = v2.device_pb2.DeviceSpecification(valid_qubits=map(v2.qubit_to_proto_id, sorted(graph)))
    couplers = spec.valid_targets.add(target_ordering=v2.device_pb2.TargetSet.SYMMETRIC)
    for pair in graph.edges:
        couplers.targets.add(ids=map(v2.qubit_to_proto_id, pair))
    for name in ("cz" if gate == cirq.CZ else "syc", "phased_xz", "virtual_zpow", "meas"):
        getattr(spec.valid_gates.add(), name).SetInParent()
    return cirq_google.GridDevice.from_proto(spec)


@cache
def load_processor(name: str) -> Processor:
    """The calibration that cirq-google ships. Nothing is fetched."""
    if name not in DEVICES:
        raise unknown_name("device", name, DEVICES)
    return Processor(name, cirq_google.engine.load_device_noise_properties(name), shipped=True)
