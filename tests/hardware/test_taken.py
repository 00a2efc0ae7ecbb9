"""Every stored shot says of which circuit it is, on which machine it was taken, and when."""

import json
import pickle
import shutil
from datetime import UTC, datetime, timedelta
from pathlib import Path

import cirq
import cirq_google
import pytest
import sympy
from hardware.cases import SQUARE, corner_problem, short, small_device_noise, two_slices
from hypothesis import given
from hypothesis import strategies as st
from support import assert_refused, mqc

from mqc_cirq import (
    InputError,
    analyse_results,
    build_jobs,
    compile_for_device,
    load_experiment,
    load_results,
    plan,
    run_experiment,
    save_results,
)
from mqc_cirq.hardware.taken import circuit_digest

STORED = Path(__file__).parents[1] / "stored"


def test_the_record_survives_a_file_and_cirq_still_reads_that(tmp_path):
    before = datetime.now(UTC)
    results = run_experiment(short(), cirq.Simulator(), shots=5, fold=[1, 3])
    path = save_results(results, tmp_path)
    low, high = records = [each.taken for each in load_results(path)]
    assert records == [each.taken for each in pickle.loads(pickle.dumps(results))]
    assert before <= low.time <= high.time <= datetime.now(UTC)
    assert low.circuit == low.compiled == high.compiled != high.circuit
    assert low.machine == {"kind": "simulator", "sampler": "Simulator", "noise": ["no noise"]}
    assert cirq.read_json(path) == results == cirq.read_json(json_text=cirq.to_json(results))
    assert "more than once" in analyse_results(short(), results * 2).warnings[0]


def test_another_circuits_shots_are_refused(tmp_path):
    for name, corner in ("ours", (1, 0)), ("theirs", (0, 1)):
        short(corner).save(tmp_path / name)
        assert mqc("run", tmp_path / name, "--fold", "1,3", "--twirl", 2).exit_code == 0
    ours, theirs = (tmp_path / name / "results_1.json" for name in ("ours", "theirs"))
    assert mqc("analyse", tmp_path / "ours", ours, "--json").json["success"] > 0.8
    assert_refused(mqc("analyse", tmp_path / "ours", ours, theirs), "4 of the 8", "another circuit")


def test_shots_under_another_calibration_are_a_warning(tmp_path):
    noise = small_device_noise(readout_errors=[0.03, 0.03])
    schedule, options = plan(corner_problem((1,))), {"qubits": SQUARE[:2]}
    own = compile_for_device(schedule, "willow_pink", device_noise=noise, **options)
    own.save(tmp_path)
    results = run_experiment(own, shots=50)
    assert not analyse_results(load_experiment(tmp_path), results).warnings
    [warning] = analyse_results(
        compile_for_device(schedule, "willow_pink", **options), results
    ).warnings
    assert "another calibration" in warning


def test_folds_that_were_taken_hours_apart_are_a_warning():
    low, high = run_experiment(short(), shots=50, fold=[1, 3])
    low.taken = low.taken.model_copy(update={"time": low.taken.time - timedelta(hours=2)})
    [warning] = analyse_results(short(), [low, high]).warnings
    assert "120 minutes apart" in warning


def test_stock_results_are_taken_and_doubted_only_far_below_the_forecast():
    def stock(experiment):
        return cirq.Simulator(seed=1).run(experiment.circuit, experiment.parameters, 200)

    found = analyse_results(short(), stock(short()))
    assert (found.warnings, found.machines, found.reused_jobs) == ((), (), 0)
    [warning] = analyse_results(short(), stock(short((0, 1)))).warnings
    assert "do not record their circuit" in warning


def test_a_queued_job_records_what_it_labels():
    sampler, (low, high) = cirq.Simulator(seed=1), build_jobs(short(), shots=50, fold=[1, 3])
    results = high.labelled(raw := sampler.run_sweep(high.circuit, high.sweep, high.shots), sampler)
    assert (results[0].taken.machine["sampler"], high.labelled(raw)[0].taken.machine) == (
        "Simulator",
        None,
    )
    assert not analyse_results(short(), results).warnings
    with pytest.raises(InputError, match="another circuit"):
        analyse_results(short((0, 1)), results)
    with pytest.raises(InputError, match="their own job"):
        low.labelled(results)
    unrecorded = cirq_google.EngineResult.from_result(results[0], job_id="a real job")
    assert "dropped their padding" in analyse_results(short(), unrecorded).warnings[0]


def test_stored_results_are_still_known_for_their_circuits(tmp_path):
    path = shutil.copy(STORED / "results_taken_1.json", tmp_path)
    found = analyse_results(load_experiment(STORED / "job_3"), load_results(path))
    assert (found.machines[0]["processor"], found.warnings) == ("willow_pink", ())
    for change, words in (
        ({"version": 2}, "upgrade"),
        ({"time": "noon"}, "time"),
        ({"machine": {"wraps": [{"wraps": 3}]}}, "wraps"),
    ):
        results = json.loads((STORED / "results_taken_1.json").read_text())
        results[0]["taken"] |= change
        Path(path).write_text(json.dumps(results))
        assert_refused(mqc("analyse", STORED / "job_3", path), "results_taken_1.json", words)


def test_a_circuit_keeps_its_digest_through_a_file():
    for experiment in (short(), two_slices(), short((1, 0), "rainbow")):
        again = cirq.read_json(json_text=cirq.to_json(experiment.circuit))
        assert circuit_digest(again) == circuit_digest(experiment.circuit)


@given(st.floats(-2, 2), st.floats(1e-7, 1), st.sampled_from([1, sympy.Symbol("omega_1")]))
def test_a_changed_pulse_changes_the_digest(x, change, factor):
    def digest_of(exponent, qubit=cirq.GridQubit(4, 5)):  # noqa: B008
        pulse = cirq.PhasedXZGate(x_exponent=exponent * factor, z_exponent=0, axis_phase_exponent=0)
        return circuit_digest(cirq.Circuit(pulse.on(qubit)))

    assert len({digest_of(x), digest_of(x + change), digest_of(x, cirq.GridQubit(5, 4))}) == 3
