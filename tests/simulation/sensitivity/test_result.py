"""The command, and the result's tables, JSON and picture."""

import json
import subprocess
import sys

import numpy as np
import pytest
from matplotlib.figure import Figure
from support import SMALL, assert_refused, mqc, small_schedule

from mqc_cirq import InputError, Problem, Sensitivity, calibrate, plan, sensitivity
from mqc_cirq.calibration.collect import collect
from mqc_cirq.programs.kraus import Kraus
from mqc_cirq.simulation.sensitivity.generators import logarithm

NOISE = "depolarizing:p=1e-4+global_depolarizing:p=1e-4+detuning:delta=1e-3"


@pytest.fixture(scope="module")
def found():
    return sensitivity(small_schedule(), NOISE)


def test_the_json_adds_up_and_reads_back(found):
    printed = mqc("sensitivity", *SMALL, "--noise", NOISE, "--json").json
    assert printed["loss"] == pytest.approx(sum(each["loss"] for each in printed["contributions"]))
    assert printed["loss"] == pytest.approx(printed["first_order"] + printed["second_order"])
    assert printed["loss"] == pytest.approx(sum(printed["kinds"].values()))
    where = {(each["model"], each["qubit"], each["order"]) for each in printed["contributions"]}
    assert {("depolarizing", 5, 1), ("global_depolarizing", None, 1), ("detuning", 0, 2)} < where
    register = ["x bit 2", "x bit 1", "x bit 0", "y bit 1", "y bit 0"]
    assert printed["qubit_names"] == ["probe", *register]
    assert Sensitivity.from_dict(printed).to_dict() == printed
    assert Sensitivity.from_dict(json.loads(json.dumps(found.to_dict()))) == found


@pytest.mark.parametrize(
    ("change", "words"),
    [({"version": 2}, "upgrade"), ({"contributions": [{"loss": 1}]}, "damaged")],
)
def test_other_objects_are_not_read(found, change, words):
    with pytest.raises(InputError, match=words):
        Sensitivity.from_dict(found.to_dict() | change)


def test_the_tables_name_the_order_and_warn_of_a_large_loss():
    weak = mqc("sensitivity", *SMALL, "--noise", NOISE).stdout
    assert all(words in weak for words in ("second order", "y bit 0 (5)", "whole circuit"))
    strong = mqc("sensitivity", *SMALL, "--noise", "bit_flip:p=0.05", "--step", 2).stdout
    assert ("too large" in weak, "too large" in strong, "step 2" in strong) == (False, True, True)


def test_the_heat_map_holds_the_contributions(found):
    figure = Figure()
    ax = figure.subplots()
    assert found.plot(ax) is figure
    cells = ax.images[0].get_array()
    by_qubit, by_step = found.by("qubit"), found.by("step")
    assert np.allclose(cells.sum(axis=1), [by_qubit[qubit] for qubit in (*range(6), None)])
    assert np.allclose(cells.sum(axis=0), [by_step[step] for step in (1, 2, 3)])
    assert ax.get_yticklabels()[1].get_text() == "x bit 2 (1)"


@pytest.mark.parametrize("noise", ["bit_flip:p=0", "zz_crosstalk:angle=1e-3", "readout:p=0.1"])
def test_names_stay_text_whatever_the_signs_of_the_losses(noise, tmp_path):
    table = tmp_path / "table.csv"
    table.write_text("$\\bad{$<b>,cost\n0,3\n1,0\n2,1\n3,5\n4,7\n")
    found = sensitivity(plan(Problem.from_table(table)), noise)
    found.plot().savefig(tmp_path / "map.png", dpi=30)
    assert "&lt;b&gt; bit 2" in found._repr_html_()
    assert found.to_dict()["reading"] == Problem.from_table(table).reading.to_dict() != {}


def test_a_calibration_is_applied(tmp_path):
    schedule, error = small_schedule(), "detuning:delta=0.04"
    calibration = collect(schedule, [calibrate(schedule, 1, noise=error, seed=1)])
    calibration.save(tmp_path / "chain.json")
    arguments = ["--noise", "bit_flip:p=1e-4", "--calibration", tmp_path / "chain.json", "--json"]
    printed = mqc("sensitivity", *SMALL, *arguments).json
    assert printed["loss"] == sensitivity(calibration.apply(schedule), "bit_flip:p=1e-4").loss
    assert printed["ideal"] < 0.9 * sensitivity(schedule, "bit_flip:p=1e-4").ideal


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ([], "--noise"),
        (["--noise", "none"], "no noise"),
        (["--noise", NOISE, "--step", 4], "no step 4"),
        (["--noise", "bit_flip:on=6,p=0.1"], "qubit 6"),
        (["--noise", NOISE, "--plot", "map.txt"], ".png"),
        (["--noise", "detuning:delta=1e-3", "--slices", 10**13], "hours"),
    ],
)
def test_bad_input_is_refused(arguments, words):
    assert_refused(mqc("sensitivity", *SMALL, *arguments), words)


def test_wrong_types_are_refused(found):
    for call in (
        lambda: sensitivity("price", NOISE),
        lambda: found.by("qubits"),
        lambda: found.plot(1),
    ):
        with pytest.raises(InputError):
            call()


def test_it_starts_without_the_slow_imports():
    script = (
        "import sys; from mqc_cirq.cli import mqc; mqc.main(standalone_mode=False);"
        "assert not {'cirq', 'numba', 'matplotlib', 'scipy'} & set(sys.modules)"
    )
    command = [sys.executable, "-c", script, "sensitivity", *SMALL, "--noise", NOISE]
    subprocess.run(command, check=True, capture_output=True)


@pytest.mark.parametrize(
    "noise",
    [
        "phase_damping:p={}",
        "amplitude_damping:p={}",
        "thermal:t1=1,t2=1,duration={}",
        "readout:p={}",
    ],
)
def test_the_weakest_noise_loses_in_proportion(noise):
    rates = [
        sensitivity(small_schedule(), noise.format(p)).loss / p for p in (1e-9, 1e-16, 1e-18, 1e-40)
    ]
    assert rates[0] > 1
    assert rates == pytest.approx([rates[0]] * 4, rel=1e-6)


def test_the_logarithm_of_a_weak_channel_keeps_its_digits():
    weak, weaker = (logarithm(Kraus.named("amplitude_damp", p)) / p for p in (1e-6, 1e-18))
    assert weaker == pytest.approx(weak, abs=1e-5)
