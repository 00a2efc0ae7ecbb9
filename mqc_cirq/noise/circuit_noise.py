"""Noise that depends on the gates of the decomposed circuit."""

from abc import ABC, abstractmethod
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import cirq
import numpy as np
from numpy.typing import NDArray

from mqc_cirq.circuits.lowering import to_two_qubit_gates
from mqc_cirq.errors import InputError
from mqc_cirq.noise.models import QubitChannel, Thermal, TwoQubitDepolarizing


class CircuitNoise(ABC):
    """Turns unitary operations into gates on one or two qubits, with channels between them."""

    @abstractmethod
    def noisy(
        self, operations: Sequence[cirq.Operation], qubits: Sequence[cirq.Qid]
    ) -> list[cirq.Operation]:
        """`operations` with noise. `qubits` are all the circuit's, the probe first."""

    def readout_errors(self, qubits: Sequence[cirq.Qid]) -> NDArray[np.float64]:
        """For each qubit, the chance of misreading a 0 and a 1."""
        return np.zeros((len(qubits), 2))


@dataclass(frozen=True)
class GateNoise(CircuitNoise):
    """This package's models with `gate` placement."""

    models: tuple[QubitChannel | TwoQubitDepolarizing, ...]

    def noisy(
        self, operations: Sequence[cirq.Operation], qubits: Sequence[cirq.Qid]
    ) -> list[cirq.Operation]:
        moments = cirq.Circuit(to_two_qubit_gates(operations))
        return [op for moment in moments for op in (*moment, *self.after(moment, qubits))]

    def after(self, moment: cirq.Moment, qubits: Sequence[cirq.Qid]) -> Iterator[cirq.Operation]:
        """The channels that follow one moment of the decomposed circuit."""
        probe = qubits[0]
        gates = [op for op in moment if cirq.is_parameterized(op) or cirq.has_unitary(op)]
        gates = [op for op in gates if not isinstance(op.gate, cirq.IdentityGate)]
        pairs = [op.qubits for op in gates if len(op.qubits) == 2]
        for model in self.models if gates else ():
            if isinstance(model, TwoQubitDepolarizing):
                channel = cirq.depolarize(model.p, n_qubits=2)
                yield from (channel.on(*pair) for pair in pairs if model.acts_on(probe in pair))
                continue
            if isinstance(model, Thermal):
                channels, exposed = model.channels(two_qubit_gate=bool(pairs)), qubits
            else:
                channels, exposed = model.channels(), [q for op in gates for q in op.qubits]
            yield from (c.on(q) for c in channels for q in exposed if model.acts_on(q == probe))


@dataclass(frozen=True, eq=False)
class UserNoise(CircuitNoise):
    """A `cirq.NoiseModel`. It is shown the circuit unrolled and decomposed, and every qubit."""

    model: cirq.NoiseModel

    def noisy(
        self, operations: Sequence[cirq.Operation], qubits: Sequence[cirq.Qid]
    ) -> list[cirq.Operation]:
        clean = cirq.Circuit(to_two_qubit_gates(operations))
        noisy = with_model(self.model, clean, qubits)
        if any(cirq.is_measurement(op) or not cirq.has_kraus(op) for op in noisy):
            raise InputError(f"{self} adds something other than gates and channels; leave that out")
        return noisy

    def readout_errors(self, qubits: Sequence[cirq.Qid]) -> NDArray[np.float64]:
        return model_readout_errors(self.model, qubits)

    def __str__(self) -> str:
        return f"cirq.NoiseModel({type(self.model).__name__})"


def with_model(
    model: cirq.NoiseModel, circuit: cirq.Circuit, qubits: Sequence[cirq.Qid]
) -> list[cirq.Operation]:
    """`circuit` under `model`. Unlike `with_noise`, this tells the model of idle qubits."""
    return [op.untagged for op in cirq.flatten_to_ops(model.noisy_moments(circuit, qubits))]


def model_readout_errors(model: cirq.NoiseModel, qubits: Sequence[cirq.Qid]) -> NDArray[np.float64]:
    """The misreadings that come of the one-qubit noise that `model` puts before a measurement."""
    errors = []
    for qubit in qubits:
        populations = np.eye(2)
        for op in with_model(model, cirq.Circuit(cirq.measure(qubit, key="m")), [qubit]):
            if cirq.is_measurement(op):
                break
            if op.qubits == (qubit,):
                populations = sum(np.abs(kraus) ** 2 for kraus in cirq.kraus(op)) @ populations
        errors.append((populations[1, 0], populations[0, 1]))
    return np.array(errors)
