"""Calibration recovers what was planted, and says so when it cannot."""

import functools
import json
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
from mqc_cirq.calibration.scans.settings import setting_of
from mqc_cirq.calibration.wording import clear_errors
from mqc_cirq.engines.registry import make_simulator
from mqc_cirq.errors import InputError
from mqc_cirq.shells.basis import Basis
from mqc_cirq.shells.noiseless import decay_probabilities, ideal_attempt
from mqc_cirq.shells.propagator import stacked


@functools.cache
def noiseless(step, seed, **options):
    return calibrate(small_schedule(**options), step, seed=seed)


@pytest.mark.parametrize("options", [{}, {"omega": 1.0}])
@pytest.mark.parametrize("step", [1, 2, 3])
def test_recovers_the_planned_values(step, options):
    schedule = small_schedule(**options)
    result, truth = noiseless(step, 1, **options), schedule.to_dict()["steps"][step - 1]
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
    shorter = [*SMALL[:-1], "2.5,0.5"]
    assert mqc("calibrate", *shorter, "--seed", 4, "--out", path, "--json").json["good"]
    applied = load_calibration(path).apply(small_schedule(thresholds=[2.5, 0.5]))
    assert applied.success_probability > 0.85
    with pytest.raises(InputError, match="another problem"):
        load_calibration(path).apply(small_schedule())


def test_adaptive_reaches_its_target_and_the_counts_refit():
    schedule = small_schedule()
    result = calibrate(schedule, 2, precision=(5e-4, 2e-3), seed=5)
    assert result.good
    assert result.energy.stderr <= 5e-4
    refit = fit_counts(schedule, 2, result.fit.counts)
    assert refit.energy.value == pytest.approx(result.energy.value, abs=2e-4)


def test_a_scan_runs_on_a_sampler():
    schedule = small_schedule()
    setting = replace(schedule.step(1), slices=2)
    [count] = run_scan(schedule, [setting], cirq.Simulator(seed=6), shots=2000)
    assert count.decays / count.shots == pytest.approx(ideal_attempt(setting)[0], abs=0.04)


def test_a_sampler_counts_only_the_shots_that_reach_the_step():
    schedule = plan(Problem.from_expression("x", ["x=0:3:4"]), thresholds=[1.5, 0.5], slices=2)
    [count] = run_scan(schedule, schedule.steps[1:], cirq.Simulator(seed=6), shots=2000)
    engine = make_simulator("shells", schedule.sets, None)
    for found, steps in (count.shots, schedule.steps[:1]), (count.decays, schedule.steps):
        p = engine.chain(steps, 1, 0, np.random.default_rng(0)).probability("heralded").value
        assert abs(found - 2000 * p) < 4 * np.sqrt(2000 * p * (1 - p))


def drawn(settings, line, shots):
    """Counts from a made-up line shape."""
    rng = np.random.default_rng(7)
    return [
        Count(p.omega, p.alpha, p.slices, shots, rng.binomial(shots, line(p))) for p in settings
    ]


def true_line(setting, detuning=0.0):
    return ideal_attempt(replace(setting, omega=setting.omega + detuning))[0]


@pytest.mark.parametrize(
    ("reason", "mend", "line", "below_the_line"),
    [
        ("peak at the edge", "widen the coarse scan to omega from", true_line, True),
        (
            "two peaks",
            "second line at omega",
            lambda p: max(true_line(p), 0.9 * true_line(p, 0.16)),
            False,
        ),
        ("too little contrast", "readout", lambda p: 0.4 + 0.1 * true_line(p), False),
        (
            "poor fit",
            "kind 'errors'",
            lambda p: true_line(p) * (1 - 0.4 * (p.slices % 3 == 0)),
            False,
        ),
    ],
)
def test_each_bad_verdict_names_its_cause(reason, mend, line, below_the_line):
    schedule = small_schedule()
    settings = [p for kind in ("coarse", "fine", "rabi") for p in build_scan(schedule, 2, kind)]
    settings = [p for p in settings[::2] if p.omega < schedule.step(2).omega or not below_the_line]
    result = fit_counts(schedule, 2, drawn(settings, line, np.int64(2000)))
    assert not result.good
    assert result.reason.startswith(reason)
    assert mend in result.reason
    assert json.loads(json.dumps(result.to_dict()))["shots"] == 2000 * len(settings)


def test_the_errors_cover_the_truth():
    schedule = small_schedule()
    truth, pulls = schedule.to_dict()["steps"][0], []
    for seed in range(12):
        result = noiseless(1, seed).to_dict()
        pulls += [
            (result[k]["value"] - truth[k]) / result[k]["stderr"] for k in ("energy", "overlap")
        ]
        pulls += [each["value"] / each["stderr"] for each in result["errors"].values()]
    assert len(pulls) == 84
    assert np.mean(np.abs(pulls) < 2) > 0.95 - 3 * np.sqrt(0.95 * 0.05 / 84)
    assert np.std(pulls) == pytest.approx(1, abs=3 / np.sqrt(2 * 84))


def test_more_shots_of_a_machine_outside_the_model_give_no_false_confidence():
    schedule = plan(Problem.from_expression("x", ["x=0:3"]))
    many, more = (
        calibrate(schedule, 1, device="willow_pink", shots=shots, seed=1) for shots in (3000, 30000)
    )
    for result in many, more:
        assert result.good
        assert "does not explain" in result.reason
        assert abs(result.marked.value - 1) < 3 * result.marked.stderr
        assert clear_errors(result.errors) == ["coupling_error"]
    assert more.marked.stderr > 0.7 * many.marked.stderr


def test_crosstalk_is_not_named_as_a_coherent_error_and_a_real_one_still_is():
    schedule = plan(Problem.from_expression("(x-1)^2+2*(y+1)^2", ["x=-2:1:4", "y=-2:1:4"]))
    for noise, named in [
        ("zz_crosstalk:angle=0.02", []),
        ("zz_crosstalk:angle=0.02+weight_error:epsilon=0.03", ["weight_error"]),
    ]:
        result = calibrate(schedule, 2, noise=noise, engine="qsim", seed=2)
        assert (len(result.errors), clear_errors(result.errors)) == (5, named)


def test_a_precision_that_the_model_cannot_give_is_refused_as_such():
    schedule = plan(Problem.from_expression("x", ["x=0:3"]))
    noise = {"noise": "random_detuning:sigma=0.05"}
    result = calibrate(schedule, 1, precision=(1e-5, 1e-5), seed=1, **noise)
    assert not result.good
    assert "more would not help" in result.reason


def test_counts_of_another_set_are_measured_and_said_to_differ_from_the_plan():
    schedule = small_schedule()
    settings = [setting_of(count, schedule.step(1)) for count in noiseless(1, 1).fit.counts]
    basis, rng = Basis(np.arange(2), np.array([12, 6])), np.random.default_rng(0)
    chances = decay_probabilities(basis, schedule.step(1), stacked(settings), basis.uniform)
    pairs = zip(noiseless(1, 1).fit.counts, rng.binomial(300, chances), strict=True)
    result = fit_counts(schedule, 1, [replace(count, decays=n) for count, n in pairs])
    assert abs(result.marked.value - 6) < 4 * result.marked.stderr < 0.5
    assert "where the plan has 9" in result.reason
    assert not result.errors


def test_a_line_outside_the_coarse_scan_is_followed():
    schedule = small_schedule()
    result = calibrate(schedule, 3, noise="detuning:delta=-0.25", seed=np.int64(1))
    wanted = schedule.step(3).omega + 0.25
    assert wanted > max(setting.omega for setting in build_scan(schedule, 3))
    assert (result.good, result.seed) == (True, 1)
    assert abs(result.omega.value - wanted) < 4 * result.omega.stderr


def test_a_pulse_is_calibrated_and_fits_no_other():
    shaped = small_schedule(pulse="shaped")
    result = calibrate(shaped, 2, noise="detuning:delta=0.05", seed=1)
    calibration = collect(shaped, [result])
    step = calibration.apply(shaped).step(2)
    assert abs(step.omega + 0.05 - shaped.step(2).omega) < 4 * result.omega.stderr
    assert (step.pulse, step.slices) == (shaped.step(2).pulse, shaped.step(2).slices)
    with pytest.raises(InputError, match="another pulse; plan with pulse='shaped'"):
        calibration.apply(small_schedule())


def test_a_failed_calibration_still_prints_its_object_and_its_picture(tmp_path):
    arguments = ["--noise", "bit_flip:p=0.5,on=probe", "--seed", 1, "--plot", tmp_path / "a.png"]
    found = mqc("calibrate", *SMALL, "--tune", *arguments, "--json").json
    assert (found["good"], found["tuning"]) == (False, None)
    assert found["steps"][0]["reason"].startswith("no peak")


@pytest.mark.parametrize(
    ("call", "words"),
    [
        (lambda s: calibrate("price", 1), "must be a Schedule"),
        (lambda s: calibrate(s, 1, precision=0.1), "two numbers"),
        (lambda s: calibrate(s, 1, precision=(0.1, 0)), "positive"),
        (lambda s: calibrate(s, 1, shots=2.5), "whole number"),
        (lambda s: calibrate(s, 1, sampler="qsim"), "must be a Sampler"),
        (lambda s: calibrate(s, 1, sampler=cirq.Simulator(), noise="reset:p=0.1"), "own noise"),
        (lambda s: calibrate_chain(s, max_shots=10**6), "a limit for"),
        (lambda s: calibrate_chain(s, tune=True, max_shots=100), r"at least \d+ shots"),
        (lambda s: calibrate_chain(s, tune=True, precision=(1, 1)), "own precision"),
        (lambda s: fit_counts(s, 1, "counts.csv"), "list of Counts"),
        (lambda s: Count("0.1", 1, 1, 10, 5), "give a number"),
        (lambda s: build_scan(s, 1, "fien"), "did you mean 'fine'"),
        (lambda s: run_scan(s, s.steps, cirq.Simulator()), "one step"),
    ],
)
def test_bad_arguments_are_refused(call, words):
    with pytest.raises(InputError, match=words):
        call(small_schedule())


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
    schedule = plan(Problem.from_expression("x", ["x=0:6:7"]), thresholds=[3.5, 0.5])
    result = calibrate(schedule, 1, noise=noise, engine=engine, seed=8, shots=100)
    truth = schedule.to_dict()
    assert (result.good, result.engine) == (True, engine)
    assert result.energy.value == pytest.approx(truth["steps"][0]["energy"], abs=0.003)
    assert result.overlap.value == pytest.approx(truth["steps"][0]["overlap"], abs=0.02)


def test_a_chain_that_prepares_its_own_states_undoes_a_detuning():
    schedule, noise = small_schedule(thresholds=[2.5, 0.5]), "detuning:delta=0.04"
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
