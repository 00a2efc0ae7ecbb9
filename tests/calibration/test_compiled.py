"""Calibrating the circuit that will run."""

import math
import shutil
from dataclasses import replace
from functools import cache
from pathlib import Path

import cirq
import pytest
from hardware.cases import PLACED, SHORT, SQUARE, corner_problem, one_step, short
from support import assert_refused, mqc

from mqc_cirq import (
    InputError,
    analyse_results,
    build_scan,
    calibrate,
    calibrate_chain,
    compile_for_device,
    load,
    load_calibration,
    load_experiment,
    plan,
    run_experiment,
    run_scan,
    virtual_sampler,
)

STORED = Path(__file__).parents[1] / "stored"
SHOTS = 400_000
STDERR = math.sqrt(2 * 0.25 / SHOTS)  # at most, of the difference of two successes
TWO_POINTS = ["--expr", "x", "--var", "x=0:1"]


class Miscalibrated(cirq.Sampler):
    """The virtual Willow, with every ω shifted and every c scaled."""

    def __init__(self, shift=0, scale=1, seed=1):
        self.shift, self.scale, self.circuits, self.shots = shift, scale, [], 0
        self.machine = virtual_sampler("willow_pink", seed)

    def real(self, name, x):
        return x * self.scale ** ("coupling" in name) + self.shift * ("omega" in name)

    def run_sweep(self, program, params, repetitions=1):
        real = [{k: self.real(k, x) for k, x in each.param_dict.items()} for each in params]
        self.circuits.append(program)
        self.shots += repetitions * len(real)
        return self.machine.run_sweep(program, real, repetitions)


def success(experiment, *errors):
    results = run_experiment(experiment, Miscalibrated(*errors), shots=SHOTS)
    return analyse_results(experiment, results).settings[0].success.raw.value


@cache
def two_steps():
    schedule = plan(corner_problem((1, 0)), thresholds=[1.5, 0.5], pulse="shaped")
    return compile_for_device(schedule, "willow_pink", qubits=SQUARE[:3], **SHORT)


@pytest.mark.parametrize(
    ("compiled", "errors"),
    [
        (lambda: short((0, 0, 0)), (0.1, 0.8)),
        (short, (-0.4, 1.3)),
        (lambda: one_step((0,)), (0.2, 0.75)),
        (two_steps, (0.25, 1.2)),
    ],
)
def test_three_quarters_of_the_loss_is_won_back_with_the_same_gates(compiled, errors):
    experiment, machine = compiled(), Miscalibrated(*errors)
    found = calibrate_chain(experiment, sampler=machine)
    tuned = found.apply(experiment)
    assert all(each == experiment.circuit for each in (tuned.circuit, *machine.circuits))
    assert tuned.parameters.keys() == experiment.parameters.keys()
    clean, before, after = (
        success(experiment),
        success(experiment, *errors),
        success(tuned, *errors),
    )
    assert clean - before > 0.1
    assert after - before > 0.75 * (clean - before)
    assert abs(found.success.value - after) < 4 * found.success.stderr
    assert (found.shots, found.stored.warnings) == (machine.shots, experiment.warnings)


def test_with_nothing_planted_it_does_no_worse():
    experiment = short((0, 0, 0))
    clean = success(experiment)
    for seed in range(3):
        assert (
            success(calibrate_chain(experiment, seed=seed).apply(experiment)) > clean - 3 * STDERR
        )


def test_alpha_finds_the_line_where_omega_is_bound():
    experiment = compile_for_device(plan(corner_problem((0,))), "willow_pink", free="alpha")
    off = replace(experiment, parameters={"alpha_1": 1.4})
    assert success(off) < success(experiment) - 0.2
    assert success(calibrate_chain(off, seed=1).apply(off)) > success(experiment) - 0.02


def test_the_commands_calibrate_a_folder_and_keep_its_circuit(tmp_path):
    job, file = tmp_path / "job", tmp_path / "tuned.json"
    compiling = ["compile", *TWO_POINTS, "--free", "omega,coupling", "--device", "willow_pink"]
    plain = mqc(*compiling, "--out", job, "--json").json
    options = ["--max-shots", 30000, "--checkpoint", tmp_path / "kept", "--out", file, "--json"]
    found = mqc("calibrate", "--experiment", job, *options, "--plot", tmp_path / "t.png").json
    assert mqc("calibrate", "--experiment", job, *options).json == found | {"reused_jobs": 4}
    assert found["shots"] <= 30000
    assert (found["device"], found["qubits"][0]) == ("willow_pink", plain["probes"][0]["qubit"])
    tuned = found["experiment"]["parameters"]
    assert load(file).to_dataframe()["tuned"].tolist() == [*tuned.values()]
    assert mqc("run", job, "--calibration", file, "--json").json["parameters"] == tuned
    again = mqc(*compiling, "--calibration", file, "--out", tmp_path / "again", "--json").json
    assert again == plain | {"parameters": tuned} != plain
    assert load_experiment(tmp_path / "again").circuit == load_experiment(job).circuit
    moved = mqc(*compiling, "--calibration", file, "--qubits", "4_5,4_6", "--out", tmp_path / "b")
    assert "this circuit runs on willow_pink at 4_5,4_6" in moved.stdout
    assert_refused(mqc("solve", *TWO_POINTS, "--calibration", file), "compiled experiment")
    for more in (["--step", 1], ["--noise", "weber"], ["--device", "weber"], ["--slices", 3]):
        assert_refused(mqc("calibrate", "--experiment", job, *more), more[0])


def test_a_stored_calibration_applies_warns_elsewhere_and_refuses_another_problem():
    found, job = load_calibration(STORED / "calibration_3.json"), load_experiment(STORED / "job_3")
    tuned = found.apply(job)
    assert tuned.parameters == found.stored.experiment.parameters != job.parameters
    assert not tuned.warnings and "It runs with omega_1" in str(tuned)
    assert found.apply(tuned) == tuned
    schedule = plan(corner_problem((0,)), pulse="shaped")
    with pytest.warns(UserWarning, match="measured on willow_pink at 4_5,4_6.*runs on weber"):
        assert found.apply(compile_for_device(schedule, "weber", **SHORT)).warnings
    longer = plan(corner_problem((0,)), pulse="shaped", slices=6)
    for other in (
        short((1,)),
        compile_for_device(longer, job.processor, qubits=SQUARE[:2], **SHORT),
    ):
        with pytest.raises(InputError, match="calibrate this one"):
            found.apply(other)


def test_a_folder_of_version_1_is_calibrated(tmp_path):
    job = shutil.copytree(STORED / "job", tmp_path / "job")
    assert mqc("calibrate", "--experiment", job, "--seed", 1, "--json").json["good"]


def test_what_cannot_be_tuned_is_refused():
    bound = compile_for_device(plan(corner_problem((0,))), "willow_pink", free="none")
    for call, words in (
        (lambda: calibrate_chain(bound), "no free symbol"),
        (lambda: calibrate(short(), 1), "calibrate_chain"),
        (lambda: calibrate_chain(short(), max_shots=100), "at least"),
        (lambda: calibrate_chain(short(), engine="shells"), "density"),
        (lambda: load_calibration(STORED / "calibration.json").apply(short()), "of a schedule"),
        (lambda: calibrate_chain(short(), sampler=cirq.ZerosSampler()).apply(short()), "hardly"),
    ):
        with pytest.raises(InputError, match=words):
            call()


def test_a_schedules_calibration_records_its_qubits_and_the_advice_names_it(tmp_path):
    file, device = tmp_path / "tuned.json", ["--device", "willow_pink"]
    found = mqc("calibrate", *TWO_POINTS, "--tune", *device, "--seed", 1, "--out", file).stdout
    assert "Measured on willow_pink at" in found and "plain circuit" in found
    options = ["--calibration", file, "--free", "omega,coupling", "--qubits", PLACED[1][:7]]
    job = mqc("compile", *TWO_POINTS, *device, *options, "--out", tmp_path, "--json").json
    assert "calibrate this experiment" in job["warnings"][0]
    assert "--experiment" in job["advice"][0] and "--slice-time" not in job["advice"][0]


def test_one_step_on_a_device_records_its_qubits_and_keeps_its_jobs(tmp_path):
    options = ["--step", 1, "--device", "willow_pink", "--checkpoint", tmp_path / "kept"]
    outcome = mqc("calibrate", *TWO_POINTS, *options, "--out", tmp_path / "step.json")
    stored = load_calibration(tmp_path / "step.json").stored
    assert (stored.device, len(stored.qubits)) == ("willow_pink", 2)
    assert "plain circuit" in outcome.stdout
    next((tmp_path / "kept").glob("*_1.json")).write_text("")
    refused = mqc("calibrate", *TWO_POINTS, *options)
    assert_refused(refused, "damaged")
    assert "sampler" not in refused.stderr


def test_scans_of_a_schedule_warn_of_the_devices_limits():
    schedule = plan(corner_problem((1, 0)), thresholds=[1.5, 0.5])
    longest = build_scan(schedule, 2, "rabi")[-1:]
    with pytest.warns(UserWarning) as caught:
        run_scan(schedule, longest, cirq.ZerosSampler(), device="willow_pink", shots=1)
    early, long = (str(each.message) for each in caught)
    assert "before their end" in early and "over 40 µs" in long
