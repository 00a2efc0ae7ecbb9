"""Planted coherent errors are named and mended, on engines and on samplers."""

import functools
import json
from dataclasses import replace
from pathlib import Path

import cirq
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.stats import binomtest
from support import SMALL, assert_refused, mqc, small_schedule

from mqc_cirq import (
    Count,
    InputError,
    Problem,
    build_scan,
    calibrate,
    calibrate_chain,
    fit_counts,
    load_calibration,
    plan,
    read_counts,
    run_scan,
)
from mqc_cirq.calibration.fitting.errors import CoherentErrors
from mqc_cirq.calibration.scans.settings import with_weights
from mqc_cirq.engines.registry import make_simulator
from mqc_cirq.results.plotting import new_figure
from mqc_cirq.shells.noiseless import false_decays, ideal_attempt

STORED = Path(__file__).parents[2] / "stored"
PLANTED = CoherentErrors(-0.03, 0.04, 0.2, 0.03, 0.05)
TWO_STEPS = {"thresholds": [2.5, 0.5]}
LONE = plan(Problem.from_expression("x", ["x=0:1:2"]))


def spec(faults):
    keys = ["delta", *["epsilon"] * 4]
    return "+".join(map("{}:{}={}".format, CoherentErrors._fields, keys, faults))


def two_steps(**options):
    return plan(Problem.from_expression("x", ["x=0:3:4"]), thresholds=[1.5, 0.5], **options)


def success(schedule, noise):
    engine, rng = make_simulator("shells", schedule.sets, noise), np.random.default_rng(0)
    return engine.chain(schedule.steps, 4, 0, rng).probability("success").value


@settings(max_examples=20, derandomize=True, deadline=None)
@given(st.tuples(*[st.floats(-0.2, 0.2)] * 5), st.sampled_from(["flat", "shaped"]))
def test_undone_settings_give_the_planned_angles_under_the_noise(faults, pulse):
    schedule = small_schedule(pulse=pulse)
    engine = make_simulator("shells", schedule.sets, spec(faults))
    for step in schedule.steps:
        applied = engine.program(CoherentErrors(*faults).compensated(step)).segments
        angles = [np.array([each.angles for each in run]) for run in (applied, step.segments)]
        assert angles[0] == pytest.approx(angles[1], abs=1e-12)


def test_one_step_names_all_five_errors():
    schedule = small_schedule()
    result = calibrate(schedule, 2, noise=spec(PLANTED), seed=1)
    assert result.good, result.reason
    for name, planted in PLANTED._asdict().items():
        assert abs(result.errors[name].value - planted) < 4 * result.errors[name].stderr < 0.025
    assert abs(result.marked.value - schedule.step(2).target.marked) < 4 * result.marked.stderr
    assert "--tune" in str(result)
    axes = new_figure().subplots()
    assert result.plot(axes) is axes.figure
    assert result.plot().axes
    with pytest.raises(InputError, match="Matplotlib axes"):
        result.plot("line")


def test_scans_of_the_line_alone_leave_the_phases_confounded():
    schedule, rng = small_schedule(), np.random.default_rng(2)
    scan = [each for kind in ("coarse", "fine", "rabi") for each in build_scan(schedule, 1, kind)]
    engine = make_simulator("shells", schedule.sets, "coupling_error:epsilon=0.3")
    decays = zip(scan, engine.count_decays(scan, 300, rng), strict=True)
    result = fit_counts(schedule, 1, [Count(s.omega, s.alpha, s.slices, 300, n) for s, n in decays])
    assert result.good, result.reason
    assert {"detuning", "alpha_error", "over_rotation", "weight_error"} <= {*result.confounded[0]}
    assert abs(result.time.value * 1.3 - schedule.step(1).time) < 4 * result.time.stderr


@pytest.mark.parametrize(
    "options", [{}, {"pulse": "shaped"} | TWO_STEPS, {"omega": 1.0} | TWO_STEPS]
)
def test_tuning_mends_every_error_at_once(options):
    schedule, noise = small_schedule(**options), spec(PLANTED)
    found = calibrate_chain(schedule, tune=True, noise=noise, max_shots=30_000, seed=3)
    tuned = found.apply(schedule)
    exact = success(tuned, noise)
    assert exact > max(0.97, success(schedule, noise) + 0.02)
    assert abs(found.success.value - exact) < 4 * found.success.stderr
    assert 29_000 < found.shots <= 30_000
    assert tuned.slices == schedule.slices
    for name, planted in PLANTED._asdict().items():
        assert abs(found.errors[name].value - planted) < 4 * found.errors[name].stderr
    if "omega" in options:
        assert {step.omega for step in tuned.steps} == {1.0}


def test_the_command_tunes_with_honest_heralds_and_its_file_is_used(tmp_path):
    path, schedule = tmp_path / "tuned.json", small_schedule(pulse="shaped")
    shaped = [*SMALL, "--pulse", "shaped"]
    files = ["--out", path, "--plot", tmp_path / "tuned.png"]
    found = mqc("calibrate", *shaped, "--tune", "--seed", 4, *files, "--json").json
    assert (found["good"], found["seed"], found["version"]) == (True, 4, 5)
    assert found["shots"] > sum(step["shots"] for step in found["steps"])
    assert max(false_decays(load_calibration(path).apply(schedule).steps)) < 0.105
    use = ["--calibration", path, "--engine", "shells", "--seed", 1]
    assert mqc("solve", *shaped, *use, "--json").json["minimizers"] == [[1, -1]]
    assert_refused(mqc("solve", *SMALL, *use), "--pulse shaped")
    assert_refused(mqc("calibrate", *SMALL, "--tune", "--step", 1), "whole chain")


@functools.cache
def matrix(operation, values, qubits):
    resolved = cirq.resolve_parameters(operation, dict(values))
    return cirq.Circuit(resolved).unitary(qubits)


def multiplied_out(circuit, values):
    """The same circuit with its gates as one. Cirq is slow on each, and a scan repeats most."""
    qubits, operations = tuple(sorted(circuit.all_qubits())), list(circuit.all_operations())
    assert circuit.are_all_measurements_terminal()
    whole, readings = np.eye(2 ** len(qubits)), list(filter(cirq.is_measurement, operations))
    for op in operations:
        if op not in readings:
            own = tuple((name, values[name]) for name in sorted(cirq.parameter_names(op)))
            whole = matrix(op, own, qubits) @ whole
    return cirq.Circuit(cirq.MatrixGate(whole, unitary_check=False).on(*qubits), readings)


class Shifted(cirq.Simulator):
    """A machine on which one symbol is off, and which counts its batches."""

    def __init__(self, symbol, shift):
        super().__init__(seed=5, split_untangled_states=False)
        self.shifts, self.batches = {symbol: shift}, 0

    def run_batch(self, programs, params_list, repetitions):
        self.batches += 1
        return [
            [
                self.run(multiplied_out(circuit, self.shifted(each)), None, repetitions)
                for each in sweep
            ]
            for circuit, sweep in zip(programs, params_list, strict=True)
        ]

    def shifted(self, resolver):
        return {k: v + self.shifts.get(k, 0) for k, v in resolver.param_dict.items()}


def test_a_scan_of_many_lengths_is_one_batch():
    sampler, scan = Shifted("omega_1", 0), build_scan(LONE, 1, "rabi")[:6]
    counts = run_scan(LONE, scan, sampler, shots=10)
    assert ([count.slices for count in counts], sampler.batches) == ([s.slices for s in scan], 1)


def test_tuning_on_a_sampler_mends_an_error_of_one_step():
    schedule, sampler = two_steps(pulse="shaped"), Shifted("omega_2", 0.25)
    found = calibrate_chain(schedule, tune=True, sampler=sampler, shots=200)
    first, last = found.apply(schedule).steps
    real = replace(schedule, steps=(first, replace(last, omega=last.omega + 0.25)))
    assert found.stored.tuning.planned_success.value < 0.6
    assert success(real, "none") > 0.97
    assert (found.errors, found.stored.steps[0].engine) == ({}, "Shifted")
    assert sampler.batches < 10


def test_error_scans_can_be_queued_one_by_one():
    sampler, counts, found = Shifted("omega_1", 0.1), [], None
    for _ in range(2):
        counts += run_scan(LONE, build_scan(LONE, 1, "errors", found), sampler, shots=3000)
        found = fit_counts(LONE, 1, counts)
    assert max(count.slices for count in counts[24:]) > max(count.slices for count in counts[:24])
    assert abs(found.errors["detuning"].value - 0.1) < 4 * found.errors["detuning"].stderr


def test_tuning_runs_on_a_virtual_device():
    lone = ["--expr", "x", "--var", "x=0:1:2"]
    found = mqc("calibrate", *lone, "--tune", "--device", "willow_pink", "--seed", 1, "--json").json
    assert (found["good"], found["steps"][0]["engine"]) == (True, "virtual willow_pink")
    assert found["tuning"]["success"]["value"] > 0.85


def test_stored_counts_fit_as_they_did_when_they_were_saved():
    [saved] = load_calibration(STORED / "calibration.json").stored.steps
    found = fit_counts(LONE, 1, read_counts(STORED / "counts.csv", LONE, 1))
    for name in ("energy", "overlap", "omega", "alpha", "time", "marked"):
        before = getattr(saved, name)
        assert getattr(found, name) == pytest.approx((before.value, before.stderr), abs=1e-7)


def test_a_stored_tuning_brings_its_own_pulse_and_still_works():
    schedule, noise = two_steps(pulse="shaped"), "over_rotation:epsilon=0.1+detuning:delta=0.1"
    other = replace(schedule, steps=tuple(replace(s, pulse=s.pulse[::-1]) for s in schedule.steps))
    assert success(load_calibration(STORED / "calibration_2.json").apply(other), noise) > 0.99


def test_commands_and_studies_run_the_tuned_weights(tmp_path):
    path, schedule = STORED / "calibration_2.json", two_steps(pulse="shaped")
    tuned = load_calibration(path).apply(schedule).step(2)
    unweighted = with_weights(tuned, schedule.step(2).source.weight, tuned.target.weight)
    expected = pytest.approx(ideal_attempt(tuned)[0], abs=1e-6)
    assert ideal_attempt(unweighted)[0] != expected

    problem = ["--expr", "x", "--var", "x=0:3:4", "--thresholds", "1.5,0.5", "--pulse", "shaped"]
    use = [*problem, "--calibration", path, "--json"]
    for engine in "shells", "fused", "density", "qsim":
        [point] = mqc("decay", *use, "--step", 2, "--engine", engine).json["points"]
        assert point["decay_probability"] == expected
    assert mqc("solve", *use, "--seed", 1).json["steps"][1]["decay_probability"] == expected
    (tmp_path / "study.toml").write_text(
        f'steps = 2\nengine = "shells"\ncalibration = "{path.as_posix()}"\n'
        '[problem]\nexpr = "x"\nvariables = ["x=0:3:4"]\n'
        '[schedule]\nthresholds = [1.5, 0.5]\npulse = "shaped"\n'
        '[[noise]]\nmodel = "reset"\np = 0.0\n'
    )
    store = tmp_path / "study.db"
    assert mqc("study", "run", tmp_path / "study.toml", "--db", store).exit_code == 0
    [point] = mqc("study", "export", store, "--json").json["points"]
    assert point["decay_probability"] == expected


@pytest.mark.parametrize(
    ("change", "words"),
    [
        (lambda table: table.update(version=9), "upgrade"),
        (lambda table: table.update(tuning=None), "tune again"),
        (lambda table: table["steps"].append(table["steps"][0]), "twice"),
        (lambda table: table["steps"][0]["tuned"].update(target_weight=2), "target_weight"),
        (lambda table: table["errors"].update(drift={"value": 0, "stderr": 1}), "unknown error"),
    ],
)
def test_a_damaged_file_is_refused(change, words, tmp_path):
    table = json.loads((STORED / "calibration_2.json").read_text())
    change(table)
    (tmp_path / "file.json").write_text(json.dumps(table))
    with pytest.raises(InputError, match=words):
        load_calibration(tmp_path / "file.json")


def test_a_tunings_interval_is_wilsons_and_stays_so_in_its_file(tmp_path):
    found = calibrate_chain(plan(LONE.problem, attempts=8), tune=True, shots=40, seed=1)
    found.save(tmp_path / "tuned.json")
    for success in (found.success, load_calibration(tmp_path / "tuned.json").success):
        wilson = binomtest(round(320 * success.value), 320).proportion_ci(method="wilson")
        assert (success.low, success.high) == pytest.approx(wilson)
        assert success.value + 1.96 * success.stderr > 1 >= success.high


def test_a_calibration_of_version_5_opens_with_its_reading():
    assert load_calibration(STORED / "calibration_5.json").reading.lines == ("Only where x < 3.",)


def test_a_calibration_of_version_4_opens():
    found = load_calibration(STORED / "calibration_4.json")
    assert (found.stored.reused_jobs > 0, found.stored.tuning.passes) == (True, 160)
