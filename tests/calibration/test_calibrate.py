"""Calibration recovers what was planted, and says so when it cannot."""

from dataclasses import replace

import cirq
import numpy as np
import pytest
from support import SMALL, mqc, small_schedule

from mqc_cirq import Count, Problem, build_scan, calibrate_chain, plan, run_scan
from mqc_cirq.calibration.calibrate import calibrate
from mqc_cirq.calibration.chain import load_calibration
from mqc_cirq.calibration.collect import collect
from mqc_cirq.calibration.queued import fit_counts
from mqc_cirq.engines.registry import make_simulator
from mqc_cirq.errors import InputError
from mqc_cirq.schedule.dynamics import ideal_attempt


@pytest.mark.parametrize("options", [{}, {"omega": 1.0}])
@pytest.mark.parametrize("step", [1, 2, 3])
def test_recovers_the_planned_values(step, options):
    schedule = small_schedule(**options)
    result, truth = calibrate(schedule, step, seed=1), schedule.to_dict()["steps"][step - 1]
    assert result.good, result.reason
    assert result.energy.value == pytest.approx(truth["energy"], abs=0.002)
    assert result.overlap.value == pytest.approx(truth["overlap"], abs=0.02)


def test_undoes_a_hidden_detuning():
    schedule = small_schedule()
    delta = 2.2 * schedule.step(2).coupling
    result = calibrate(schedule, 2, noise=f"detuning:delta={delta}", seed=2)
    before, after = (
        ideal_attempt(replace(step, omega=step.omega + delta))[0]
        for step in (schedule.step(2), collect(schedule, [result]).apply(schedule).step(2))
    )
    assert before < 0.3
    assert after > 0.9


def test_a_scrambled_probe_is_bad_and_is_refused():
    schedule = small_schedule()
    result = calibrate(schedule, 1, noise="depolarizing:p=0.75,on=probe", seed=3)
    assert result.reason.startswith("no peak")
    with pytest.raises(InputError, match="is bad"):
        collect(schedule, [result]).apply(schedule)


def test_a_saved_chain_fits_only_its_own_problem(tmp_path):
    path = tmp_path / "chain.json"
    assert mqc("calibrate", *SMALL, "--seed", 4, "--out", path, "--json").json["good"]
    assert load_calibration(path).apply(small_schedule()).success_probability > 0.85
    with pytest.raises(InputError, match="another problem"):
        load_calibration(path).apply(small_schedule(thresholds=[2.5, 0.5]))


def test_adaptive_reaches_its_target_and_the_counts_refit():
    schedule = small_schedule()
    result = calibrate(schedule, 2, precision=(5e-4, 2e-3), seed=5)
    assert result.good
    assert result.energy.stderr <= 5e-4
    refit = fit_counts(schedule, 2, result.fit.counts)
    assert refit.energy.value == pytest.approx(result.energy.value, abs=2e-4)


def test_a_scan_runs_on_a_sampler():
    schedule = small_schedule()
    probe = replace(schedule.step(1), slices=2)
    [count] = run_scan(schedule, [probe], cirq.Simulator(seed=6), shots=2000)
    assert count.decays / count.shots == pytest.approx(ideal_attempt(probe)[0], abs=0.04)


def drawn(probes, line, shots):
    """Counts from a made-up line shape."""
    rng = np.random.default_rng(7)
    return [Count(p.omega, p.alpha, p.slices, shots, rng.binomial(shots, line(p))) for p in probes]


def true_line(probe, detuning=0.0):
    return ideal_attempt(replace(probe, omega=probe.omega + detuning))[0]


@pytest.mark.parametrize(
    ("reason", "line", "below_the_line"),
    [
        ("peak at the edge", true_line, True),
        ("two peaks", lambda p: max(true_line(p), 0.9 * true_line(p, 0.16)), False),
        ("too little contrast", lambda p: 0.4 + 0.1 * true_line(p), False),
        ("poor fit", lambda p: true_line(p) * (1 - 0.4 * (p.slices % 3 == 0)), False),
    ],
)
def test_each_bad_verdict_names_its_cause(reason, line, below_the_line):
    schedule = small_schedule()
    probes = [p for kind in ("coarse", "fine", "rabi") for p in build_scan(schedule, 2, kind)]
    probes = [p for p in probes if p.omega < schedule.step(2).omega or not below_the_line]
    result = fit_counts(schedule, 2, drawn(probes, line, 2000))
    assert not result.good
    assert result.reason.startswith(reason)


def test_the_errors_cover_the_truth():
    schedule = small_schedule()
    truth, pulls = schedule.to_dict()["steps"][1], []
    for seed in range(40):
        result = calibrate(schedule, 2, seed=seed).to_dict()
        pulls += [
            (result[k]["value"] - truth[k]) / result[k]["stderr"] for k in ("energy", "overlap")
        ]
    assert np.mean(np.abs(pulls) < 2) > 0.95 - 3 * np.sqrt(0.95 * 0.05 / 80)
    assert np.std(pulls) == pytest.approx(1, abs=3 / np.sqrt(160))


@pytest.mark.parametrize(
    ("engine", "noise"),
    [
        ("qsim", "none"),
        ("fused", "depolarizing:p=3e-4"),
        ("density", "readout:p01=0.05,p10=0.1"),
        ("shells", "phase_damping:p=0.01,on=probe"),
    ],
)
def test_calibration_holds_on_each_engine(engine, noise):
    schedule = small_schedule()
    result, truth = calibrate(schedule, 1, noise=noise, engine=engine, seed=8), schedule.to_dict()
    assert (result.good, result.engine) == (True, engine)
    assert result.energy.value == pytest.approx(truth["steps"][0]["energy"], abs=0.003)
    assert result.overlap.value == pytest.approx(truth["steps"][0]["overlap"], abs=0.02)


def test_a_chain_that_prepares_its_own_states_undoes_a_detuning():
    schedule, noise = small_schedule(), "detuning:delta=0.04"
    chain = calibrate_chain(schedule, noise=noise, prepared=True, seed=9)
    engine, rng = make_simulator("shells", schedule.sets, noise), np.random.default_rng(0)
    before, after = (
        engine.chain(each.steps, 1, 0, rng).probability("success").value
        for each in (schedule, chain.apply(schedule))
    )
    assert before < 0.3
    assert after > 0.8


@pytest.mark.parametrize("engine", ["fused", "qsim"])
@pytest.mark.parametrize("noise", ["none", "depolarizing:p=0.004"])
def test_prepared_attempts_agree_between_engines(engine, noise):
    schedule, rng = small_schedule(), np.random.default_rng(10)
    exact, sampled = (
        make_simulator(name, schedule.sets, noise).count_decays(
            schedule.steps[2:], shots, rng, schedule.steps[:2]
        )[0]
        / shots
        for name, shots in (("density", 10**9), (engine, 400))
    )
    assert abs(sampled - exact) < 4 * np.sqrt(exact * (1 - exact) / 400)


def test_a_scan_on_a_virtual_device_finds_the_line():
    schedule = plan(Problem.from_expression("x", ["x=0:1:2"]))
    counts = run_scan(schedule, build_scan(schedule, 1, "fine")[::2], device="willow_pink", seed=1)
    found = fit_counts(schedule, 1, counts)
    rabi = build_scan(schedule, 1, "rabi", found)[:8]
    found = fit_counts(schedule, 1, counts + run_scan(schedule, rabi, device="willow_pink", seed=2))
    assert found.good, found.reason
    assert found.omega.value == pytest.approx(schedule.step(1).omega, abs=0.05)
