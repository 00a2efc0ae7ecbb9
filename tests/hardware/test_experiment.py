"""The compiled folder, through the commands."""

import json
import shutil
from pathlib import Path

import cirq
import pytest
from hardware.cases import PLACED, SQUARE, TINY, short, small_device_noise
from support import assert_refused, mqc

from mqc_cirq import analyse_results, load_experiment, load_results
from mqc_cirq.files.text import read_json
from mqc_cirq.results.plotting import new_figure

STORED = Path(__file__).parents[1] / "stored"
SHORT = ["--pulse", "shaped", "--free", "omega,coupling"]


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
    assert (runs[0]["engine"], runs[0]["minimizers"]) == ("density", [[0, 0]])
    pooled = mqc("analyse", tmp_path, *tmp_path.glob("results_*.json"), "--json").json
    assert (pooled["shots"], pooled["success"]) == (400, runs[0]["success"])
    line = mqc("run", tmp_path, "--shots", 100, "--sweep", "omega_1=0,0.4", "--seed", 1, "--json")
    on, off = (each["success"] for each in line.json["settings"])
    assert on > off + 0.3
    assert_refused(
        mqc("compile", *TINY, *SHORT, *PLACED, "--device", "weber", "--out", tmp_path), "results"
    )
    assert load_experiment(tmp_path).manifest.device == "willow_pink"
    assert_refused(mqc("analyse", tmp_path, tmp_path / "circuit.json"), "cirq.Results")
    (tmp_path / "parameters.json").write_text("{}")
    assert_refused(mqc("run", tmp_path), "alpha_1")


def test_a_folder_keeps_the_users_calibration_and_qubits(tmp_path):
    cirq.to_json(small_device_noise(readout_errors=[0.1, 0.2]), tmp_path / "today.json")
    options = ["--device", "willow_pink", "--device-noise", tmp_path / "today.json", *SHORT]
    options += [*PLACED, "--out", tmp_path / "job", "--json"]
    forecast = mqc("compile", *TINY, *options).json["forecast"]
    assert forecast["measured_success"] < forecast["success"] - 0.15
    (tmp_path / "today.json").unlink()
    found = mqc("run", tmp_path / "job", "--shots", 20000, "--seed", 1, "--json").json
    assert abs(found["success"] - forecast["measured_success"]) < 4 * found["success_stderr"]
    assert (
        abs(found["corrected_success"] - forecast["success"])
        < 4 * found["corrected_success_stderr"]
    )
    experiment = load_experiment(tmp_path / "job")
    assert experiment.circuit.all_qubits() == {*SQUARE[:3]}
    experiment.save(tmp_path / "job")
    assert_refused(mqc("run", tmp_path / "job", "--sweep", "tau_1=3,4"), "bound", "--free")
    (tmp_path / "job/device_noise.json").unlink()
    assert_refused(mqc("run", tmp_path / "job"), "device_noise.json")


def test_a_max_cut_compiles_in_one_command(tmp_path):
    cut = ["--expr", "abs(a-b) + abs(b-c) + abs(c-d) + abs(d-a)", "--maximize", "--thresholds", 3.5]
    cut += [word for name in "abcd" for word in ("--var", f"{name}=0:1")]
    compiled = mqc(
        "compile", *cut, *SHORT, "--device", "willow_pink", "--out", tmp_path, "--json"
    ).json
    assert (compiled["steps"][0]["threshold"], compiled["forecast"]["guessing"]) == (3.5, 1 / 8)
    found = mqc("run", tmp_path, "--seed", 1, "--json").json
    assert (found["maximum"], sorted(found["maximizers"])) == (4, [[0, 1, 0, 1], [1, 0, 1, 0]])
    assert found["success"] > 0.6
    assert "minimum" not in found
    [setting] = analyse_results(
        load_experiment(tmp_path), load_results(tmp_path / "results_1.json")
    ).settings
    assert setting.maximum == 4
    with pytest.raises(AttributeError, match=r"use \.maximum"):
        _ = setting.minimum


def test_categories_and_constraints_reach_the_analysis(tmp_path):
    (tmp_path / "t.csv").write_text("solvent,n,cost\nwater,1,3\nwater,2,0\nether,1,1\nether,2,2\n")
    table = ["--table", tmp_path / "t.csv", "--where", "n < 2", *PLACED, "--out", tmp_path]
    assert mqc("compile", *table, *SHORT, "--device", "willow_pink", "--json").json["reading"]
    found = mqc("run", tmp_path, "--seed", 1, "--json").json
    assert (found["minimum"], found["minimizers"]) == (1, [["ether", 1]])
    assert "solvent=ether, n=1" in mqc("analyse", tmp_path, tmp_path / "results_1.json").stdout


def test_a_version_1_folder_still_runs_and_saves_as_it_was(tmp_path):
    folder = shutil.copytree(STORED / "job", tmp_path / "job")
    found = mqc("run", folder, "--seed", 1, "--fold", "1,3,5", "--json").json
    assert abs(found["success"] - 0.9734254) < 4 * found["success_stderr"]
    experiment = load_experiment(folder)
    experiment.save(folder)
    assert "by guessing" in str(experiment)
    saved, stored = (read_json(each / "experiment.json") for each in (folder, STORED / "job"))
    assert saved == stored


def test_a_version_2_folder_still_runs_and_is_analysed(tmp_path):
    folder = shutil.copytree(STORED / "job_2", tmp_path / "job")
    stored = mqc("analyse", folder, folder / "results_1.json", "--json").json
    assert (stored["maximizers"], stored["engine"], stored["seed"]) == (
        [["ether", 2]],
        "density",
        1,
    )
    assert [(each["fold"], each["shots"]) for each in stored["folds"]] == [(1, 200), (3, 200)]
    found = mqc("run", folder, "--seed", 2, "--json").json
    forecast = load_experiment(folder).manifest.forecast.measured_success
    assert abs(found["success"] - forecast) < 4 * found["success_stderr"]


@pytest.mark.parametrize(
    ("name", "change", "words"),
    [
        ("experiment.json", {"version": 4}, "upgrade"),
        ("experiment.json", {"minimizers": [9]}, "minimizers"),
        ("experiment.json", {"probes": []}, "probes"),
        ("parameters.json", {"tau_1": 3.0}, "tau_1"),
    ],
)
def test_a_damaged_folder_is_refused(tmp_path, name, change, words):
    short().save(tmp_path)
    (tmp_path / name).write_text(json.dumps(json.loads((tmp_path / name).read_text()) | change))
    assert_refused(mqc("run", tmp_path), words)


def test_the_qubits_are_drawn_on_the_axes_given():
    axes = new_figure().subplots()
    assert short().plot(axes) is axes.figure
    assert sorted(text.get_text() for text in axes.texts) == ["p", "r0", "r1"]
