import numpy as np
import pytest
from support import mqc

from mqc_cirq import Problem, solve

STANDARD_FUNCTIONS = [
    "100*(y-x^2)^2 + (1-x)^2",
    "20 + x^2 + y^2 - 10*cos(2*pi*x) - 10*cos(2*pi*y)",
    "-20*exp(-0.2*sqrt((x^2+y^2)/2)) - exp((cos(2*pi*x)+cos(2*pi*y))/2) + e + 20",
    "(x^2+y-11)^2 + (x+y^2-7)^2",
    "(1.5-x+x*y)^2 + (2.25-x+x*y^2)^2 + (2.625-x+x*y^3)^2",
    "(x+2*y-7)^2 + (2*x+y-5)^2",
    "0.26*(x^2+y^2) - 0.48*x*y",
    "-cos(x)*cos(y)*exp(-(x-pi)^2-(y-pi)^2)",
    "(4-2.1*x^2+x^4/3)*x^2 + x*y + (4*y^2-4)*y^2",
    "sin(x+y) + (x-y)^2 - 1.5*x + 2.5*y + 1",
    "(x^4-16*x^2+5*x + y^4-16*y^2+5*y)/2",
    "-(1+cos(12*sqrt(x^2+y^2)))/((x^2+y^2)/2+2)",
]


@pytest.mark.parametrize("formula", STANDARD_FUNCTIONS)
def test_solve_agrees_with_brute_force(formula):
    problem = Problem.from_expression(formula, ["x=-4:4:17", "y=-4:4:13"])
    assert solve(problem, seed=1).minimum == pytest.approx(problem.values.min(), abs=1e-12)


def test_price_at_full_size_on_qsim():
    result = mqc("solve", "price", "--seed", 1, "--json").json
    assert (result["engine"], result["minimum"]) == ("qsim", 0)
    assert np.abs(result["minimizers"]).tolist() == [[5, 5]]
    assert result["oracle_calls"] >= 1216


def test_samples_show_all_four_of_prices_minimisers_and_are_charged():
    result = mqc(
        "solve", "price", "--engine", "shells", "--samples", 30, "--seed", 1, "--json"
    ).json
    assert result["minimizers"] == [[-5, -5], [-5, 5], [5, -5], [5, 5]]
    assert result["oracle_calls"] >= 30 * 1216
