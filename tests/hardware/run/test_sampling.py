"""The virtual machine, and jobs for a real engine."""

import os
import pickle
import subprocess
from dataclasses import replace
from functools import partial

import cirq
import cirq_google
import numpy as np
import pytest
from cirq_google.engine import engine_validator
from hardware.cases import SQUARE, corner_problem, short, small_device_noise, two_slices, two_steps
from support import COMMAND, mqc

from mqc_cirq import (
    InputError,
    analyse_results,
    build_jobs,
    build_scan,
    calibrate,
    calibrate_chain,
    load_results,
    plan,
    run_experiment,
    run_scan,
    save_results,
    virtual_sampler,
)
from mqc_cirq.errors import Advice
from mqc_cirq.provenance import VERSION


class Queue(cirq.Sampler):
    """Checks a job as Google's engine does, and fails after `most` of them."""

    def __init__(self, most=99):
        self.jobs, self.most = [], most

    def run_sweep(self, program, params, repetitions=1):
        limit = engine_validator.MAX_TOTAL_REPETITIONS
        engine_validator.validate_for_engine(
            [program], [params], repetitions, max_repetitions=limit
        )
        cirq_google.api.v2.sweep_to_proto(params)
        if len(self.jobs) == self.most:
            raise RuntimeError("the reservation has ended")
        self.jobs.append((len(params), repetitions))
        results = cirq.ZerosSampler().run_sweep(program, params, repetitions)
        job_id = f"job {len(self.jobs)}"
        return [cirq_google.EngineResult.from_result(each, job_id=job_id) for each in results]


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


def test_both_engines_and_googles_own_machine_agree_with_the_forecast():
    experiment, shots = two_slices(), 800
    google = cirq_google.engine.create_default_noisy_quantum_virtual_machine("willow_pink", seed=1)
    for options in (
        {"engine": "density"},
        {"engine": "qsim"},
        {"sampler": google.get_sampler("willow_pink")},
    ):
        found = analyse_results(
            experiment, run_experiment(experiment, shots=shots, seed=1, **options)
        )
        assert found.engine == options.get("engine", "external")
        success = found.settings[0].success.raw
        assert (
            abs(success.value - experiment.manifest.forecast.measured_success) < 4 * success.stderr
        )


@pytest.mark.parametrize("engine", ["density", "qsim"])
def test_the_virtual_machine_runs_any_circuit_that_the_device_takes(engine):
    a, b = SQUARE[:2]
    noise = small_device_noise(t1_ns=1e12, tphi_ns=1e12, gate_pauli_errors=0, readout_errors=[0, 0])
    sampler = virtual_sampler("willow_pink", 1, device_noise=noise, engine=engine)
    flip = cirq.CircuitOperation(cirq.FrozenCircuit(cirq.X(a), cirq.measure(b, a, key="m")))
    circuit = cirq.Circuit(
        flip.repeat(2, use_repetition_ids=False), cirq.measure(a, b, key="n", invert_mask=(True,))
    )
    records = sampler.run(circuit, repetitions=3).records
    assert records["m"].tolist() == [[[0, 1], [0, 0]]] * 3
    assert records["n"].tolist() == [[[1, 0]]] * 3
    for wrong, words in (
        (cirq.Circuit(cirq.CZ(a, SQUARE[3]), cirq.measure(a)), "refuses"),
        (cirq.Circuit(cirq.measure(cirq.GridQubit(7, 7))), "no calibration"),
        (cirq.Circuit(cirq.X(a)), "measurements"),
    ):
        with pytest.raises(InputError, match=words):
            sampler.run(wrong)


def test_a_run_records_its_seed_and_a_pickled_sampler_carries_on():
    experiment = short()
    first = run_experiment(experiment, shots=np.int32(50), twirl=2)
    found = analyse_results(experiment, first)
    assert found.package_version == VERSION
    assert run_experiment(experiment, shots=50, twirl=2, seed=np.uint64(found.seed)) == first
    sampler = virtual_sampler(experiment.processor, 3)
    earlier = run_experiment(experiment, sampler)
    copy = pickle.loads(pickle.dumps(sampler))
    assert run_experiment(experiment, copy) == run_experiment(experiment, sampler) != earlier


def test_a_seeded_run_does_not_depend_on_the_hash_seed(tmp_path):
    short().save(tmp_path)
    arguments = ["run", tmp_path, "--seed", "1", "--shots", "200", "--engine", "qsim"]
    other = {"PYTHONHASHSEED": "2" if os.environ.get("PYTHONHASHSEED") == "1" else "1"}
    subprocess.run([*COMMAND, *arguments], env=os.environ | other, check=True, capture_output=True)
    assert mqc(*arguments).exit_code == 0
    assert load_results(tmp_path / "results_1.json") == load_results(tmp_path / "results_2.json")


def test_shots_are_split_within_the_limit_and_keep_their_jobs(monkeypatch, tmp_path):
    monkeypatch.setattr(engine_validator, "MAX_TOTAL_REPETITIONS", 100)
    experiment, queue = short(), Queue()
    sweep = experiment.sweep(omega_1=[0.1, 0.2, 0.3])
    run_experiment(experiment, queue, shots=40, sweep=sweep)
    assert queue.jobs == [(2, 40), (1, 40)]
    results = load_results(
        save_results(run_experiment(experiment, Queue(), shots=205, sweep=sweep), tmp_path)
    )
    found = analyse_results(experiment, results)
    assert [setting.shots for setting in found.settings] == [205] * 3
    assert found.job_ids == tuple(f"job {k}" for k in range(1, 10))
    with pytest.raises(InputError, match="reservation") as failure:
        run_experiment(experiment, Queue(most=2), shots=300)
    assert [result.job_id for result in failure.value.results] == ["job 1", "job 2"]


def test_saved_results_are_cirqs_own_and_keep_their_job_ids(tmp_path):
    experiment = short()
    results = run_experiment(experiment, shots=5) + run_experiment(experiment, cirq.ZerosSampler())
    path = save_results(results, tmp_path)
    [core] = [each for each in cirq.DEFAULT_RESOLVERS if each("ResultDict")]
    assert core("cirq.google.EngineResult") is None
    stock = cirq.read_json(path, resolvers=[core])
    assert stock == [cirq.ResultDict(params=each.params, records=each.records) for each in results]
    assert [each.params.param_dict for each in stock] == [experiment.parameters] * 2
    assert load_results(path) == results
    assert load_results(path)[0].job_id == results[0].job_id


def test_a_job_that_is_too_long_or_too_large_is_never_sent(monkeypatch):
    experiment, queue = short(), Queue()
    with pytest.raises(InputError, match=r"moments.*10000.*fold"):
        run_experiment(experiment, queue, fold=[1, 421])
    monkeypatch.setattr(engine_validator, "MAX_MESSAGE_SIZE", 100)
    with pytest.raises(InputError, match="MB"):
        run_experiment(experiment, queue)
    assert not queue.jobs
    deep = replace(experiment, manifest=experiment.manifest.model_copy(update={"depth": 10001}))
    assert "only a simulator" in deep.warnings[0]


def test_a_fold_that_lasts_too_long_is_refused_before_the_low_ones_are_paid_for():
    experiment, queue = short(), Queue()
    for send in (partial(run_experiment, experiment, queue), partial(build_jobs, experiment)):
        with pytest.raises(InputError, match=r"fold 61 .* 40 µs.*lower `fold`"):
            send(fold=[1, 3, 61])
    assert not queue.jobs
    with pytest.warns(Advice, match="fold 61 .* 40 µs"):
        run_experiment(experiment, fold=[1, 61], shots=5)


def test_scans_are_checked_and_split_as_runs_are(monkeypatch):
    monkeypatch.setattr(engine_validator, "MAX_TOTAL_REPETITIONS", 100)
    schedule, queue = plan(corner_problem((0,))), Queue()
    scan = build_scan(schedule, 1, "fine")[:3]
    counts = run_scan(schedule, scan, queue, device="willow_pink", shots=150)
    assert queue.jobs == [(1, 75)] * 6
    assert [(count.shots, count.decays) for count in counts] == [(150, 150)] * 3
    monkeypatch.setattr(engine_validator, "MAX_MOMENTS", 200)
    lengths, queue = [replace(scan[0], slices=n) for n in (1, 50)], Queue()
    with pytest.raises(InputError, match="moments"):
        run_scan(schedule, lengths, queue, device="willow_pink")
    assert not queue.jobs


def test_scans_that_will_last_too_long_are_known_before_the_first_job():
    class Service:
        def run_sweep_async(self, **job):
            pytest.fail("a job was sent")

    schedule = plan(corner_problem((1, 0, 1)), thresholds=[0.5])
    real = cirq_google.ProcessorSampler(processor=Service())
    with pytest.warns(UserWarning, match="over 40 µs"):
        for call in (partial(calibrate, schedule, 1), partial(calibrate_chain, schedule)):
            with pytest.raises(InputError, match=r"scan's circuit lasts .* compile the schedule"):
                call(sampler=real, device="willow_pink")
    with pytest.warns(UserWarning, match="over 40 µs"), pytest.raises(InputError, match="ended"):
        calibrate(schedule, 1, sampler=Queue(most=0), device="willow_pink")


def test_the_folds_take_turns():
    jobs = build_jobs(short(), shots=10, fold=[1, 3], twirl=3, seed=1)
    assert [(job.labels["fold"], job.shots) for job in jobs] == [
        (k, n) for n in (3, 3, 4) for k in (1, 3)
    ]
    assert len({job.labels["gauge"] for job in jobs}) == 6


def test_a_sampler_that_loses_a_setting_is_refused():
    class Short(cirq.ZerosSampler):
        def run_sweep(self, program, params, repetitions=1):
            return super().run_sweep(program, params, repetitions)[1:]

    with pytest.raises(InputError, match="1 results for a sweep of 2"):
        run_experiment(short(), Short(), sweep="omega_1=0,1")


def test_a_sampler_that_loses_shots_is_a_warning():
    class Half(cirq.ZerosSampler):
        def run_sweep(self, program, params, repetitions=1):
            return super().run_sweep(program, params, repetitions // 2)

    with pytest.warns(Advice, match="5 shots where 10"):
        run_experiment(short(), Half(), shots=10)


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"sweep": cirq.Points("tau_1", [3])}, "was bound"),
        ({"sweep": cirq.Points("omega_2", [3])}, "unknown symbol 'omega_2'"),
        ({"sweep": {"omega_1": np.nan}}, "finite"),
        ({"sweep": "omega_1"}, "cannot read the sweep"),
        ({"sweep": cirq.Points("omega_1", [])}, "0 points"),
        ({"shots": 1.5}, "whole number"),
        ({"seed": -1}, "seed"),
        ({"fold": [1, 2]}, "odd"),
        ({"fold": "1,3"}, "whole number"),
        ({"twirl": 5, "shots": 4}, "cannot share"),
        ({"sampler": "willow_pink"}, "Sampler"),
        ({"sampler": cirq.Simulator(), "engine": "qsim"}, "virtual machine"),
        ({"engine": "shells"}, "density"),
        ({"shots": 10**12}, "too large"),
    ],
)
def test_what_cannot_be_run_is_refused(options, words):
    with pytest.raises(InputError, match=words):
        run_experiment(short(), **options)
