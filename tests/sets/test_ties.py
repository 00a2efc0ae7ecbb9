"""Sampled values tie exactly where a table's do."""

import networkx
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from support import mqc as command

import mqc_cirq as mqc
from mqc_cirq.problems.rounding import carried_rounding, typical_size, within_rounding
from mqc_cirq.sets.table import TableSets

formula = mqc.Problem.from_expression


def sampled(problem, **options):
    return mqc.plan(problem, sets="sampled", walkers=400, seed=1, **options)


def three_of_ten(penalty, weights):
    return mqc.Problem.from_qubo(np.diag(weights) + penalty * (np.ones((10, 10)) - 6 * np.eye(10)))


@given(
    st.sampled_from(["x*y - 3", "exp(9*x) + sin(y)", "abs(x + y - 0.3)", "1e9*(x > 0) + y"]),
    st.sampled_from(["x=-1:1:7", "x=0:5", "x=1e-3:1:5:log", "x=4,5,9"]),
    st.sampled_from([(), "x + y < 4.5"]),
)
def test_neighbours_give_the_rounding_of_the_table(text, x, where):
    problem = formula(text, [x, "y=0:1:6"], where=where)
    feasible = np.isfinite(problem.values)
    cells, values = np.array(np.nonzero(feasible)), problem.values[feasible]
    carried = carried_rounding(problem.grid, cells, values, lambda at: problem.values[tuple(at)])
    found = within_rounding(values, carried, typical_size(values))
    assert found.tolist() == pytest.approx(problem.rounding[feasible].tolist(), rel=1e-9, abs=0)


@pytest.mark.parametrize(
    ("problem", "minimizers"),
    [
        (formula("1e14 + x", ["x=0:7"]), 1),
        (formula("1e14 + x + y", ["x=0:99", "y=0:99"]), 1),
        (formula("1e-30*(x - 3)^2", ["x=0:99"]), 1),
        (formula("exp(50*x)", ["x=-5:5:100"]), 1),
        (formula("sin(pi*x)^2 + sin(pi*y)^2", ["x=0:4:41", "y=0:4:41"]), 25),
        (formula("abs(x + y - 0.3)", ["x=0:1:11", "y=0:1:11"]), 4),
        (three_of_ten(1e13, np.arange(10.0)), 1),
        (three_of_ten(1e12, np.random.default_rng(0).normal(size=10)), 1),
    ],
    ids=repr,
)
def test_minimisers_and_small_sets_are_those_of_the_table(problem, minimizers):
    sets = sampled(problem).sets
    table = TableSets(problem, sets.thresholds, sets.ties)
    assert sets.minimizers == table.minimizers == sets.sizes[-1] == table.sizes[-1] == minimizers


@pytest.mark.parametrize(("ties", "sizes"), [("include", (10, 3)), ("exclude", (6, 1))])
def test_a_threshold_ties_with_values_that_rounding_has_moved(ties, sizes):
    problem = formula("x + y", ["x=0:1:11", "y=0:1:11"])
    assert sampled(problem, thresholds=[0.3, 0.1], ties=ties).sets.sizes[1:] == sizes


def test_a_plateau_too_wide_to_try_is_a_warning():
    bits = [f"x{k}" for k in range(40)]
    schedule = sampled(formula(f"min({'+'.join(bits)}, 6)", [f"{x}=0:1" for x in bits]))
    assert "only a plateau" in schedule.warnings[0]
    assert "only a plateau" in str(mqc.decay(schedule, 1, engine="shells"))
    assert not sampled(formula("max(x, 9)", ["x=0:99"])).warnings


@pytest.mark.parametrize("options", [[], ["--sets", "sampled", "--walkers", 400, "--seed", 1]])
def test_a_plan_says_why_it_has_one_step(tmp_path, options):
    networkx.write_edgelist(networkx.cycle_graph(14), ring := tmp_path / "ring.txt", data=False)
    plan = command("plan", "--maxcut", ring, "--ratio", 3, *options, "--json").json
    [warning] = plan["warnings"]
    assert len(plan["steps"]) == 1
    assert all(words in warning for words in ("one step", "is 3", "from 2 to 1", "--thresholds"))
    assert not command("plan", "--maxcut", ring, "--ratio", 8, "--json").json["warnings"]


def test_a_needle_has_one_step_for_want_of_other_values():
    [warning] = mqc.plan(formula("x != 7", ["x=0:255"])).warnings
    assert "no other threshold" in warning


def test_a_ratio_near_one_is_no_reason_for_one_step():
    assert len(mqc.plan(formula("x", ["x=0:7"]), ratio=1.1).steps) == 7
