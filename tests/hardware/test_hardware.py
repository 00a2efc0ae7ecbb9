"""Compiled experiments, checked with Cirq's own simulators and Google's own noise model."""

import itertools
import json
from functools import cache

import cirq
import cirq_google
import numpy as np
import pytest
from support import assert_refused, mqc

from mqc_cirq import (
    Problem,
    analyse_results,
    compile_for_device,
    load_experiment,
    plan,
    run_experiment,
)

TINY = ["--expr", "x+2*y", "--var", "x=0:1:2", "--var", "y=0:1:2"]


def corner_problem(corner):
    names = "xyz"[: len(corner)]
    terms = (
        f"{2**k}*abs({name}-{bit})" for k, (name, bit) in enumerate(zip(names, corner, strict=True))
    )
    return Problem.from_expression("+".join(terms), [f"{name}=0:1:2" for name in names])


@cache
def two_steps(device):
    return compile_for_device(plan(corner_problem((1, 0)), thresholds=[1.5, 0.5]), device)


def success_by_cirq(experiment, corner, noisy):
    """For a circuit whose measurements are all at the end, before readout error."""
    circuit = cirq.resolve_parameters(experiment.circuit, experiment.parameters)
    keys = {cirq.measurement_key_name(op): op.qubits[0] for op in circuit[-1]}
    order = [keys[key] for key in sorted(keys)]
    body = circuit[:-1]
    if noisy:
        properties = cirq_google.engine.load_device_noise_properties(experiment.manifest.device)
        body = body.with_noise(cirq_google.NoiseModelFromGoogleNoiseProperties(properties))
    result = cirq.DensityMatrixSimulator(dtype=np.complex128).simulate(body, qubit_order=order)
    return result.final_density_matrix.diagonal()[cirq.big_endian_bits_to_int(corner)].real


@pytest.mark.parametrize(
    "corner", [*itertools.product((0, 1), repeat=2), *itertools.product((0, 1), repeat=3)], ids=str
)
def test_one_step_on_willow_wherever_the_minimiser_is(corner):
    most_gates, least_success = {2: (56, 0.75), 3: (220, 0.30)}[len(corner)]
    experiment = compile_for_device(plan(corner_problem(corner), thresholds=[0.5]), "willow_pink")
    about = experiment.manifest
    gates = sum(op.gate == cirq.CZ for op in experiment.circuit.all_operations())
    assert gates == about.two_qubit_gates <= most_gates
    assert success_by_cirq(experiment, corner, False) == pytest.approx(about.ideal_success)
    assert about.ideal_success >= 0.9
    assert about.forecast.success >= least_success
    if corner[:2] == (1, 0):
        assert success_by_cirq(experiment, corner, True) == pytest.approx(about.forecast.success)


@pytest.mark.parametrize("device", ["willow_pink", "rainbow", "weber"])
def test_a_two_step_chain_is_accepted_and_runs_as_forecast(device):
    experiment = two_steps(device)
    about, circuit = experiment.manifest, experiment.circuit
    cirq_google.engine.create_device_from_processor_id(device).validate_circuit(circuit)
    serializer = cirq_google.CIRCUIT_SERIALIZER
    assert len(cirq.parameter_names(serializer.deserialize(serializer.serialize(circuit)))) == 8
    assert (about.form, about.qubits) == (
        ("reused_probe", 3) if device == "willow_pink" else ("fresh_probes", 4)
    )
    assert circuit.are_all_measurements_terminal() == (device != "willow_pink")
    for sampler, expected in (
        (None, about.forecast.measured_success),
        (cirq.DensityMatrixSimulator(seed=1), about.ideal_success),
    ):
        shots = 60 if sampler and device == "willow_pink" else 600
        results = run_experiment(experiment, sampler, shots=shots, seed=2)
        success = analyse_results(experiment, results).settings[0].success.raw
        assert abs(success.value - expected) < 4 * success.stderr


def test_tuning_beats_the_plan_and_keeps_what_was_fixed():
    problem = corner_problem((0, 0))
    planned = compile_for_device(plan(problem, thresholds=[1.5, 0.5]), "willow_pink", tune=False)
    assert (
        two_steps("willow_pink").manifest.forecast.success > planned.manifest.forecast.success + 0.1
    )
    fixed = compile_for_device(plan(problem, slices=7, omega=1.0), "rainbow").manifest
    assert (fixed.steps[0].slices, fixed.steps[0].omega) == (7, 1)
    assert fixed.ideal_success > 0.9


def test_the_correction_undoes_planted_readout_errors_with_true_error_bars():
    experiment, rng = two_steps("weber"), np.random.default_rng(3)
    readings = [*experiment.manifest.probes, *experiment.manifest.register_qubits]
    errors, found = np.array([(each.p01, each.p10) for each in readings]), []
    for _ in range(200):
        bits = rng.random((3000, 4)) < [0.3, 0.4, 0.9, 0.2]
        read = bits ^ (rng.random(bits.shape) < np.where(bits, errors[:, 1], errors[:, 0]))
        records = {each.key: read[:, [k]] for k, each in enumerate(readings)}
        [setting] = analyse_results(experiment, [cirq.ResultDict(measurements=records)]).settings
        assert setting.minimizers == [[1, 0]]
        found.append([*setting.decays, setting.points[0].share, setting.success])
    truths = [0.7, 0.6, 0.9 * 0.8, 0.7 * 0.6 * 0.9 * 0.8]
    for shares, truth in zip(zip(*found, strict=True), truths, strict=True):
        covered = np.mean([s.corrected.low < truth < s.corrected.high for s in shares])
        assert abs(covered - 0.95) < 3 * 0.0154
    assert np.mean([each[2].raw.value for each in found]) < truths[2] - 0.02


def test_a_sweep_is_one_call_to_the_sampler():
    class Counting(cirq.ZerosSampler):
        calls = 0

        def run_sweep(self, chain, params, repetitions):
            self.calls += 1
            return super().run_sweep(chain, params, repetitions)

    experiment, sampler = two_steps("rainbow"), Counting()
    results = run_experiment(experiment, sampler, sweep=cirq.Points("omega_2", [0.1, 0.2, 0.3]))
    assert sampler.calls == 1
    assert [result.params["omega_2"] for result in results] == [0.1, 0.2, 0.3]
    assert results[0].params["tau_1"] == experiment.parameters["tau_1"]


def test_a_folder_is_compiled_run_and_analysed(tmp_path):
    compiled = mqc("compile", *TINY, "--device", "willow_pink", "--out", tmp_path, "--json").json
    circuit = cirq.read_json(tmp_path / "circuit.json")
    assert len(circuit) == compiled["depth"]
    assert circuit.all_measurement_key_names() == {"probe_1", "register_0", "register_1"}
    assert cirq.parameter_names(circuit) == set(
        json.loads((tmp_path / "parameters.json").read_text())
    )
    runs = [mqc("run", tmp_path, "--shots", 200, "--seed", 1, "--json").json for _ in range(2)]
    assert runs[0] == runs[1]
    assert (runs[0]["engine"], runs[0]["minimizers"]) == ("qsim", [[0, 0]])
    pooled = mqc("analyse", tmp_path, *tmp_path.glob("results_*.json"), "--json").json
    assert (pooled["shots"], pooled["success"]) == (400, runs[0]["success"])
    line = mqc("run", tmp_path, "--shots", 100, "--sweep", "omega_1=0,0.4", "--seed", 1, "--json")
    on, off = (each["success"] for each in line.json["settings"])
    assert on > off + 0.3
    assert_refused(mqc("compile", *TINY, "--device", "weber", "--out", tmp_path), "results")
    assert load_experiment(tmp_path).manifest.device == "willow_pink"
    assert_refused(mqc("analyse", tmp_path, tmp_path / "circuit.json"), "cirq.Results")
    (tmp_path / "parameters.json").write_text("{}")
    assert_refused(mqc("run", tmp_path), "alpha_1")


def test_a_calibration_is_compiled_as_it_was_measured(tmp_path):
    saved, noise = tmp_path / "calibration.json", ["--noise", "detuning:delta=0.1"]
    [step] = mqc("calibrate", *TINY, *noise, "--out", saved, "--seed", 1, "--json").json["steps"]
    options = ["--device", "willow_pink", "--calibration", saved, "--out", tmp_path, "--json"]
    parameters = mqc("compile", *TINY, *options).json["parameters"]
    assert parameters["omega_1"] == step["omega"]["value"] == pytest.approx(-0.1, abs=0.01)


def test_what_is_too_large_is_refused_and_what_is_hopeless_is_warned_of(tmp_path):
    out = ["--out", tmp_path / "out"]
    assert_refused(mqc("compile", "price", "--device", "rainbow", *out), "needs 27 qubits", "23")
    assert_refused(mqc("compile", "price", "--device", "willow_pink", *out), "17 qubits", "gates")
    assert_refused(mqc("compile", *TINY, "--device", "willow", *out), "willow_pink")
    assert not (tmp_path / "out").exists()
    hopeless = mqc("compile", "--expr", "x", "--var", "x=0:1:16", "--device", "weber", *out)
    assert "no better than guessing" in hopeless.stdout
    assert not two_steps("willow_pink").warnings
