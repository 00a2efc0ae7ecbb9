"""Python functions, however they take their variables."""

import functools
import itertools
import math
from types import SimpleNamespace

import numpy as np
import pytest
from scipy import optimize
from support import mqc

from mqc_cirq import InputError, Problem
from mqc_cirq.errors import Advice
from mqc_cirq.problems.readers import callables

XY = ["x=0:2:3", "y=0:3:4"]
X, Y = np.meshgrid([0, 1, 2], [0, 1, 2, 3], indexing="ij")
BOWL = (X - 1) ** 2 + (Y - 1) ** 2


class Benchmarks:
    """Bound methods that take a vector and ignore `*args`, as collections of benchmarks do."""

    def sphere(self, x, *args):
        return np.sum(x**2)

    def indexed(self, x, *args):
        return x[0] - 2 * x[1] ** 2

    def weighted(self, x, *args):
        return np.sum(np.arange(1, np.size(x) + 1) * np.abs(x))

    def product(self, x, *args):
        return np.prod(np.cos(x)) + np.max(x)

    def built_in_sum(self, x, *args):
        return sum(x**4 - x)

    def needle(self, x, *args):
        """On whole arrays the sum underflows the exponential, and all values are zero."""
        return -np.cos(x[0]) * np.cos(x[1]) * np.exp(-np.sum((40 * (x - 1)) ** 2))

    def in_place(self, x, *args):
        x -= 0.5
        return x @ x


@pytest.mark.parametrize("name", [name for name in vars(Benchmarks) if name[0] != "_"])
@pytest.mark.parametrize("points", [3, 41])
def test_benchmarks_in_scipys_style(name, points):
    function, line = getattr(Benchmarks(), name), np.linspace(-2, 2, points)
    problem = Problem.from_function(function, [f"y=-2:2:{points}", f"x=-2:2:{points}"])
    expected = [[function(np.array([a, b])) for b in line] for a in line]
    np.testing.assert_allclose(problem.values, expected, atol=1e-12)
    assert problem.reading.to_dict() == {"convention": "vector", "call": "f([y, x])"}


def undecorated(function):
    return lambda *args, **keywords: function(*args, **keywords)


@pytest.mark.parametrize(
    ("function", "convention"),
    [
        (lambda p, *args: np.sum((np.asarray(p) - 1) ** 2), "vector"),
        (lambda p, centre=1.0: np.sum((np.asarray(p) - centre) ** 2), "vector"),
        (lambda x, **options: np.sum((x - 1) ** 2), "vector"),
        (functools.partial(lambda c, p: np.sum((p - c) ** 2), 1), "vector"),
        (undecorated(lambda p, *args: np.sum((p - 1) ** 2)), "vector"),
        (lambda a, b: (a - 1) ** 2 + (b - 1) ** 2, "positional"),
        (lambda a, b=0, c=1: (a - c) ** 2 + (b - c) ** 2, "positional"),
        (lambda *each: sum((a - 1) ** 2 for a in each), "positional"),
        (lambda a, *, y: (a - 1) ** 2 + (y - 1) ** 2, "positional"),
        (lambda y, x: (x - 1) ** 2 + (y - 1) ** 2, "named"),
        (lambda y, x, /: (x - 1) ** 2 + (y - 1) ** 2, "named"),
        (lambda x, c=1, y=0: (x - c) ** 2 + (y - c) ** 2, "named"),
        (np.vectorize(lambda y, x: (x - 1) ** 2 + (y - 1) ** 2), "named"),
        (undecorated(lambda a, b: (a - 1) ** 2 + (b - 1) ** 2), "positional"),
        (lambda x, *rest, **options: (x - 1) ** 2 + (rest[0] - 1) ** 2, "positional"),
        (lambda x, **given: (x - 1) ** 2 + (given["y"] - 1) ** 2, "named"),
        (lambda *, x, y: (x - 1) ** 2 + (y - 1) ** 2, "named"),
        (lambda **given: (given["x"] - 1) ** 2 + (given["y"] - 1) ** 2, "named"),
    ],
)
def test_each_signature_gives_the_same_table(function, convention):
    problem = Problem.from_function(function, XY)
    assert problem.values.tolist() == BOWL.tolist()
    assert problem.reading.to_dict()["convention"] == convention


@pytest.mark.parametrize(
    ("function", "expected"),
    [
        (np.linalg.norm, np.hypot(X, Y)),
        (np.hypot, np.hypot(X, Y)),
        (math.hypot, np.hypot(X, Y)),
        (np.subtract, X - Y),
        (np.sum, X + Y),
        (np.std, abs(X - Y) / 2),
        (max, np.maximum(X, Y)),
        (optimize.rosen, 100 * (Y - X**2) ** 2 + (1 - X) ** 2),
        (lambda p, y=0: p[0] - y, X - Y),
    ],
)
def test_library_functions(function, expected):
    np.testing.assert_allclose(Problem.from_function(function, XY).values, expected)


@pytest.mark.parametrize(
    "function", [lambda p: (p[0] - 3) ** 2, lambda x: (x[0] - 3) ** 2, lambda t: math.pow(t - 3, 2)]
)
def test_a_single_variable_is_a_number_or_a_vector(function):
    assert Problem.from_function(function, "x=0:4:5").values.tolist() == [9, 4, 1, 0, 1]


def test_two_readings_are_refused_until_the_convention_is_given():
    def either(a, *rest):
        return np.sum(a) + 10 * sum(rest)

    with pytest.raises(InputError, match=r"f\(\[x, y\]\) or as f\(x, y\)"):
        Problem.from_function(either, XY)
    assert (Problem.from_function(either, XY, convention="vector").values == X + Y).all()
    assert (Problem.from_function(either, XY, convention="positional").values == X + 10 * Y).all()


def test_a_name_out_of_its_place_is_refused_until_the_convention_is_given():
    def partly(t, x):
        return t - 10 * x

    with pytest.raises(InputError, match="convention='named' or convention='positional'"):
        Problem.from_function(partly, XY)
    assert (Problem.from_function(partly, XY, convention="named").values == Y - 10 * X).all()
    assert (Problem.from_function(partly, XY, convention="positional").values == X - 10 * Y).all()


def test_names_made_up_for_bounds_do_not_bind():
    problem = Problem.from_function(lambda x1, x2: x1 - x2, [(0, 2), (0, 3)], points=[3, 4])
    assert (problem.values == X - Y).all()


@pytest.mark.parametrize(
    ("function", "cause"),
    [
        (lambda p, *args: p - 1, "ignores y"),
        (lambda p, *args: p[2], "IndexError"),
        (lambda a, b, data: a, "functools.partial"),
        (np.sin, "fails at|do not fill"),
        (lambda x, y: None, "one real number"),
        (lambda x, y: complex(x, y), "one real number"),
        (lambda x, y: math.log(y), "fails at x=0, y=0"),
        (7, "not callable"),
    ],
)
def test_what_cannot_be_called_is_refused(function, cause):
    with pytest.raises(InputError, match=cause):
        Problem.from_function(function, XY)


def test_whole_numbers_and_categories_arrive_as_they_are():
    def cost(n, solvent):
        return sum(range(n)) + {"water": 10, "ethanol": 0}[solvent]

    problem = Problem.from_function(cost, ["n=2:4", "solvent=water,ethanol"])
    assert problem.values.tolist() == [[11, 1], [13, 3], [16, 6]]


def test_a_function_of_arrays_is_not_called_at_each_point():
    calls = []
    problem = Problem.from_function(
        lambda x, y: calls.append(1) or x - y, [(0, 1)] * 2, points=300, vectorized=True
    )
    assert len(calls) < 200
    assert problem.values[299, 0] == 1 == -problem.values[0, 299]


def well(x):
    return x[0] ** 2 + x[1] ** 2 - 100 * np.exp(-400 * np.sum((x - 1.5) ** 2))


def island(x):
    return -9.0 if np.all(np.abs(x - 1.5) < 0.01) else x[0] ** 2 + x[1] ** 2


@pytest.mark.parametrize(("function", "least"), [(well, -95.5), (island, -9)])
def test_a_function_of_one_point_keeps_its_narrow_well(function, least):
    problem = Problem.from_function(function, [(-2, 2)] * 2, points=33)
    assert problem.values.min() == problem.values[28, 28] == least
    with pytest.raises(InputError, match="not vectorized"):
        Problem.from_function(function, [(-2, 2)] * 2, points=33, vectorized=True)


@pytest.mark.parametrize("vectorized", [False, True])
def test_a_masked_value_is_a_missing_one(vectorized):
    arguments = lambda x: 5 + np.ma.sqrt(x), ["x=-1:1:5"]
    problem = Problem.from_function(*arguments, missing="outside", vectorized=vectorized)
    assert problem.values[[0, 1, 2, 4]].tolist() == [np.inf, np.inf, 5, 6]
    with pytest.raises(InputError, match="missing='outside'"):
        Problem.from_function(*arguments, vectorized=vectorized)


@pytest.mark.parametrize("signature", [lambda f: lambda x, y: f(), lambda f: lambda *x: f()])
def test_a_random_function_is_refused_as_such(signature):
    with pytest.raises(InputError, match="is random"):
        Problem.from_function(signature(np.random.default_rng(1).random), XY)


def test_slow_calls_show_progress_and_name_the_option(monkeypatch):
    clock, told = itertools.count(step=0.6), []
    monkeypatch.setattr(callables, "time", SimpleNamespace(monotonic=lambda: next(clock)))
    with pytest.warns(Advice, match="`vectorized`"):
        Problem.from_function(lambda x: x, ["x=0:999"], progress=lambda *news: told.append(news))
    assert told[-1] == ("function", 1000, 1000) != told[0]


def test_the_command_names_the_convention(tmp_path, monkeypatch):
    (tmp_path / "my_model.py").write_text(
        "def f(a, *rest):\n    print(1)\n    return a.sum() - sum(rest)"
    )
    monkeypatch.chdir(tmp_path)
    command = ["solve", "--function", "my_model:f", "--var", XY[0], "--var", XY[1], "--json"]
    assert "--convention vector or --convention positional" in mqc(*command).stderr
    result = mqc(*command, "--convention", "positional", "--engine", "shells", "--seed", 1).json
    assert (result["minimizers"], result["reading"]["call"]) == ([[0, 3]], "f(x, y)")


@pytest.mark.parametrize(
    "function",
    [lambda x, y: x + 2 * y, lambda x, y: np.sum([x, 2 * y]), lambda p: float(p[0] + 2 * p[1])],
)
def test_callables_of_each_style(function):
    values = Problem.from_function(function, ["x=0:1:2", "y=0:2:3"]).values
    assert values.tolist() == [[0, 2, 4], [1, 3, 5]]
