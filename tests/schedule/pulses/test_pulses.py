"""Pulses do their job and keep the two rules, by dense evolution that shares no code with them."""

import itertools
import math
import subprocess
import sys
from dataclasses import replace

import cirq
import numpy as np
import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st
from scipy.linalg import block_diag, expm
from support import SMALL, assert_refused, mqc, small_schedule

from mqc_cirq import InputError, Problem, plan, solve
from mqc_cirq.schedule.options import ScheduleOptions
from mqc_cirq.schedule.pulses.chain import bare_step, best_pulse, shaped_chain
from mqc_cirq.schedule.pulses.optimal_control import PulseOptimizer
from mqc_cirq.schedule.pulses.search import ControlProblem
from mqc_cirq.shells.noiseless import false_decays, forecast_pass, ideal_attempt
from mqc_cirq.shells.spectrum import Level

X = np.array([[0, 1], [1, 0]])


def levels_of(sizes):
    weights = [1.0, *[0.5] * (len(sizes) - 2), 0.0]
    return tuple(Level(i, sizes[i], sizes[0], b) for i, b in enumerate(weights))


def decay_map(step, sizes, empty=False):
    """What a decay does to a register with one amplitude for each shell of these set sizes."""
    uniform = np.sqrt(-np.diff([*sizes, 0]) / sizes[0])
    count = len(uniform)

    def w(level, time, marks=True):
        half = np.exp(0.5j * (1 - level.weight) * time * marks * (np.arange(count) >= level.index))
        return half[:, None] * expm(1j * level.weight * time * np.outer(uniform, uniform)) * half

    low, high = w(step.target, step.tau, not empty), w(step.source, step.alpha * step.tau)
    whole = np.eye(2 * count)
    for part in step.segments:
        mix = np.kron(expm(-0.5j * part.coupling * part.tau * X), np.eye(count))
        turn = np.exp(0.5j * part.omega * part.tau)
        one = mix @ block_diag(turn * low, high / turn) @ mix
        whole = np.linalg.matrix_power(one, part.slices) @ whole
    return whole[:count, count:]


def success(steps, sizes):
    register = np.sqrt(-np.diff([*sizes, 0]) / sizes[0])
    for step in steps:
        register = decay_map(step, sizes) @ register
    return abs(register[-1]) ** 2


def assert_keeps_the_rules(steps, sizes):
    register = np.sqrt(-np.diff([*sizes, 0]) / sizes[0])
    for step, reported in zip(steps, false_decays(steps), strict=True):
        assert max(abs(part.coupling * part.tau) for part in step.segments) <= 1.2
        false = np.linalg.norm(decay_map(step, sizes, empty=True) @ register) ** 2
        assert false <= 0.1
        assert reported == pytest.approx(false, abs=1e-6)
        register = decay_map(step, sizes) @ register
        register /= np.linalg.norm(register)


@pytest.mark.parametrize(("name", "most"), [("price", 3.4), ("damavandi", 2.7), ("griewank", 2.5)])
def test_the_papers_functions(name, most):
    schedule = plan(name, pulse="shaped", attempts=1)
    assert schedule.slices <= most * schedule.grover_iterations
    assert success(schedule.steps, schedule.sets.sizes) >= 0.97
    assert min(ideal_attempt(step)[1] for step in schedule.steps) >= 0.97
    assert_keeps_the_rules(schedule.steps, schedule.sets.sizes)
    assert not schedule.warnings


ratios = st.one_of(st.floats(1, 1.1), st.floats(1.1, 8), st.floats(1, 6).map(lambda x: 10**x))


@settings(max_examples=25)
@given(st.floats(0.4, 8).map(lambda x: int(10**x)), st.lists(ratios, min_size=1, max_size=3))
@example(2, [2])
@example(8, [1])
@example(40_000, [400, 1.01, 1.01])
@example(40_000, [1.3, 1e6])
@example(10**8, [1e4, 1e4])
def test_any_sizes_get_an_honest_pulse_that_works(size, shrinkages):
    sizes = list(itertools.accumulate(shrinkages, lambda n, r: max(1, int(n / r)), initial=size))
    steps = shaped_chain(levels_of(sizes), ScheduleOptions(pulse="shaped"))
    assert success(steps, sizes) >= 0.97
    assert_keeps_the_rules(steps, sizes)
    for step in steps:
        assert step.slices <= 12 * math.pi / 4 / math.sqrt(step.target.fraction) + 10


def test_the_exported_circuits_of_a_padded_grid_end_on_the_minimiser(tmp_path):
    register = np.array([j // 4 < 6 and j % 4 < 3 for j in range(32)]) / math.sqrt(18)
    for index in (1, 2, 3):
        file = tmp_path / f"{index}.json"
        options = ["--pulse", "shaped", "--step", index, "--out", file, "--json"]
        parameters = mqc("circuit", *SMALL, *options).json["parameters"]
        circuit = cirq.read_json(file)
        assert len(cirq.parameter_names(circuit)) == 4
        register = cirq.resolve_parameters(circuit, parameters).unitary()[:32, 32:] @ register
    planned = small_schedule(pulse="shaped", attempts=1).success_probability
    assert abs(register[3 * 4 + 1]) ** 2 == pytest.approx(planned, abs=1e-9)
    assert planned >= 0.97


def test_robust_pulses_work_on_damavandi_with_every_size_off_by_a_quarter():
    schedule = plan("damavandi", pulse="robust")
    size, *marked = schedule.sets.sizes
    assert schedule.slices <= 7 * schedule.grover_iterations
    assert_keeps_the_rules(schedule.steps, schedule.sets.sizes)
    rng = np.random.default_rng(0)
    corners = [[0.75] * 12, [1.25] * 12, [0.75, 1.25] * 6, [1.25, 0.75] * 6]
    for factors in (
        *corners,
        *rng.choice([0.75, 1.25], (3, 12)),
        *rng.uniform(0.75, 1.25, (3, 12)),
    ):
        assert success(schedule.steps, [size, *np.multiply(marked, factors)]) > 0.8
    assert success(plan("damavandi").steps, [size, *np.multiply(marked, corners[2])]) < 0.01


def test_robust_pulses_are_found_at_a_ratio_of_16_on_60_bits():
    sizes = [2**bits for bits in range(60, -1, -4)]
    steps = shaped_chain(levels_of(sizes), ScheduleOptions(pulse="robust"))
    assert_keeps_the_rules(steps[:8], sizes)
    for factors in ([0.75] * 15, [1.25] * 15, [0.75, 1.25] * 7 + [0.75]):
        assert success(steps, [2.0**60, *np.multiply(sizes[1:], factors)]) > 0.8


def test_a_steep_last_step_works_between_the_sizes_that_it_was_tuned_on():
    sizes = [40_000, 300, 1]
    steps = shaped_chain(levels_of(sizes), ScheduleOptions(pulse="robust"))
    assert_keeps_the_rules(steps, sizes)
    assert min(success(steps, [40_000, n, 0.75]) for n in np.linspace(225, 375, 61)) > 0.8


def test_robust_pulses_are_found_at_the_widest_tolerance():
    steps = shaped_chain(levels_of([64, 16, 4, 1]), ScheduleOptions(pulse="robust", tolerance=0.5))
    assert_keeps_the_rules(steps, [64, 16, 4, 1])
    for factors in itertools.product([0.5, 1.5], repeat=3):
        assert success(steps, [64, *np.multiply([16, 4, 1], factors)]) > 0.5


def test_planning_repeats_in_another_process_and_needs_no_cirq():
    program = (
        "import sys, mqc_cirq as mqc\n"
        "problem = mqc.Problem.from_expression('x', ['x=0:1:500'])\n"
        "print(mqc.plan(problem, pulse='shaped').steps, 'cirq' in sys.modules)"
    )
    printed = subprocess.check_output(
        [sys.executable, "-X", "utf8", "-c", program], encoding="utf8"
    )
    here = plan(Problem.from_expression("x", ["x=0:1:500"]), pulse="shaped")
    assert printed.strip() == f"{here.steps} False"


def test_the_best_pulse_of_a_given_length_gains_with_length_and_is_honest_in_a_chain():
    lone = bare_step(*levels_of([16, 1]))
    assert (lone.tau, lone.alpha) == (math.pi, 1)
    transfers = [success([best_pulse(lone, slices)], [16, 1]) for slices in (4, 5, 6, 7)]
    assert transfers == pytest.approx([0.65, 0.85, 0.97, 1], abs=0.01)
    first, second = (
        bare_step(*pair, math.pi) for pair in itertools.pairwise(levels_of([16, 4, 1]))
    )
    steps = [best_pulse(first, 3)]
    assert_keeps_the_rules([*steps, best_pulse(second, 5, after=steps)], [16, 4, 1])


def test_slices_and_slice_time_are_applied():
    steps = small_schedule(pulse="shaped", slices=9, slice_time=3).steps
    assert {(step.slices, step.tau, step.alpha) for step in steps} == {(9, 3, 1)}
    assert forecast_pass(steps, 1).success > 0.97
    assert any("more --slices" in w for w in small_schedule(pulse="shaped", slices=2).warnings)


@pytest.mark.parametrize(
    "options",
    [
        ["--pulse", "shaped", "--omega", 1],
        ["--pulse", "robust", "--coupling", 0.1],
        ["--pulse", "shaped", "--weights", "paper"],
        ["--pulse", "shaped", "--slice-time", 7],
        ["--pulse", "shaped", "--tolerance", 0.1],
        ["--pulse", "robust", "--tolerance", 1],
    ],
)
def test_an_option_that_contradicts_a_pulse_is_refused(options):
    assert_refused(mqc("plan", *SMALL, *options), options[2])


def test_a_step_with_no_pulse_is_named(monkeypatch):
    monkeypatch.setattr("mqc_cirq.schedule.pulses.search._LONGEST", 1)
    monkeypatch.setattr("mqc_cirq.schedule.pulses.search._MOST_FINE_WORK", 0)
    with pytest.raises(InputError, match="no pulse was found for step 2, from 9000 points to 1"):
        shaped_chain(levels_of([10**4, 9000, 1]), ScheduleOptions(pulse="robust", tolerance=0.1))


def test_a_step_far_too_steep_is_refused_without_listing_its_cases(monkeypatch):
    monkeypatch.setattr("mqc_cirq.schedule.pulses.search._MOST_WORK", 30)
    steep = bare_step(*levels_of([2**60, 2**55, 4, 1])[1:3], tolerance=0.25)
    with pytest.raises(InputError, match="no pulse was found for step 2"):
        ControlProblem(steep, 0.25).shortest(0.1)


def test_the_search_for_a_pulse_ends_when_its_work_is_spent(monkeypatch):
    runs, improve = [], PulseOptimizer.improve
    monkeypatch.setattr(PulseOptimizer, "improve", lambda *given: runs.append(1) or improve(*given))
    monkeypatch.setattr("mqc_cirq.schedule.pulses.search._MOST_WORK", 30)
    monkeypatch.setattr("mqc_cirq.schedule.pulses.search._MOST_FINE_WORK", 0)
    steep = bare_step(*levels_of([40_000, 400, 20])[1:], tolerance=0.25)
    with pytest.raises(InputError, match="step 2, from 400 points to 20; lower `tolerance`"):
        ControlProblem(steep, 0.25).shortest(1e-9)
    assert len(runs) == 2  # of twelve cases each


@pytest.mark.parametrize("pulse", ["flat", "shaped"])
def test_the_json_lists_each_steps_segments(pulse):
    printed = mqc("plan", *SMALL, "--pulse", pulse, "--json").json
    assert printed["pulse"] == pulse
    for step in printed["steps"]:
        assert sum(part["slices"] for part in step["pulse"]) == step["slices"]
        assert (len(step["pulse"]) == 1) == (pulse == "flat")
        assert max(abs(part["coupling"]) for part in step["pulse"]) == step["coupling"]
        assert {"omega", "alpha", "slice_time"} < set(step["pulse"][0])


def test_a_retry_adds_to_the_success_of_a_pass():
    once = plan("price", pulse="shaped", attempts=1)
    again = replace(once, options=replace(once.options, attempts=4))
    assert again.success_probability > once.success_probability
    assert again.forecast.slices < 1.05 * once.slices


def test_refinement_plans_pulses_again():
    problem = Problem.from_expression("(x - 0.31)^2", ["x=0:1:16"])
    found = solve(plan(problem, pulse="shaped"), engine="shells", refine=2, seed=1)
    assert abs(found.minimizers[0][0] - 0.31) < 0.005
    assert all(step.pulse for each in found.rounds for step in each.schedule.steps)
