"""Decoupled, twirled and folded circuits, and extrapolation."""

import cirq
import cirq_google
import numpy as np
import pytest
from hardware.cases import SQUARE, one_step, short, small_device_noise, two_slices

from mqc_cirq import Estimate, analyse_results, run_experiment, virtual_sampler
from mqc_cirq.hardware.analysis.extrapolation import extrapolate
from mqc_cirq.hardware.run.mitigation import decoupled, folded, twirled


def count(circuit, width):
    return sum(len(op.qubits) == width for op in circuit.all_operations())


@pytest.mark.parametrize("device", ["willow_pink", "rainbow"])
def test_each_keeps_the_unitary_the_symbols_and_the_devices_gates(device):
    experiment = short((1, 0), device)
    plain, values = experiment.circuit, {"omega_1": 0.3, "coupling_1": 0.2}
    changed = (
        decoupled(plain),
        twirled(plain, 1),
        twirled(plain, 2),
        folded(plain, 3, gauge=1),
        folded(plain, 5),
    )
    assert [count(each, 2) / count(plain, 2) for each in changed] == [1, 1, 1, 3, 5]
    assert changed[1] == twirled(plain, 1) != changed[2]
    assert count(changed[0], 1) > count(plain, 1)
    assert len(changed[0]) == len(plain)
    wanted = cirq.resolve_parameters(plain, values).unitary()
    for circuit in changed:
        found = cirq.resolve_parameters(circuit, values).unitary()
        cirq.testing.assert_allclose_up_to_global_phase(found, wanted, atol=1e-6)
        experiment.processor.device.validate_circuit(circuit)
        cirq_google.CIRCUIT_SERIALIZER.serialize(circuit)
        singles = (op.gate for op in circuit[:-1].all_operations() if len(op.qubits) == 1)
        assert all(isinstance(gate, cirq.PhasedXZGate | cirq.ZPowGate) for gate in singles)


def played(circuit):
    """Without the moments that a processor drops, told by their matrices."""

    def is_diagonal(op):
        matrix = cirq.unitary(op, None) if len(op.qubits) == 1 else None
        return matrix is not None and abs(matrix[0, 1]) < 1e-9

    return cirq.Circuit.from_moments(*(m for m in circuit if not all(map(is_diagonal, m))))


@pytest.mark.parametrize("device", ["willow_pink", "rainbow"])
@pytest.mark.parametrize("gauge", [None, 1, 2])
def test_a_fold_lengthens_what_a_processor_plays(device, gauge):
    experiment = short((1, 0), device)
    one, three, five = (played(folded(experiment.circuit, k, gauge)) for k in (1, 3, 5))
    layers = sum(any(len(op.qubits) == 2 for op in moment) for moment in one)
    assert (len(three), len(five)) == pytest.approx(
        (len(one) + 4 * layers, len(one) + 8 * layers), abs=2
    )


def test_the_virtual_machine_drops_what_a_processor_drops():
    qubit, idle = SQUARE[0], cirq.PhasedXZGate(x_exponent=0, z_exponent=0.3, axis_phase_exponent=0)
    noise = small_device_noise(t1_ns=2500, readout_errors=[0, 0])

    def left_in_one(gate):
        circuit = cirq.Circuit(cirq.X(qubit), [gate(qubit)] * 100, cirq.measure(qubit, key="m"))
        sampler = virtual_sampler("willow_pink", 1, device_noise=noise)
        return sampler.run(circuit, repetitions=4000).measurements["m"].mean()

    assert min(map(left_in_one, (idle, cirq.I, cirq.Z, cirq.X**0))) > 0.97
    waited = left_in_one(cirq.WaitGate(cirq.Duration(nanos=25)))
    assert waited == pytest.approx(np.exp(-1.01), abs=4 * 0.008)


def test_they_all_pass_over_a_measurement_in_the_middle():
    experiment = two_slices()
    changed = folded(decoupled(experiment.circuit), 3, gauge=1)
    found, wanted = (
        cirq.final_density_matrix(each, param_resolver=experiment.parameters, dtype=np.complex128)
        for each in (changed, experiment.circuit)
    )
    np.testing.assert_allclose(found, wanted, atol=1e-6)


@pytest.mark.parametrize("twirl", [None, 4])
def test_four_points_extrapolate_to_the_noiseless_value(twirl):
    plain = one_step((1, 0))
    for experiment in (plain, short()) if twirl is None else [short()]:
        results = run_experiment(experiment, shots=200_000, fold=[1, 3, 5], twirl=twirl, seed=1)
        found, ideal = (
            analyse_results(experiment, results).to_dict(),
            experiment.manifest.ideal_success,
        )
        assert [each["shots"] for each in found["folds"]] == [200_000] * 3
        assert ideal - found["corrected_success"] > 0.025
        assert (
            abs(found["extrapolated_success"] - ideal)
            < 0.01 + 2 * found["extrapolated_success_stderr"]
            < 0.04
        )
        # On four points every decay of the noiseless circuit ends on the minimiser.
        assert found["steps"][0]["extrapolated_decay_probability"] == pytest.approx(ideal, abs=0.03)


def test_the_error_bar_covers_a_planted_value():
    rng, folds = np.random.default_rng(0), np.array([1, 3, 5])
    chances = 0.125 + 0.8 * np.exp(-0.1 * folds - 0.01 * folds**2)
    found = [
        extrapolate(
            {
                int(k): Estimate.of_counts(rng.binomial(2000, p), 2000)
                for k, p in zip(folds, chances, strict=True)
            },
            0.125,
        ).estimate
        for _ in range(400)
    ]
    assert np.mean([each.low < 0.925 < each.high for each in found]) > 0.95 - 3 * 0.011
    assert np.median([each.stderr for each in found]) < 1.5 * np.std([each.value for each in found])


@pytest.mark.parametrize("folds", [2, 3])
def test_the_error_allows_for_the_form_of_the_curve(folds):
    """These are from the virtual Willow, on 16 points, where the noiseless value is 0.973."""
    values = {1: 0.6741, 3: 0.2677, 5: 0.1011}
    measured = {k: Estimate.normal(x, 0.0008) for k, x in list(values.items())[:folds]}
    found = extrapolate(measured, 1 / 32).estimate
    assert found.low < 0.973 < found.high


@pytest.mark.parametrize(
    ("values", "words"),
    [
        ([0.8], "two folds"),
        ([0.8, 0.4, 0.13], "fold 5 it cannot be told"),
        ([0.5, 0.6, 0.7], "does not fade"),
        ([0.8, 0.5, 0.05], "does not fade"),
        ([0.8, 0.79, 0.3, 0.29], "does not fit"),
        ([0.95, 0.3, 0.29], "no probability"),
    ],
)
def test_data_that_no_curve_fits_are_refused(values, words):
    measured = {2 * k + 1: Estimate.normal(value, 0.005) for k, value in enumerate(values)}
    found = extrapolate(measured, 0.125)
    assert found.estimate is None
    assert words in found.refusal
