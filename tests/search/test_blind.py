"""The blind search finds minima that it cannot see, and counts all that it does."""

import math
from dataclasses import replace

import numpy as np
import pytest
from support import EXPRESSION, SMALL, assert_refused, mqc

from mqc_cirq import BlindSolution, Problem, builtin_problem, solve_blind
from mqc_cirq.engines.exact.shells import ShellSimulator
from mqc_cirq.search.controller import Controller
from mqc_cirq.search.lab import Lab, Shot
from mqc_cirq.search.spectroscopy import PRECISION, estimate_size, find_resonance, lone_step
from mqc_cirq.shells.noiseless import ideal_attempt
from mqc_cirq.shells.spectrum import Level, sliced_ground

LARGE = ["x=-5:5:317", "y=-5:5:317"]
BOWL = Problem.from_expression("(x-1)^2 + y^2", ["x=-5:5:41", "y=-5:5:41"])
OTHERS = {
    "rastrigin": "20 + x^2 + y^2 - 10*cos(2*pi*x) - 10*cos(2*pi*y)",
    "needle on a plateau": "where(x==5, where(y==5, 0, 1), 1)",
    "stairs": "floor(abs(x) + abs(y - 1.3))",
}


@pytest.mark.parametrize("name", ["damavandi", "griewank", "price", *OTHERS])
def test_it_finds_the_minimum_in_18_of_20_seeds(name):
    problem = (
        Problem.from_expression(OTHERS[name], LARGE) if name in OTHERS else builtin_problem(name)
    )
    runs = [solve_blind(problem, engine="shells", seed=seed) for seed in range(20)]
    least = pytest.approx(problem.values.min(), abs=1e-12)
    assert sum(run.minimum == least and run.measured for run in runs) >= 18


def test_it_runs_on_qsim_and_repeats():
    first, again = (
        mqc("solve", *SMALL[:-2], "--blind", "--seed", 1, "--json").json for _ in range(2)
    )
    assert first == again
    assert (first["engine"], first["minimizers"], first["confirmed"]) == ("qsim", [[1, -1]], True)
    assert sum(step["attempts"] for step in first["steps"]) > 0


def test_the_controller_needs_nothing_but_a_lab():
    """This lab is a dense state vector, and shares no code with the engines."""
    rng = np.random.default_rng(0)
    values = rng.permutation(400).astype(float)

    def sliced(state, threshold, planted, level, time):
        marked = (values < threshold) | np.isin(range(400), planted)
        half = np.exp(0.5j * (1 - level.weight) * time * marked)
        return half * (half * state + np.expm1(1j * level.weight * time) * np.mean(half * state))

    def run(purpose, thresholds, steps, *, attempts=1, planted=()):
        register, limits = np.full(400, 0.05 + 0j), [math.inf, *thresholds]
        for k, step in enumerate(steps):
            turn, state = step.coupling * step.tau / 2, np.array([0 * register, register])
            mix = np.array([[np.cos(turn), -1j * np.sin(turn)], [-1j * np.sin(turn), np.cos(turn)]])
            for _ in range(step.slices):
                low, high = mix @ state
                low = sliced(low, limits[k + 1], planted, step.target, step.tau)
                high = sliced(high, limits[k], planted, step.source, step.alpha * step.tau)
                state = mix @ [np.exp(1j * step.omega * step.tau) * low, high]
            if rng.random() > np.linalg.norm(state[0]) ** 2:
                return Shot((1,) * (k + 1), False, None)
            register = state[0] / np.linalg.norm(state[0])
        return Shot((1,) * len(steps), True, (int(rng.choice(400, p=abs(register) ** 2)),))

    search = Controller(Lab((400,), values.__getitem__, run), rng)
    search.search()
    assert (search.best, search.confirmed) == (0, True)
    assert search.stages[1].step.index == 2
    assert len(search.values) < 100


@pytest.mark.parametrize("budget", [None, 5, 400, 3000])
def test_the_count_is_what_was_done_and_keeps_to_the_budget(monkeypatch, budget):
    slices, evolve = [], ShellSimulator._evolve

    def counted(self, state, step, rng):
        slices.append(step.slices)
        return evolve(self, state, step, rng)

    monkeypatch.setattr(ShellSimulator, "_evolve", counted)
    found = solve_blind(BOWL, engine="shells", budget=budget, seed=2)
    assert found.oracle_calls == sum(slices) + found.calls["classical"] <= (budget or math.inf)
    assert found.stopped == ("budget" if budget else "rule")
    assert bool(found.warnings) == bool(budget)
    assert budget or min(found.calls.values()) > 0


def test_the_direct_route_is_cheaper():
    chain, direct = (
        [solve_blind(BOWL, engine="shells", direct=flag, seed=seed) for seed in range(8)]
        for flag in (False, True)
    )
    assert {run.minimum for run in chain + direct} == {0}
    assert sum(run.oracle_calls for run in direct) < sum(run.oracle_calls for run in chain)


def true_chance(step, marked):
    level = replace(step.target, marked=marked)
    return ideal_attempt(replace(step, goal=sliced_ground(level, step.tau)))[0]


def test_spectroscopy_measures_a_size_and_gives_up_on_an_empty_set():
    rng = np.random.default_rng(4)

    def measure(marked):
        return estimate_size(
            lambda s: rng.random() < true_chance(s, marked), 10**5, 4000, 2, 7, rng
        )

    errors = [math.log(measure(700) / 700) for _ in range(40)]
    assert np.sqrt(np.mean(np.square(errors))) < PRECISION * (1 + 3 / math.sqrt(80))
    assert measure(0) is None


@pytest.mark.parametrize("size", [2, 3, 4, 7, 18, 100, 1000])
def test_a_random_length_finds_any_set_often_enough_for_the_stopping_rule(size):
    step = lone_step(size)
    for marked in {1, 2, size // 4 + 1, size // 2, size - 1, size}:
        goal = sliced_ground(Level(1, marked, size, 0.0), step.tau)
        tries = (replace(step, goal=goal, slices=n) for n in range(1, step.slices + 1))
        assert np.mean([ideal_attempt(each)[1] for each in tries]) > 0.4


def test_a_machine_that_cannot_hear_says_so():
    found = solve_blind(BOWL, engine="shells", noise="readout:p01=1,on=probe", seed=1)
    assert (found.confirmed, found.measured, found.backed_off) == (False, False, 1)
    assert "could not find the best point again" in found.warnings[0]


@pytest.mark.parametrize(
    "noise", ["over_rotation:epsilon=0.03", "detuning:delta=0.03", "alpha_error:epsilon=-0.03"]
)
def test_it_follows_a_line_that_has_moved_and_confirms_only_the_best(noise):
    variables = ["x=0:4:64", "y=0:4:64"]
    hill = Problem.from_expression("x*y*exp(-x/3)", variables, where="x+y<=4", maximize=True)
    runs = [solve_blind(hill, engine="shells", noise=noise, seed=seed) for seed in range(12)]
    assert {run.maximum for run in runs if run.confirmed} == {-hill.values.min()}
    assert sum(run.confirmed for run in runs) >= 10
    assert min(abs(run.stages[-1].step.omega) for run in runs) > 0.015


def test_a_large_tie_is_no_control_for_a_single_point():
    """The plateau's line is wide enough to be heard when detuned, and the needle's is not."""
    needle = Problem.from_expression("where(n == 777, 0, 1)", ["n=0:4095"])
    runs = [
        solve_blind(needle, engine="shells", noise="detuning:delta=0.05", seed=k) for k in range(6)
    ]
    assert {run.minimum for run in runs if run.confirmed} == {0}


def test_the_resonance_is_found_to_well_within_the_narrowest_line():
    rng, size = np.random.default_rng(5), 10**6

    def decays(step, marked):
        return rng.random() < true_chance(replace(step, omega=step.omega + 0.1), marked)

    rabi = 2 * lone_step(size).coupling / math.sqrt(size)
    errors = [(find_resonance(decays, size, rng).omega + 0.1) / rabi for _ in range(20)]
    assert np.sqrt(np.mean(np.square(errors))) < 0.2 * (1 + 3 / math.sqrt(40))


def test_it_refines_within_one_budget_and_loads_again():
    bowl = ["--expr", "(x-0.3217)^2", "--var", "x=-2:2:9", "--engine", "shells", "--seed", 1]
    found = mqc("solve", *bowl, "--blind", "--refine", 3, "--json").json
    assert found["minimizers"] == [[pytest.approx(0.3217, abs=1e-4)]]
    assert [each["confirmed"] for each in found["refinements"]] == [True] * 3
    assert "refinement" in str(BlindSolution.from_dict(found))
    budget = found["oracle_calls"] // 2
    short = mqc("solve", *bowl, "--blind", "--refine", 3, "--budget", budget, "--json").json
    assert (short["stopped"], short["confirmed"]) == ("budget", False)
    assert short["oracle_calls"] <= budget
    whole = ["--expr", "n", "--var", "n=0:7"]
    assert_refused(mqc("solve", *whole, "--blind", "--refine", 1), "cannot be refined")


def test_options_that_need_the_table_are_refused():
    problem = ["--expr", EXPRESSION, "--var", "x=0:1:2", "--var", "y=0:1:2"]
    assert_refused(mqc("solve", *problem, "--blind", "--thresholds", 1), "--thresholds")
    assert_refused(mqc("solve", *problem, "--budget", 10), "--blind")
    assert_refused(mqc("solve", *problem, "--blind", "--budget", 0), "at least 1")
    assert_refused(mqc("solve", *problem, "--blind", "--tolerance", 0.2), "--pulse robust")


def test_robust_pulses_halve_the_cost_on_damavandi():
    problem = builtin_problem("damavandi")
    runs = [solve_blind(problem, engine="shells", pulse="robust", seed=seed) for seed in range(3)]
    assert all(run.minimizers == [(2, 2)] and run.measured for run in runs)
    assert np.median([run.oracle_calls for run in runs]) < 20_000
    assert all(stage.step.pulse for stage in runs[0].stages if stage.marked)


def test_it_seeks_a_maximum_in_the_users_own_sign_and_records_its_seed():
    hill = ["--expr", "900 - (n - 20)^2", "--var", "n=0:63", "--maximize", "--engine", "shells"]
    first = mqc("solve", *hill, "--blind", "--pulse", "shaped", "--json").json
    again = mqc("solve", *hill, "--blind", "--pulse", "shaped", "--seed", first["seed"], "--json")
    assert again.json == first
    problem = Problem.from_expression("900 - (n - 20)^2", ["n=0:63"], maximize=True)
    found = solve_blind(problem, engine="shells", seed=1)
    assert (found.maximum, found.maximizers) == (900, [(20,)])
    assert found.to_dict()["steps"][-1]["threshold"] == 900
    assert "Maximum 900" in str(found)
    with pytest.raises(AttributeError, match=r"\.maximum"):
        _ = found.minimum
