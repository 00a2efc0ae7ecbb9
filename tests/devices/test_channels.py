"""Noise that is looked up by pattern is the noise that Google's model adds."""

from collections import Counter

import cirq
import cirq_google
import numpy as np
import pytest

from mqc_cirq.devices.channels import error_kind
from mqc_cirq.devices.placement import placements
from mqc_cirq.devices.processor import Processor, load_processor


def pulse(x):
    return cirq.PhasedXZGate(x_exponent=x, z_exponent=0.2, axis_phase_exponent=0.1)


def unread_state(operations):
    circuit = cirq.Circuit(op for op in operations if not cirq.is_measurement(op))
    return cirq.DensityMatrixSimulator(dtype=np.complex128).simulate(circuit).final_density_matrix


@pytest.mark.parametrize("name", ["willow_pink", "rainbow"])
def test_the_state_is_that_of_googles_model(name):
    processor = load_processor(name)
    qubits = placements(processor, 2, 1)[0].qubits
    a, b = next(iter(processor.graph.subgraph(qubits).edges))
    circuit = cirq.Circuit.from_moments(
        *([pulse(x).on_each(qubits), processor.gate(a, b)][k] for x in (0.3, 0.7) for k in (0, 1)),
        [cirq.Z(a) ** 0.3, pulse(0.5).on(b)],
        cirq.wait(a, nanos=300),
        cirq.wait(a, nanos=3000),
        cirq.measure(a, b, key="m"),
        cirq.reset(a),
    )
    model = cirq_google.NoiseModelFromGoogleNoiseProperties(processor.properties)
    ours = unread_state(processor.noisy(circuit, qubits))
    theirs = unread_state(circuit.with_noise(model).all_operations())
    np.testing.assert_allclose(ours, theirs, atol=1e-12)


def test_errors_are_told_apart_by_kind_and_a_perfect_readout_is_allowed():
    willow = load_processor("willow_pink")
    noise = willow.properties.with_params(readout_errors=[0, 0], gate_pauli_errors=0.05)
    a, b = next(iter(willow.graph.edges))
    circuit = cirq.Circuit(pulse(1).on(a), cirq.CZ(a, b), cirq.measure(a, b))
    kinds = Counter(map(error_kind, Processor("own", noise).noisy(circuit, [a, b])))
    assert kinds == {
        None: 3,
        "one_qubit_gates": 1,
        "two_qubit_gates": 2,
        "relaxation": 4,
        "readout": 2,
    }
