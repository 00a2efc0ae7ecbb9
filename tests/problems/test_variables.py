import math

import numpy as np
import pytest
from scipy.optimize import Bounds

from mqc_cirq import InputError, Problem
from mqc_cirq.problems.grid import Grid


def values(grid):
    return [[axis.at(k) for k in range(len(axis))] for axis in grid.axes]


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("x=-1:0.5:4", [-1.0, -0.5, 0.0, 0.5]),
        ("t=0:2*pi:3", [0.0, math.pi, 2 * math.pi]),
        ("t = −sqrt(4) : 2^1 : 2", [-2.0, 2.0]),
        ("n=-1:2", [-1, 0, 1, 2]),
        ("d=8,2,4", [2, 4, 8]),
        ("d=1/2, max(1, 2), pi", [0.5, 2.0, math.pi]),
        ("lr=1e-6:1e-3:4:log", [1e-6, 1e-5, 1e-4, 1e-3]),
        ("solvent=water,ethyl acetate", ["water", "ethyl acetate"]),
    ],
)
def test_declarations(text, expected):
    assert repr(values(Grid.parse(text))) == repr([expected])


def test_a_mapping_lists_values():
    grid = Grid.parse(
        {"n": range(2), "x": np.array([0.5, 0.1]), "s": ["b", "a"], "t": "0:1:3", "c": 4}
    )
    assert repr(values(grid)) == repr([[0, 1], [0.1, 0.5], ["b", "a"], [0.0, 0.5, 1.0], [4]])


@pytest.mark.parametrize(
    "bounds", [[(0, 1), (-2, 2)], np.array([[0, 1], [-2, 2]]), Bounds([0, -2], [1, 2])]
)
def test_scipys_bounds(bounds):
    grid = Grid.parse(bounds, points=(2, np.int64(3)))
    assert (grid.names, values(grid)) == (("x0", "x1"), [[0, 1], [-2, 0, 2]])


@pytest.mark.parametrize(
    ("variables", "points", "cause"),
    [
        ("x=0.5:2", None, "LO:HI:POINTS"),
        ("x=0:1:2.5", None, "LO:HI:POINTS"),
        ("x=0:tau:5", None, "LO:HI:POINTS"),
        ("x=0:1:5:exp", None, "LO:HI:POINTS"),
        ("x=1,2,oops", None, "cannot read"),
        ("x=0:1:5:log", None, "above 0"),
        ("x=0:inf:5", None, "finite"),
        ("n=7:0", None, "lower first"),
        ("n=0:10^15", None, "too large"),
        ("d=2,4,2", None, "twice"),
        (["x=0:1:9000000", "y=1:2:9000000:log", "z=0:9999"], None, "too large"),
        ({"x": [1, "a"]}, None, "finite numbers, or else names"),
        ({"x": [1, math.nan]}, None, "finite numbers"),
        ({"x": range(10**14)}, None, "too large"),
        ([(0, 1)], None, "number of points"),
        ([(0, None)], 3, "no pair of finite numbers"),
        (["x=0:1:3"], 3, "goes with bounds"),
        ([(0, 1)], [3, 3], "2 numbers for 1 bounds"),
        ([], None, "no variable"),
        (None, None, "cannot be"),
    ],
)
def test_bad_variables_are_refused(variables, points, cause):
    with pytest.raises(InputError, match=cause):
        Grid.parse(variables, points)


def test_resizing_keeps_each_kind():
    problem = Problem.from_expression("n*x*r", ["n=1:2", "x=0:1:2", "r=1:100:2:log"], maximize=True)
    resized = problem.resized(3)
    assert values(resized.grid) == [[1, 2], [0, 0.5, 1], [1, 10, 100]]
    assert resized.values.min() == -200
    with pytest.raises(InputError, match="no values between"):
        Problem.from_expression("n", "n=0:3").resized(8)
