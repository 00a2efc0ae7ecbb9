"""No shot is lost, and none is paid for twice."""

import asyncio
import concurrent.futures
import json
import os
import shutil
import signal
import subprocess
import sys
import warnings
from datetime import UTC, datetime, timedelta
from pathlib import Path

import cirq
import cirq_google
import numpy as np
import pytest
from cirq_google.engine import (
    create_default_noisy_quantum_virtual_machine,
    create_noiseless_virtual_engine_from_latest_templates,
    engine_validator,
)
from cirq_google.engine.engine_client import EngineException
from google.api_core import exceptions
from hardware.cases import corner_problem, short, small_device_noise
from support import assert_refused, mqc

from mqc_cirq import (
    InputError,
    analyse_results,
    build_scan,
    calibrate,
    calibrate_chain,
    load_calibration,
    load_experiment,
    plan,
    run_experiment,
    run_scan,
    virtual_sampler,
)
from mqc_cirq.errors import Advice

STORED = Path(__file__).parents[2] / "stored"
LONE = plan(corner_problem((0,)))
pytestmark = pytest.mark.filterwarnings("ignore:.*came from the checkpoint")
ERRORS = [
    exceptions.ResourceExhausted,
    exceptions.Unauthenticated,
    exceptions.DeadlineExceeded,
    TimeoutError,
    concurrent.futures.CancelledError,
    asyncio.CancelledError,
    KeyboardInterrupt,
    EngineException,
    RuntimeError,
]


class Flaky(cirq.Sampler):
    """Records each job that it is sent, and fails at one. A job's shots depend on the job alone."""

    answers = {}  # noqa: RUF012

    def __init__(self, fail_at=None, error=TimeoutError):
        self.sent, self.fail_at, self.error = [], fail_at, error

    def run_sweep(self, program, params, repetitions=1):
        self.sent.append(job := (program.freeze(), repr(params), repetitions))
        if len(self.sent) - 1 == self.fail_at:
            raise self.error("the hour is over")
        if job not in self.answers:
            self.answers[job] = cirq.Simulator(seed=1).run_sweep(program, params, repetitions)
        return self.answers[job]


def folded_run(sampler, checkpoint):
    return run_experiment(short((0,)), sampler, shots=20, fold=[1, 3, 5], checkpoint=checkpoint)


def scan(sampler, checkpoint):
    return run_scan(LONE, build_scan(LONE, 1, "rabi")[:3], sampler, checkpoint=checkpoint)


def tuning(sampler, checkpoint):
    return measured(calibrate_chain(short((0,)), sampler=sampler, shots=20, checkpoint=checkpoint))


def measured(result):
    return result.to_dict() | {"reused_jobs": None}


def assert_resumes(call, folder, errors, jobs=None):
    whole = Flaky()
    expected = call(whole, folder / "whole")
    assert len(whole.sent) >= 3
    for job in jobs or range(len(whole.sent)):
        for k, error in enumerate(errors):
            first, second = Flaky(job, error), Flaky()
            with pytest.raises((error, InputError), match="hour is over"):
                call(first, folder / f"{job}_{k}")
            assert call(second, folder / f"{job}_{k}") == expected
            assert (first.sent, second.sent) == (whole.sent[: job + 1], whole.sent[job:])
    assert call(Flaky(0), folder / "whole") == expected


@pytest.mark.parametrize("call", [folded_run, scan])
def test_each_job_may_fail_with_each_error(call, tmp_path):
    assert_resumes(call, tmp_path, ERRORS)


def test_an_experiments_calibration_resumes_at_each_job(tmp_path):
    assert_resumes(tuning, tmp_path, [exceptions.ResourceExhausted, KeyboardInterrupt])


@pytest.mark.parametrize(
    "call",
    [
        lambda s, folder: calibrate(LONE, 1, sampler=s, checkpoint=folder),
        lambda s, folder: calibrate_chain(LONE, tune=True, sampler=s, checkpoint=folder),
    ],
)
def test_a_schedules_calibration_resumes(call, tmp_path):
    assert_resumes(lambda *given: measured(call(*given)), tmp_path, [TimeoutError], jobs=[3])


def test_an_error_of_the_engine_keeps_its_type_and_its_code():
    with pytest.raises(EngineException, match="refused a job: the hour") as failure:
        folded_run(Flaky(1, lambda text: EngineException(text, 429)), None)
    assert isinstance(failure.value, InputError)
    assert failure.value.code == 429


@pytest.mark.parametrize("error", ERRORS)
def test_without_a_checkpoint_the_error_holds_the_earlier_results(error):
    with pytest.raises((error, InputError)) as failure:
        folded_run(Flaky(2, error), None)
    assert [result.params["fold"] for result in failure.value.results] == [1, 3]
    with pytest.raises((error, InputError)) as failure:
        scan(Flaky(2, error), None)
    assert len(failure.value.results) == 2


KILLED = """
import os, signal, sys, cirq, mqc_cirq as mqc

class Killed(cirq.ZerosSampler):
    sent = 0
    def run_sweep(self, program, params, repetitions=1):
        if self.sent == job:
            os.kill(os.getpid(), signal.SIGKILL)
        self.sent += 1
        return super().run_sweep(program, params, repetitions)

experiment, run = mqc.load_experiment("job"), mqc.run_experiment
for job in range(3):
    if not os.fork():
        run(experiment, Killed(), shots=30, twirl=3, checkpoint=f"killed_{job}")
        os._exit(0)
    print(os.waitstatus_to_exitcode(os.wait()[1]), flush=True)
"""


@pytest.mark.skipif(not hasattr(os, "fork"), reason="it kills a forked process")
def test_a_kill_at_each_job_loses_only_that_job(tmp_path):
    """The killed run has the folder's circuit, another hash seed, and gauges with no seed given."""
    short().save(tmp_path / "job")
    environment = os.environ | {"PYTHONHASHSEED": "7"}
    ended = subprocess.check_output([sys.executable, "-c", KILLED], cwd=tmp_path, env=environment)
    assert list(map(int, ended.split())) == [-signal.SIGKILL] * 3
    for job in range(3):
        rest, folder = Flaky(), tmp_path / f"killed_{job}"
        results = run_experiment(short(), rest, shots=30, twirl=3, checkpoint=folder)
        assert len(rest.sent) == 3 - job
        zeros = [not result.records["register_0"].any() for result in results]
        assert zeros == [True] * job + [False] * (3 - job)


def test_another_circuit_setting_or_machine_is_never_reused(tmp_path):
    experiment, worse = short(), small_device_noise(t1_ns=1000)
    placed = load_experiment(STORED / "job_3")
    calls = [
        (experiment, Flaky(), {}),
        (short((0, 1)), Flaky(), {}),
        (experiment, Flaky(), {"shots": 11}),
        (experiment, Flaky(), {"sweep": {"omega_1": 1e-9}}),
        (experiment, cirq.Simulator(), {}),
        (experiment, cirq.Simulator(noise=cirq.bit_flip(0.1)), {}),
        (experiment, None, {"seed": 1}),
        (experiment, None, {"seed": 2}),
        (placed, virtual_sampler("willow_pink", 1), {}),
        (placed, virtual_sampler("willow_pink", 1, device_noise=worse), {}),
    ]
    for _ in range(2):
        for job, sampler, options in calls:
            run_experiment(job, sampler, checkpoint=tmp_path, **{"shots": 10} | options)
        assert len(list(tmp_path.glob("*_1.json"))) == len(calls)


def test_equal_parts_of_a_split_job_each_get_their_own_shots(tmp_path, monkeypatch):
    monkeypatch.setattr(engine_validator, "MAX_TOTAL_REPETITIONS", 10)
    first, second = Flaky(2), Flaky()
    with pytest.raises(TimeoutError):
        run_experiment(short(), first, shots=40, checkpoint=tmp_path)
    assert len(run_experiment(short(), second, shots=40, checkpoint=tmp_path)) == 4
    assert len(second.sent) == 2


def test_a_resumed_virtual_run_is_the_run_that_was_cut_short(tmp_path):
    options = {"shots": 200, "twirl": 3, "checkpoint": tmp_path}
    whole = run_experiment(short(), **options)
    last = max(tmp_path.glob("*_1.json"), key=lambda path: "job-3" in path.read_text())
    last.unlink()
    assert run_experiment(short(), **options) == whole
    assert not analyse_results(short(), whole).warnings


@pytest.mark.parametrize("version", [1, 2])
def test_a_stored_checkpoint_still_answers(tmp_path, version):
    folder = shutil.copytree(STORED / f"checkpoint_{version}", tmp_path / "kept")
    experiment, sampler = load_experiment(STORED / "job_3"), Flaky()
    for _ in range(2):
        with pytest.warns(Advice, match="1 of 1 job came") as caught:
            [result] = run_experiment(experiment, sampler, shots=8, checkpoint=folder)
        assert ("with no machine" in str(caught[0].message)) == (version == 1)
        run_experiment(experiment, sampler, shots=9, checkpoint=folder)
    assert np.shape(result.records["probe_1"]) == (8, 1, 1)
    assert [shots for *_, shots in sampler.sent] == [9]
    assert analyse_results(experiment, result).reused_jobs == 1


class Flipping(cirq.NoiseModel):
    def __init__(self, p):
        self.p = p

    def noisy_operation(self, op):
        return [op, cirq.bit_flip(self.p).on_each(op.qubits)]

    def __repr__(self):
        return "Flipping()"


def hidden_strength(p):
    class Hidden(cirq.NoiseModel):
        def noisy_operation(self, op):
            return [op, cirq.depolarize(p, 2).on(*op.qubits)] if op.gate == cirq.CZ else op

    return Hidden()


def cirqs_willow(noisy):
    if noisy:
        return create_default_noisy_quantum_virtual_machine("willow_pink").get_sampler(
            "willow_pink"
        )
    return create_noiseless_virtual_engine_from_latest_templates().get_sampler("willow_pink")


def snapshot(name, config="default"):
    return cirq_google.ProcessorSampler(
        processor=cirqs_willow(False).processor, snapshot_id=name, device_config_name=config
    )


class Drifting(cirq.Sampler):
    """Another sampler, with an error of ω that cannot be seen from outside."""

    shift = 0

    def __init__(self, inner):
        self.inner = inner

    def run_sweep(self, program, params, repetitions=1):
        shifted = [
            r.param_dict | {"omega_1": r["omega_1"] + self.shift} for r in cirq.to_resolvers(params)
        ]
        return self.inner.run_sweep(program, shifted, repetitions)


@pytest.mark.parametrize(
    "machine",
    [
        cirqs_willow,
        lambda k: Drifting(cirqs_willow(k)),
        lambda k: snapshot(f"day {k}"),
        lambda k: snapshot("monday", f"config {k}"),
        lambda k: cirq.DensityMatrixSimulator(noise=Flipping(0.01 + k * 1e-9)),
        lambda k: cirq.DensityMatrixSimulator(noise=hidden_strength(0.01 + k / 10)),
    ],
    ids=["noisy", "wrapped", "snapshot", "config", "strength", "closure"],
)
def test_a_machine_gets_its_own_shots_and_no_others(machine, tmp_path):
    runs = [
        run_experiment(short((0,)), machine(k), shots=5, checkpoint=tmp_path) for k in (0, 1, 1, 0)
    ]
    assert [run[0].taken.reused for run in runs] == [False, False, True, True]
    assert (runs[2], runs[3]) == (runs[1], runs[0])
    assert "different machines" in analyse_results(short((0,)), runs[:2]).warnings[-1]


def test_a_run_resumes_behind_a_further_wrapper(tmp_path):
    with pytest.raises(TimeoutError):
        folded_run(Flaky(2), tmp_path)
    with pytest.warns(Advice, match="2 of 3 jobs .* taken by a Flaky"):
        folded_run(Drifting(rest := Flaky()), tmp_path)
    assert len(rest.sent) == 1


def test_the_mornings_shots_are_never_the_afternoons_in_silence(tmp_path):
    experiment, sampler = short((0,)), Drifting(virtual_sampler("willow_pink", 1))
    options = {"sampler": sampler, "shots": 50, "checkpoint": tmp_path}
    with warnings.catch_warnings(action="error"):
        assert calibrate_chain(experiment, **options).to_dict()["reused_jobs"] == 0
    files = list(tmp_path.glob("job_*"))
    for path in files:
        results = json.loads(path.read_text())
        for each in results:
            each["taken"]["time"] = (datetime.now(UTC) - timedelta(hours=5)).isoformat()
        path.write_text(json.dumps(results))
    sampler.shift = 0.3
    with warnings.catch_warnings(record=True, action="default") as caught:
        _, again = (calibrate_chain(experiment, **options) for _ in range(2))
    words = f"{len(files)} of {len(files)} jobs came"
    assert [words in str(w.message) and "5 hours old" in str(w.message) for w in caught] == [
        True
    ] * 2
    again.save(tmp_path / "tuned.json")
    assert load_calibration(tmp_path / "tuned.json").reused_jobs == len(files)
    assert "Reused from a checkpoint" in str(again)


def test_the_commands_say_what_they_reused(tmp_path):
    job = shutil.copytree(STORED / "job_3", tmp_path / "job")
    step = ["calibrate", "--expr", "x", "--var", "x=0:1", "--step", 1, "--device", "willow_pink"]
    for command in (["run", job, "--fold", "1,3"], [*step, "--shots", 50]):
        first, second = (mqc(*command, "--checkpoint", tmp_path / "kept", "--json") for _ in "12")
        count = second.json["reused_jobs"]
        assert first.json | {"reused_jobs": count} == second.json != first.json
        assert "checkpoint" not in first.stderr
        assert f"Warning: {count} of {count} jobs" in second.stderr


def test_what_cannot_be_kept_or_read_is_refused(tmp_path):
    job, folder = shutil.copytree(STORED / "job_3", tmp_path / "job"), tmp_path / "kept"
    run = ["run", job, "--shots", 10, "--checkpoint"]
    assert_refused(mqc(*run, job / "circuit.json"), "cannot make the folder")
    first, again = (mqc(*run, folder, "--json").json for _ in range(2))
    assert again == first | {"reused_jobs": 1}
    [kept] = folder.glob("*_1.json")
    for damage in (kept.read_text()[:50], "[]", "[3]"):
        kept.write_text(damage)
        assert_refused(mqc(*run, folder), kept.name, "delete it")
    (folder / "checkpoint.json").write_text(json.dumps({"version": 9}))
    assert_refused(mqc(*run, folder), "upgrade")
    with pytest.raises(InputError, match="a sampler's jobs"):
        calibrate(LONE, 1, checkpoint=tmp_path / "engine", seed=1)
