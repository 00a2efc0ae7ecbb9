"""Compiled experiments, checked with Cirq's own simulators and Google's own noise model."""

import itertools
import re
from dataclasses import replace
from functools import cache

import cirq
import cirq_google
import numpy as np
import pytest
from hardware.cases import (
    PLACED,
    SHORT,
    SQUARE,
    TINY,
    corner_problem,
    one_step,
    outcomes_by_cirq,
    short,
    small_device_noise,
    success_by_cirq,
    two_steps,
)
from support import assert_refused, mqc

from mqc_cirq import (
    InputError,
    Problem,
    ValueOracle,
    analyse_results,
    chain_circuit,
    compile_for_device,
    load_calibration,
    plan,
    run_experiment,
)
from mqc_cirq.devices.processor import load_processor


@pytest.mark.parametrize(
    "corner", [*itertools.product((0, 1), repeat=2), *itertools.product((0, 1), repeat=3)], ids=str
)
def test_one_step_on_willow_wherever_the_minimiser_is(corner):
    most_gates, least_success = {2: (56, 0.75), 3: (220, 0.30)}[len(corner)]
    experiment = one_step(corner)
    about = experiment.manifest
    gates = sum(op.gate == cirq.CZ for op in experiment.circuit.all_operations())
    assert gates == about.two_qubit_gates <= most_gates
    assert success_by_cirq(experiment) == pytest.approx(about.ideal_success)
    assert about.ideal_success >= 0.9
    assert about.forecast.success >= least_success
    if corner[:2] == (1, 0):
        assert success_by_cirq(experiment, True) == pytest.approx(about.forecast.success)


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
        (cirq.Simulator(seed=1, split_untangled_states=False), about.ideal_success),
    ):
        shots = 20 if sampler and device == "willow_pink" else 600
        results = run_experiment(experiment, sampler, shots=shots, seed=2)
        success = analyse_results(experiment, results).settings[0].success.raw
        assert abs(success.value - expected) < 4 * success.stderr


def test_tuning_beats_the_plan_and_keeps_what_was_fixed():
    problem = corner_problem((0, 0))
    planned = compile_for_device(plan(problem, thresholds=[1.5, 0.5]), "willow_pink", tune=False)
    assert (
        two_steps("willow_pink").manifest.forecast.success > planned.manifest.forecast.success + 0.1
    )
    fixed = compile_for_device(plan(problem, slices=7, omega=1.0), small_device_noise()).manifest
    assert (fixed.steps[0].slices, fixed.steps[0].omega) == (7, 1)
    assert fixed.ideal_success > 0.9


def test_a_calibration_is_compiled_as_it_was_measured(tmp_path):
    saved, noise = tmp_path / "calibration.json", ["--noise", "detuning:delta=0.1"]
    [step] = mqc("calibrate", *TINY, *noise, "--out", saved, "--seed", 1, "--json").json["steps"]
    options = [
        "--device",
        "willow_pink",
        "--calibration",
        saved,
        *PLACED,
        "--out",
        tmp_path,
        "--json",
    ]
    parameters = mqc("compile", *TINY, *options).json["parameters"]
    assert parameters["omega_1"] == step["omega"]["value"] == pytest.approx(-0.1, abs=0.01)


def test_a_tuned_calibration_is_compiled_as_it_was_tuned(tmp_path):
    saved, noise = tmp_path / "calibration.json", ["--noise", "detuning:delta=0.1"]
    tuned = mqc("calibrate", *TINY, *noise, "--tune", "--out", saved, "--seed", 1)
    assert tuned.exit_code == 0
    options = ["--device", "willow_pink", "--calibration", saved, *PLACED, "--out", tmp_path]
    [found] = mqc("compile", *TINY, *options, "--json").json["steps"]
    schedule = plan(Problem.from_expression(TINY[1], TINY[3::2]))
    [step] = load_calibration(saved).apply(schedule).steps
    assert step != schedule.step(1)
    wanted = [(s.omega, s.alpha, s.coupling, s.tau, s.slices) for s in step.segments]
    assert [tuple(segment.values()) for segment in found["pulse"]] == wanted


def test_the_advice_names_flags_that_multiplex_a_chain(tmp_path):
    options = [*TINY, "--maximize", *PLACED, "--device", "willow_pink", "--out", tmp_path, "--json"]
    chain = mqc("compile", *options, "--ratio", 2, "--slices", 1).json
    flags = re.search("`(.*)`, with no --ratio", chain["advice"][0])[1]
    lone = mqc("compile", *options, *flags.split()).json
    assert (len(chain["steps"]), lone["multiplexed"]) == (2, True)
    assert lone["forecast"]["measured_success"] > 0.8


def test_what_is_too_large_is_refused_and_what_is_hopeless_is_warned_of(tmp_path):
    out = ["--out", tmp_path / "out"]
    assert_refused(mqc("compile", "price", "--device", "rainbow", *out), "needs 27 qubits", "23")
    assert_refused(mqc("compile", "price", "--device", "willow_pink", *out), "17 qubits", "gates")
    assert_refused(mqc("compile", *TINY, "--device", "willow", *out), "willow_pink")
    assert not (tmp_path / "out").exists()
    slow = ["--slices", 30, "--no-tune", "--min-transfer", 0.5]
    hopeless = mqc("compile", *TINY, *slow, *PLACED, "--device", "weber", *out)
    assert "--min-transfer had no effect" in hopeless.stdout
    assert "no better than guessing" in hopeless.stdout
    assert "asks for at most 40 µs" in hopeless.stdout
    [warning] = two_steps("willow_pink").warnings
    assert "measures before its end" in warning
    assert "even if nothing were marked" in two_steps("willow_pink").manifest.advice[-1]


@pytest.mark.parametrize(
    ("corner", "most_gates", "least_success"),
    [
        ((1, 0), 12, 0.92),
        ((1, 0, 1), 40, 0.83),
        ((0, 1, 1, 0), 112, 0.58),
        ((1, 0, 1, 1, 0), 324, 0.18),
    ],
    ids=str,
)
def test_the_multiplexed_form_on_willow(corner, most_gates, least_success):
    experiment = short(corner)
    about, [step] = experiment.manifest, experiment.manifest.steps
    gates = sum(op.gate == cirq.CZ for op in experiment.circuit.all_operations())
    assert about.multiplexed
    assert gates == about.two_qubit_gates <= most_gates
    assert cirq.parameter_names(experiment.circuit) == {"omega_1", "coupling_1"}
    assert success_by_cirq(experiment) == pytest.approx(about.ideal_success)
    assert about.forecast.measured_success >= least_success
    assert step.false_decay <= 0.1
    assert all(abs(part.coupling * part.slice_time) <= 1.2 for part in step.pulse)
    assert not experiment.warnings
    assert not about.advice
    if len(corner) < 4:
        assert success_by_cirq(experiment, True) == pytest.approx(about.forecast.success)


def test_two_shaped_steps_stay_honest_when_tuned():
    schedule = plan(corner_problem((1, 0, 1)), thresholds=[1.5, 0.5], pulse="shaped")
    about = compile_for_device(schedule, "willow_pink", **SHORT).manifest
    assert about.forecast.measured_success >= 0.36
    assert all(step.false_decay <= 0.1 for step in about.steps)
    assert all(abs(p.coupling * p.slice_time) <= 1.2 for step in about.steps for p in step.pulse)


@pytest.mark.parametrize(
    ("variables", "planning", "compiling"),
    [
        (["x=0:6"], {"thresholds": [2.5]}, {"device": "willow_pink", **SHORT}),
        (["x=0:2"], {"thresholds": [0.5], "pulse": "robust"}, {"device": "rainbow", **SHORT}),
        (["x=0:1"], {"pulse": "shaped"}, {"device": "weber", "oracle": ValueOracle(), **SHORT}),
        (
            ["x=0:3"],
            {"pulse": "shaped"},
            {"device": "willow_pink", "decouple": True, "qubits": SQUARE[:3]},
        ),
        (["x=0:3"], {"slice_time": 2.0}, {"device": "willow_pink", "qubits": SQUARE[:3], **SHORT}),
        (
            ["x=0:2"],
            {"thresholds": [1.5, 0.5], "pulse": "shaped"},
            {
                "device": "willow_pink",
                "form": "fresh_probes",
                "free": ["omega", "tau"],
                "qubits": SQUARE,
            },
        ),
    ],
    ids=["padded", "robust", "value", "four symbols", "other tau", "fresh probes"],
)
def test_every_form_follows_the_plain_circuit_as_its_symbols_move(variables, planning, compiling):
    schedule = plan(Problem.from_expression("x", variables), **planning)
    experiment = compile_for_device(schedule, tune=False, **compiling)
    assert experiment.manifest.multiplexed == (
        compiling.get("free") == SHORT["free"] and "slice_time" not in planning
    )
    moved = {name: value + 0.05 for name, value in experiment.parameters.items()}
    plain = cirq.resolve_parameters(chain_circuit(schedule), schedule.parameters | moved)
    state = np.eye(1, 2**schedule.qubits, dtype=complex)[0]
    unitary = cache(lambda op: cirq.Circuit(op).unitary(sorted(plain.all_qubits())))
    for op in cirq.unroll_circuit_op(plain, tags_to_check=None).all_operations():
        if not cirq.is_measurement(op):
            state = unitary(op) @ state
        elif cirq.measurement_key_name(op).startswith("probe"):
            state[len(state) // 2 :] = 0
    wanted = np.abs(state[: len(state) // 2]) ** 2
    np.testing.assert_allclose(
        outcomes_by_cirq(experiment, **moved)[: len(wanted)], wanted, atol=1e-6
    )
    assert not any("before its end" in warning for warning in experiment.warnings)


def test_the_default_keeps_four_symbols_and_says_what_two_would_gain():
    default = one_step((1, 0))
    bound = compile_for_device(
        plan(corner_problem((1, 0))), "willow_pink", qubits=SQUARE[:3], **SHORT
    )
    assert len(default.parameters) == 4
    assert "--free omega,coupling" in str(default)
    assert default.manifest.two_qubit_gates == 4 * bound.manifest.two_qubit_gates
    layers = [{op.gate == cirq.CZ for op in moment} for moment in bound.circuit[:-1]]
    assert bound.to_dict()["duration_ns"] == 600 + 42 * layers.count({True}) + 25 * layers.count(
        {False}
    )


def test_steps_that_were_changed_are_not_tuned_away():
    schedule = plan(corner_problem((1, 0)))
    measured = replace(schedule, steps=(replace(schedule.step(1), omega=0.1),))
    options = {"device": "willow_pink", "qubits": SQUARE[:3], **SHORT}
    assert compile_for_device(measured, **options).parameters["omega_1"] == 0.1
    assert compile_for_device(measured, tune=True, **options).parameters["omega_1"] == 0


def test_placement_forecast_and_readings_follow_the_users_calibration():
    usual, willow = short(), load_processor("willow_pink")
    ruined = dict.fromkeys(usual.circuit.all_qubits(), 500)
    today = willow.properties.with_params(t1_ns=ruined, readout_errors=[0.03, 0.08])
    schedule = plan(corner_problem((1, 0)), pulse="shaped")
    moved = compile_for_device(schedule, willow.device, device_noise=today, **SHORT)
    assert not moved.circuit.all_qubits() & {*ruined}
    readings = [*usual.manifest.probes, *usual.manifest.register_qubits]
    qubits = [each.qubit for each in readings]
    kept = compile_for_device(schedule, "willow_pink", device_noise=today, qubits=qubits, **SHORT)
    about = kept.manifest
    assert [each.qubit for each in (*about.probes, *about.register_qubits)] == qubits
    assert (about.probes[0].p01, about.probes[0].p10, about.device_noise) == (0.03, 0.08, "own")
    assert about.forecast.success == pytest.approx(success_by_cirq(kept, noisy=True))
    assert about.forecast.success < moved.manifest.forecast.success - 0.3


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"qubits": "4_5,4_6"}, "lists 2 and the circuit needs 4"),
        ({"qubits": "4_5,4_6,5_5,4_5"}, "4_5 twice"),
        ({"qubits": "4_5,4_6,5_5,9_9"}, "no calibrated qubit 9_9"),
        ({"qubits": "4_5,4_6,5_5,five"}, "cannot read the qubit"),
        ({"qubits": {*SQUARE}}, "in order"),
        ({"device": "willow_pink", "qubits": "4_5,4_6,7_7"}, "do not connect"),
        ({"form": "reused_probe"}, "cannot reset"),
        ({"form": "fresh"}, "fresh_probes"),
        ({"free": "omega,omegas"}, "omegas"),
        ({"free": 2}, "free"),
        ({"min_transfer": "high"}, "probability"),
        ({"decouple": "no"}, "decouple"),
        ({"device": None}, "NoneType"),
    ],
)
def test_options_that_cannot_be_met_are_refused(options, words):
    schedule = plan(corner_problem((1, 0)), thresholds=[1.5, 0.5])
    with pytest.raises(InputError, match=words):
        compile_for_device(schedule, **{"device": small_device_noise(), **options})
