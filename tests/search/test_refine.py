from dataclasses import replace

import numpy as np
import pytest

from mqc_cirq import Problem, plan, solve


def refined(expression, variables, rounds, **options):
    problem = Problem.from_expression(expression, variables, **options)
    return solve(problem, refine=rounds, engine="shells", seed=1)


def test_it_follows_a_curved_valley():
    solution = refined("100*(y-x^2)^2+(1-x)^2", ["x=-1.2:1.2:33", "y=-1.2:1.2:33"], 40)
    assert solution.minimum < 1e-8
    assert solution.minimizers[0] == pytest.approx((1, 1), abs=1e-4)


def test_each_kind_of_variable_stays_of_its_kind():
    expression = "(n-2.4)^2 + (d-5)^2 + (log10(r)+2.5)^2 + (s == 'water')"
    variables = ["n=0:7", "d=2,4,8", "r=1e-6:1:4:log", "s=water,oil"]
    ((n, d, r, s),) = refined(expression, variables, 3).minimizers
    assert repr((n, d, s)) == "(2, 4, 'oil')"
    assert r == pytest.approx(10**-2.5, rel=1e-3)


def test_it_climbs_to_a_constraint_and_no_further():
    solution = refined("x", "x=0:2:8", 6, maximize=True, where="x^2 <= 2")
    assert 2**0.5 - 1e-5 < solution.maximum <= 2**0.5
    values = [each["maximum"] for each in solution.to_dict()["refinements"]]
    assert max(values) == solution.maximum


def test_a_variable_that_does_not_matter_does_not_stop_it():
    assert refined("(x-0.3217)^2", ["x=-2:2:9", "y=-2:2:9"], 8).minimum < 1e-10


def test_it_stops_when_no_finer_point_is_feasible():
    solution = refined("x", "x=0:1:101", 3, where="x == 0.01")
    assert solution.minimizers == [(0.01,)]


def test_three_refinements_cut_the_error_a_hundredfold():
    problem = Problem.from_expression("(x-0.3217)^2 + 2*(y+0.7713)^2", ["x=-2:2:9", "y=-2:2:9"])
    before, after = (
        np.hypot(*np.subtract(solve(problem, refine=n, seed=2).minimizers[0], (0.3217, -0.7713)))
        for n in (0, 3)
    )
    assert after < before / 100


def test_refinement_stays_within_the_bounds():
    solution = solve(Problem.from_expression("x", ["x=1:2:8"]), refine=2, seed=1)
    assert solution.minimizers == [(1.0,)]


def test_it_says_that_finer_grids_do_without_a_calibration():
    planned = plan(Problem.from_expression("(x - 0.31)^2", ["x=0:1:16"]))
    tuned = replace(planned, steps=tuple(replace(s, omega=s.omega + 1e-3) for s in planned.steps))
    for schedule, rounds, warned in [(planned, 1, False), (tuned, 0, False), (tuned, 1, True)]:
        solution = solve(schedule, refine=rounds, engine="shells", seed=1)
        assert ("only the first grid" in str(solution)) == warned
        assert len(solution.to_dict()["warnings"]) == warned
