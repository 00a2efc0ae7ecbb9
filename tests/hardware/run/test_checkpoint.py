"""No shot is lost, and none is paid for twice."""

import asyncio
import concurrent.futures
import json
import os
import shutil
import signal
import subprocess
import sys
from pathlib import Path

import cirq
import numpy as np
import pytest
from cirq_google.engine import engine_validator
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
    load_experiment,
    plan,
    run_experiment,
    run_scan,
    virtual_sampler,
)

STORED = Path(__file__).parents[2] / "stored"
LONE = plan(corner_problem((0,)))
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
    return calibrate_chain(short((0,)), sampler=sampler, shots=20, checkpoint=checkpoint)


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
    assert_resumes(lambda *given: call(*given).to_json(), tmp_path, [TimeoutError], jobs=[3])


@pytest.mark.parametrize("error", ERRORS)
def test_without_a_checkpoint_the_error_holds_the_earlier_results(error):
    with pytest.raises((error, InputError)) as failure:
        folded_run(Flaky(2, error), None)
    assert [result.params["fold"] for result in failure.value.results] == [1, 3]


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


def test_a_stored_checkpoint_still_answers(tmp_path):
    folder = shutil.copytree(STORED / "checkpoint_1", tmp_path / "kept")
    [result] = run_experiment(
        load_experiment(STORED / "job_3"), Flaky(0), shots=8, checkpoint=folder
    )
    assert np.shape(result.records["probe_1"]) == (8, 1, 1)


def test_what_cannot_be_kept_or_read_is_refused(tmp_path):
    job, folder = shutil.copytree(STORED / "job_3", tmp_path / "job"), tmp_path / "kept"
    run = ["run", job, "--shots", 10, "--checkpoint"]
    assert_refused(mqc(*run, job / "circuit.json"), "cannot make the folder")
    assert mqc(*run, folder, "--json").json == mqc(*run, folder, "--json").json
    [kept] = folder.glob("*_1.json")
    for damage in (kept.read_text()[:50], "[]", "[3]"):
        kept.write_text(damage)
        assert_refused(mqc(*run, folder), kept.name, "delete it")
    (folder / "checkpoint.json").write_text(json.dumps({"version": 2}))
    assert_refused(mqc(*run, folder), "upgrade")
    with pytest.raises(InputError, match="a sampler's jobs"):
        calibrate(LONE, 1, checkpoint=tmp_path / "engine", seed=1)
