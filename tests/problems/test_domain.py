"""Constraints, points with no value, and maxima."""

import math
from fractions import Fraction

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from support import assert_refused, mqc

from mqc_cirq import InputError, Problem, builtin_problem, solve

INF = math.inf


def inside(where, variables="x=0:4:5"):
    return np.isfinite(Problem.from_expression("0", variables, where=where).values)


@pytest.mark.parametrize(
    ("where", "expected"),
    [
        ("x >= 3", [3, 4]),
        (["x > 0", "x ≤ 2"], [1, 2]),
        ("0 < x < 3", [1, 2]),
        ("x < 1 or x > 3 or x == 2", [0, 2, 4]),
        ("not x > 1 and x != 0", [1]),
        ("x % 2 == 1", [1, 3]),
        ("sin(pi*x) == 0", [0, 1, 2, 3, 4]),
        ("sqrt(x - 2) != 1", [2, 4]),
        ("1/x > 0.5", [0, 1]),
    ],
)
def test_constraints(where, expected):
    assert np.flatnonzero(inside(where)).tolist() == expected


@given(st.integers(-9, 9), st.sampled_from(["<", "<=", "==", ">=", "!="]))
def test_a_point_on_the_boundary_is_judged_as_in_exact_arithmetic(tenths, sign):
    found = inside(f"x + y - {tenths / 10} {sign} 0", ["x=-0.7:1.3:21", "y=-1:1:21"])
    gap = np.add.outer(np.arange(-7, 14), np.arange(-10, 11)) - Fraction(tenths)
    exact = {"<": gap < 0, "<=": gap <= 0, "==": gap == 0, ">=": gap >= 0, "!=": gap != 0}
    assert (found == exact[sign]).all()


def test_a_constraint_is_as_sharp_on_a_tiny_scale():
    assert inside("x > 1e-30", "x=0:4e-30:5").tolist() == [False, False, True, True, True]


def test_categories_are_compared_by_name():
    variables = ["s=water,ethanol", "n=0:1"]
    assert inside("s == 'ethanol' or n == 1", variables).tolist() == [[False, True], [True, True]]
    with pytest.raises(InputError, match="did you mean 'water'"):
        inside("s != 'watre'", variables)
    with pytest.raises(InputError, match="is no number"):
        inside("s > 0", variables)


@pytest.mark.parametrize(
    ("where", "cause"),
    [
        ("x > 9", "no point of the grid is feasible"),
        (["x > 2", "x < 2"], "feasible.*before it"),
        ("x - 1", "not true or false"),
        ("x = 1", "=="),
        pytest.param("(0 < " * 40 + "x" + " < 1)" * 40, "too many comparisons", id="nested"),
        ("z > 1", "'z'"),
        ("x > 1 & x < 3", "and, or, not"),
        (lambda x: x > 1, "must be a str"),
    ],
)
def test_bad_constraints_are_refused(where, cause):
    with pytest.raises(InputError, match=cause):
        inside(where)


def test_nothing_is_asked_of_a_point_outside():
    for problem in (
        Problem.from_function(math.log2, "x=-1:2:4", where="x > 0"),
        Problem.from_expression("log2(x)", "x=-1:2:4", where="x > 0"),
        Problem.from_function(lambda x: INF if x < 1 else x - 1, "x=-1:2:4"),
    ):
        assert problem.values.tolist() == [INF, INF, 0, 1]


def returning(*values, **options):
    return Problem.from_function(lambda n: values[n], f"n=0:{len(values) - 1}", **options).values


def test_infinities_and_nan():
    assert returning(1, math.nan, missing="outside").tolist() == [1, INF]
    assert returning(1, -INF, maximize=True).tolist() == [-1, INF]
    assert returning(1, INF, maximize=True, missing="outside").tolist() == [-1, INF]
    for values, options, cause in [
        ((1, math.nan), {}, r"\(nan\) at n=1.*missing='outside'"),
        ((1, -INF), {"missing": "outside"}, "may hide the minimum"),
        ((1, INF), {"maximize": True}, "could be the maximum or a point outside"),
        ((INF, INF), {}, "no point of the grid is feasible"),
        ((1, 2), {"maximize": "no"}, "True or False"),
    ]:
        with pytest.raises(InputError, match=cause):
            returning(*values, **options)
    with pytest.raises(InputError, match="not finite"):
        Problem.from_expression("1/x", "x=0:1:2")


def test_the_papers_thresholds_go_only_with_its_own_problem():
    assert builtin_problem("price", maximize=True).thresholds is None
    solution = solve(builtin_problem("price", where="x > 6 and y > 0"), engine="shells", seed=1)
    assert solution.minimizers == [(6.1, 5)]


def test_a_maximum_is_in_the_users_own_sign():
    command = ["solve", "--expr", "5 - (n-2)^2", "--var", "n=0:7", "--maximize", "--seed", 1]
    result = mqc(
        *command, "--where", "n != 2", "--thresholds", "0,3", "--samples", 9, "--json"
    ).json
    assert (result["maximum"], result["maximizers"]) == (4, [[1], [3]])
    assert [step["threshold"] for step in result["steps"]] == [0, 3]
    assert result["reading"] == {"where": ["n != 2"]}
    assert not {"minimum", "minimizers"} & result.keys()
    assert "Maximum 5, measured at\n  n=2" in mqc(*command).stdout
    with pytest.raises(AttributeError, match=r"use \.maximum"):
        _ = solve(Problem.from_expression("n", "n=0:3", maximize=True), engine="shells").minimum


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (["price", "--value", "F"], "--value is for --table"),
        (["price", "--var", "x=0:1"], "--var is for"),
        (["price", "--qubo", "a"], "give one problem"),
        (["--expr", "x", "--var", "x=0:1", "--convention", "named"], "is for --function"),
        (["--expr", "x", "--variables", "x"], "declare with --var"),
        (["--expr", "x"], "no variable"),
        (["--table", "a", "--var", "x=0:1"], "name columns with --variables"),
    ],
)
def test_an_option_of_another_source_is_refused(arguments, cause):
    assert_refused(mqc("plan", *arguments), cause)


def test_where_may_be_none():
    made = [
        Problem.from_expression("x", ["x=0:1"], where=None),
        Problem.from_function(lambda x: x, ["x=0:1"], where=None),
        Problem.from_qubo([[1]], where=None),
    ]
    assert [each.values.tolist() for each in made] == [[0, 1]] * 3
