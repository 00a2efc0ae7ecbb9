"""The error budget of a compiled circuit, against density matrices."""

from dataclasses import replace

import cirq
import pytest
from hardware.cases import SHORT, SQUARE, corner_problem, short, small_device_noise, success_by_cirq
from support import assert_refused, mqc

from mqc_cirq import (
    Problem,
    Sensitivity,
    compile_for_device,
    decay,
    device_noise,
    plan,
    sensitivity,
)
from mqc_cirq.results.plotting import new_figure

CLEAN = small_device_noise(
    t1_ns=1e16,
    tphi_ns=1e16,
    gate_pauli_errors=0,
    readout_errors=[1e-14, 1e-14],
    fsim_errors=cirq.PhasedFSimGate(0),
)
WEAK = CLEAN.with_params(
    t1_ns=7e7, tphi_ns=5e7, gate_pauli_errors=4e-6, readout_errors=[1e-5, 4e-5]
)
A, B = SQUARE[:2]
PAIR = [cirq.OpIdentifier(cirq.CZPowGate, *pair) for pair in ((A, B), (B, A))]


def under(noise, schedule=None, qubits=SQUARE[:3], **options):
    schedule = schedule or plan(corner_problem((1, 0)), pulse="shaped")
    return compile_for_device(schedule, "willow_pink", device_noise=noise, qubits=qubits, **options)


@pytest.mark.parametrize(
    ("change", "kind", "qubits", "coupler"),
    [
        ({"t1_ns": {B: 1e7}}, "relaxation", [1], None),
        ({"gate_pauli_errors": dict.fromkeys(PAIR, 1e-5)}, "two_qubit_gates", [0, 1], "4_5-4_6"),
        (
            {"fsim_errors": {PAIR[0]: cirq.PhasedFSimGate(1e-4)}},
            "two_qubit_gates",
            [0, 1],
            "4_5-4_6",
        ),
    ],
)
def test_one_fault_is_found_where_it_is_and_costs_what_cirq_says(change, kind, qubits, coupler):
    experiment = under(CLEAN.with_params(**change), tune=False, **SHORT)
    found, ideal = (
        sensitivity(experiment),
        success_by_cirq(under(CLEAN, tune=False, **SHORT), noisy=True),
    )
    loss = ideal - success_by_cirq(experiment, noisy=True)
    assert found.ideal == pytest.approx(ideal)
    assert found.by("kind")[kind] == pytest.approx(loss, rel=2e-3)
    assert found.by("coupler")[coupler] == pytest.approx(loss, rel=2e-3)
    assert sum(found.by("qubit")[k] for k in qubits) == pytest.approx(loss, rel=2e-3)


@pytest.mark.parametrize(
    "options",
    [
        {"form": "reused_probe"},
        {"form": "fresh_probes", "qubits": SQUARE, "decouple": True},
        {"schedule": plan(Problem.from_expression("abs(x-1)", ["x=0:2"]), thresholds=[0.5])},
    ],
)
def test_weak_noise_costs_what_the_density_matrix_says(options):
    two = plan(corner_problem((1, 0)), thresholds=[1.5, 0.5], slices=2)
    found = sensitivity(under(WEAK, **{"schedule": two, "tune": False} | options))
    assert found.loss == pytest.approx(found.forecast_loss, rel=2e-3)
    assert {*found.by("kind")} == {"relaxation", "readout", "one_qubit_gates", "two_qubit_gates"}


def test_the_budget_is_of_the_values_that_will_run():
    experiment = short()
    detuned = replace(experiment, parameters=experiment.parameters | {"omega_1": 0.4})
    found = sensitivity(detuned)
    assert found.ideal == pytest.approx(success_by_cirq(detuned), abs=1e-5)
    assert (found.ideal < 0.8, found.forecast_loss) == (True, None)


def test_the_command_prints_and_draws_the_devices_own_qubits(tmp_path):
    short().save(tmp_path)
    printed = mqc("sensitivity", "--experiment", tmp_path, "--json").json
    found, about = Sensitivity.from_dict(printed), short().manifest
    assert found.device_qubits == tuple(x.qubit for x in (*about.probes, *about.register_qubits))
    assert found.forecast_loss < found.loss < 1.1 * found.forecast_loss
    assert "{}_{} (probe)".format(*about.probes[0].qubit) in str(found) and not printed["notes"]
    axes = new_figure().subplots()
    assert found.plot(axes) is axes.figure
    drawn = sum(float(text.get_text().split()[-1]) for text in axes.texts)
    assert drawn == pytest.approx(found.loss, rel=0.05)
    for more in (["--noise", "weber"], ["--step", 1], ["--pulse", "shaped"]):
        assert_refused(mqc("sensitivity", "--experiment", tmp_path, *more), f"drop {more[0]}")
    assert_refused(mqc("sensitivity", "price"), "--noise")


def test_a_device_as_noise_says_that_it_is_the_plain_circuit():
    schedule = plan(corner_problem((1,)))
    for noise, notes in (("willow_pink", 1), (device_noise(WEAK), 1), ("bit_flip:p=1e-4", 0)):
        for found in (sensitivity(schedule, noise), decay(schedule, 1, noise, engine="density")):
            assert str(found).count("plain circuit") == len(found.to_dict()["notes"]) == notes
