"""Settings that were planned for one set of sizes, run on another."""

import math
from dataclasses import replace

import cirq
import networkx
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from support import SMALL, assert_refused, small_schedule, write_study
from support import mqc as command

import mqc_cirq as mqc
from mqc_cirq.schedule.chain import resolve_chain
from mqc_cirq.schedule.options import ScheduleOptions
from mqc_cirq.schedule.plan import grover_schedule
from mqc_cirq.sets.sampled import SIZES_AS_EXACT
from mqc_cirq.sets.table import TableSets
from mqc_cirq.shells.noiseless import forecast_pass, success_on_sizes
from mqc_cirq.shells.step import on_sizes

RING = mqc.Problem.from_graph(networkx.cycle_graph(40))
RING_OPTIONS = {"sets": "sampled", "seed": 2, "attempts": 1, "thresholds": range(23, 40, 2)}
RING_SIZES = [2**40] + [
    sum(2 * math.comb(40, cut) for cut in range(d + 1, 41, 2)) for d in range(23, 40, 2)
]
SLOPE = mqc.Problem.from_expression("x", ["x=0:15"])


def true_success(schedule, sizes):
    return forecast_pass(on_sizes(schedule.steps, sizes), schedule.options.attempts).success


@given(
    st.lists(st.floats(0.6, 1.4), min_size=3, max_size=3),
    st.sampled_from(["flat", "shaped"]),
    st.integers(1, 3),
)
def test_three_shells_a_step_give_the_success_on_all_shells(factors, pulse, attempts):
    steps = resolve_chain([500, 100, 20, 3], ScheduleOptions(pulse=pulse))
    sizes = [500, *np.multiply([100, 20, 3], factors)]
    [found] = success_on_sizes(steps, np.array([sizes]), attempts)
    assert found == pytest.approx(forecast_pass(on_sizes(steps, sizes), attempts).success)


def test_the_ring_is_not_called_exact_and_the_remedies_are_named():
    schedule = mqc.plan(RING, **RING_OPTIONS)
    likely = schedule.to_dict()["success_with_size_errors"]
    assert likely["low"] < true_success(schedule, RING_SIZES) < schedule.success_probability - 0.3
    assert likely["low"] < likely["median"] < 0.1
    [warning] = schedule.warnings
    assert all(remedy in warning for remedy in ("robust", "--walkers", "calibration"))
    assert "(exact" not in str(schedule)
    assert mqc.Schedule.from_dict(schedule.to_dict()).success_with_size_errors.low == likely["low"]


def test_robust_pulses_on_the_ring_have_a_high_bound_that_holds():
    schedule = mqc.plan(RING, pulse="robust", **RING_OPTIONS)
    assert 0.9 < schedule.success_with_size_errors.low < true_success(schedule, RING_SIZES)
    assert not schedule.warnings
    factors = np.random.default_rng(0).uniform(0.75, 1.25, (300, len(RING_SIZES)))
    factors[:, 0] = 1
    assert success_on_sizes(schedule.steps, factors * schedule.sets.sizes, 1).min() > 0.85


def test_the_lower_bound_holds_19_times_in_20_and_the_median_half_the_time():
    problem = mqc.Problem.from_expression("x^2 + 2*y^2 + sin(5*x*y)", ["x=-2:3:300", "y=-2:2:200"])
    options, runs = {"thresholds": [5, 1, -0.1], "attempts": 1, "walkers": 160}, 60
    sizes = TableSets(problem, (5, 1, -0.1), "include").sizes
    plans = [mqc.plan(problem, sets="sampled", seed=seed, **options) for seed in range(runs)]
    found = np.array(
        [
            [true_success(each, sizes), *vars(each.success_with_size_errors).values()]
            for each in plans
        ]
    )
    over_median, over_low = (found[:, :1] >= found[:, 1:]).mean(axis=0)
    assert over_low > 0.95 - 3 * math.sqrt(0.95 * 0.05 / runs)
    assert abs(over_median - 0.5) < 3 * math.sqrt(0.25 / runs)


def test_a_table_has_no_range():
    assert small_schedule().to_dict()["success_with_size_errors"] is None


def test_every_other_result_says_that_it_takes_the_sizes_as_exact(tmp_path):
    schedule = mqc.plan(SLOPE, sets="sampled", walkers=200, seed=1)
    study = write_study(tmp_path, 'engine = "twirled"\nsteps = 1', schedule='sets = "sampled"')
    results = [
        mqc.decay(schedule, 1, engine="shells"),
        mqc.sensitivity(schedule, "depolarizing:p=1e-6"),
        mqc.resources(schedule),
        mqc.calibrate(schedule, 1, seed=1),
        mqc.run_study(study, tmp_path / "db"),
        mqc.export_study(tmp_path / "db"),
    ]
    assert [str(each).count(SIZES_AS_EXACT) for each in (schedule, *results)] == [0] + [1] * 6
    assert results[0].to_dict()["reading"]["assumes"] == SIZES_AS_EXACT


@pytest.mark.parametrize("options", [{}, {"pulse": "shaped"}, {"weights": "paper", "slices": 30}])
def test_a_size_error_gives_the_settings_of_other_sizes_on_the_true_sets(options):
    wrong = mqc.plan(SLOPE, thresholds=[3.5, 0.5], size_error=1, attempts=1, **options)
    doubled = mqc.plan(SLOPE, thresholds=[7.5, 1.5], **options)
    assert [s.segments for s in wrong.steps] == [s.segments for s in doubled.steps]
    steps = wrong.to_dict()["steps"]
    assert [(s["marked"], s["assumed"]) for s in steps] == [(4, 8), (1, 2)]
    register = np.full(16, 0.25)
    for step in (1, 2):
        circuit = mqc.attempt_circuit(wrong, step)
        unitary = cirq.resolve_parameters(circuit, wrong.resolver()).unitary()
        register = unitary[:16, 16:] @ register
    assert wrong.success_probability == pytest.approx(abs(register[0]) ** 2, abs=1e-8)


@pytest.mark.parametrize("engine", ["density", "qsim", "fused", "twirled"])
def test_every_engine_runs_a_size_error(engine):
    wrong = small_schedule(size_error=0.4)
    found, exact = (mqc.decay(wrong, 2, engine=e).points[0] for e in (engine, "shells"))
    assert found.decay_probability.value == pytest.approx(exact.decay_probability.value, abs=1e-5)
    assert found.fidelity.value == pytest.approx(exact.fidelity.value, abs=1e-5)
    assert exact.ideal < mqc.decay(small_schedule(), 2, engine="shells").ideal - 0.05


def test_results_name_a_size_error_and_the_plan_gives_its_cost():
    for name, *more in (
        ["plan"],
        ["decay", "--step", 1],
        ["solve", "--engine", "shells", "--seed", 1],
    ):
        arguments = name, *SMALL, "--size-error", -0.1, *more
        assert "0.9 times their size" in command(*arguments).stdout
        assert command(*arguments, "--json").json["reading"]["size_error"] == -0.1
    assert "size error lowers" in small_schedule(size_error=-0.4).warnings[-1]
    assert any("larger than the grid" in each for each in small_schedule(size_error=9).warnings)
    assert_refused(command("plan", *SMALL, "--size-error", -1), "--size-error")
    assert_refused(command("solve", *SMALL[:6], "--blind", "--size-error", 0.1), "--size-error")


def test_grover_search_is_timed_for_the_assumed_size():
    search = grover_schedule(mqc.plan(mqc.Problem.from_expression("x", ["x=0:1023"]), size_error=3))
    assert search.slices == 12
    assert search.success_probability == pytest.approx(math.sin(25 * math.asin(1 / 32)) ** 2)


def test_a_study_sweeps_it_and_retimes_for_the_assumed_gap(tmp_path):
    schedule = "size_error = [-0.3, 0, 0.3]\ncoupling_over_gap = 0.1\nattempts = 1"
    study = write_study(tmp_path, 'engine = "shells"\nsteps = 1', 'model = "none"', schedule)
    assert "1 + E times" in str(mqc.run_study(study, tmp_path / "db"))
    rows = mqc.export_study(tmp_path / "db").rows()
    assert [row["size_error"] for row in rows] == [-0.3, 0, 0.3]
    size, marked = small_schedule().sets.sizes[:2]
    for row in rows:
        sizes = [size, marked * (1 + row["size_error"]), 1]
        assert row["coupling"] == pytest.approx(
            0.1 * resolve_chain(sizes, ScheduleOptions())[0].gap
        )
    assert np.argmax([row["decay_probability"] for row in rows]) == 1


def test_compiling_shortens_the_steps_for_the_assumed_sizes():
    problem = mqc.Problem.from_expression("x", ["x=0:7"])
    wrong, doubled = (
        mqc.plan(problem, thresholds=[0.5], size_error=1),
        mqc.plan(problem, thresholds=[1.5]),
    )
    options = {"free": "omega,coupling", "qubits": "6_6,5_6,6_5,6_7"}
    found, meant = (mqc.compile_for_device(s, "willow_pink", **options) for s in (wrong, doubled))
    assert found.parameters == pytest.approx(meant.parameters)
    assert found.manifest.ideal_success < 0.9


def test_calibration_measures_the_true_sizes_and_mends_the_pass():
    wrong = mqc.plan(SLOPE, size_error=0.5, attempts=1)
    found = mqc.calibrate_chain(wrong, shots=1000, seed=1)
    for step, size in zip(found.stored.steps, wrong.sets.sizes[1:], strict=True):
        assert abs(step.marked.value - size) < 4 * step.marked.stderr
        assert f"the plan has {1.5 * size:g}" in step.reason
    right = replace(wrong, steps=mqc.plan(SLOPE).steps).success_probability
    assert wrong.success_probability < 0.4 < right - 0.1 < found.apply(wrong).success_probability
    assert not found.apply(wrong).warnings
