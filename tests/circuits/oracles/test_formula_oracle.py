"""The formula oracle's own gates, run on every point."""

from dataclasses import replace

import cirq
import networkx
import numpy as np
import pytest
from classical import marked_by, run_classically, spelt
from hypothesis import assume, given
from hypothesis import strategies as st
from support import SMALL, assert_refused, mqc, small_schedule

import mqc_cirq
from mqc_cirq import FormulaOracle, InputError, Problem, oracle_circuit, plan, resources
from mqc_cirq.circuits.toffoli import to_toffoli_gates

formula = Problem.from_expression
SAMPLED = {"sets": "sampled", "walkers": 400, "seed": 1}
ACKLEY = "-20*exp(-0.2*sqrt((x^2+y^2)/2)) - exp((cos(2*pi*x) + cos(2*pi*y))/2) + e + 20"
ROSENBROCK = "(1-x)^2 + 100*(y-x^2)^2"
RASTRIGIN = "40 + " + " + ".join(f"{v}^2 - 10*cos(2*pi*{v})" for v in "wxyz")


def axes(names, span):
    return [f"{name}={span}" for name in names]


def assert_marks_its_sets(schedule, steps=None, **options):
    grid, sets = schedule.problem.grid, schedule.sets
    for step in steps or range(1, len(schedule.steps) + 1):
        circuit = oracle_circuit(schedule, step, **{"oracle": "formula", **options})
        wanted = schedule.problem.marked(sets.thresholds[step - 1], sets.ties)
        assert np.array_equal(marked_by(circuit, grid.qubits), grid.embed(wanted, False))


def counted(schedule, **options):
    return resources(schedule, oracle="formula", **options).oracles["formula"]


def assert_slice_within(schedule, toffolis):
    cost = counted(schedule)
    for each in map(cost.row, cost.slices):
        assert each["qubits"] <= 400 and each["rotations"] <= 200
        assert each["toffolis"] <= toffolis
        assert each["toffolis"] / 2 <= each["ccz_states"] <= 0.65 * each["toffolis"]


@pytest.mark.parametrize(
    ("name", "toffolis"), [("price", 2500), ("damavandi", 10_000), ("griewank", 12_000)]
)
def test_the_papers_functions_at_full_size(name, toffolis):
    schedule = plan(name)
    assert_slice_within(schedule, toffolis)
    assert_marks_its_sets(schedule, [1] if name == "griewank" else None)
    if name == "griewank":  # its other steps differ only in what they compare F with
        marker = FormulaOracle().marker(schedule.sets)
        final = run_classically(to_toffoli_gates(marker.evaluation()), marker.register)
        codes = sum(final[q].astype(np.int32) << k for k, q in enumerate(marker.value[::-1]))
        inside = np.all([final[guard] for guard in marker.guards()], axis=0)
        shells = sum(inside & (codes < limit) for limit in marker.limits) - 1
        assert np.array_equal(shells, schedule.sets.register_shells)


@pytest.mark.parametrize(
    ("problem", "toffolis"),
    [
        (lambda: formula(ROSENBROCK, axes("xy", "-1.5:1.5:121"), where="hypot(x, y) <= 1.5"), 5000),
        (lambda: formula(RASTRIGIN, axes("wxyz", "-5.12:5.12:15")), 1500),
        (lambda: formula("sin(x) * sin(2*y) * sin(3*z + 1)", axes("xyz", "0:6:32")), 6000),
        (lambda: formula(ACKLEY, axes("xy", "-5:5:41")), None),
    ],
    ids=["Rosenbrock in a disc", "Rastrigin", "sines", "Ackley"],
)
def test_other_functions(problem, toffolis):
    schedule = plan(problem())
    assert_marks_its_sets(schedule, [1, len(schedule.steps) - 1, len(schedule.steps)])
    if toffolis:
        assert_slice_within(schedule, toffolis)


@pytest.mark.parametrize("sets", [{}, SAMPLED], ids=["table", "sampled"])
@pytest.mark.parametrize(
    ("expression", "options"),
    [
        ("x", {}),
        ("x*y - 1e14", {"maximize": True}),
        ("x/(2 + y^2) + 1/(x + y + 9)", {}),
        ("max(abs(x - y), x*y, -x) + min(x, y)/3", {}),
        ("where(x > y, x^2, sin(y)) + sign(x + y)", {}),
        ("floor((x + y)/2) + (x - y) % 3", {}),
        ("exp(x - y) + cos(x + 2*y)", {}),
        ("tanh(x*y)/(1 + abs(x*y)^1.5)", {}),
        ("sqrt(x*y) - log(y)", {"missing": "outside"}),
        ("x + y/7", {"where": ["x + y == 1 or x*y < -1", "x != 2"]}),
        ("x - y", {"where": "0 <= x^2 - y <= 0.3*10"}),
    ],
)
def test_each_kind_of_operation(expression, options, sets):
    problem = formula(expression, ["x=-2:3", "y=-1:2:7"], **options)
    thresholds = list(map(problem.signed, plan(problem).sets.thresholds))
    assert_marks_its_sets(plan(problem, thresholds=thresholds, **sets))


@pytest.mark.parametrize("expression", ["x^(y/4)", "ceil(x/y) + x/10", "x//y + (x % y)/9"])
def test_functions_of_two_operands_that_vary(expression):
    assert_marks_its_sets(plan(formula(expression, ["x=1:6", "y=1:7"])))


@pytest.mark.parametrize(
    ("expression", "missing"),
    [
        ("where(x + y > 0.3, x + 2*y, 500)", "error"),
        ("where(x + y == 0.3, -5, x + 2*y)", "error"),
        ("x + 2*y + sqrt(0.3 - x - y)", "outside"),
    ],
)
def test_with_sampled_sets_rounding_that_decides_a_best_point_is_refused(expression, missing):
    """In floats 0.1 + 0.2 is over 0.3, and random points would miss the few where that matters."""
    problem = formula(expression, axes("xy", "0:30:301"), missing=missing)
    with pytest.raises(InputError, match="floating-point rounding"):
        counted(plan(problem, **SAMPLED | {"walkers": 2000}))


def test_with_sampled_sets_a_constraint_gets_the_bits_that_the_best_points_need():
    spans = ["x=1e-12:1:100:log", "y=1e-12:1:99:log"]
    schedule = plan(formula("log(x) + log(y)", spans, where="x > 2*y"), **SAMPLED)
    assert_marks_its_sets(schedule, [len(schedule.steps)])


def test_categories_and_uneven_axes():
    variables = {"kind": ["oil", "water", "air"], "rate": [1e-3, 1e-2, 0.1, 1, 10], "one": [2]}
    problem = formula("(kind == water)*log10(rate)^2 + (kind != air)*rate*one", variables)
    assert_marks_its_sets(plan(problem))


@pytest.mark.parametrize("ties", ["include", "exclude"])
@pytest.mark.parametrize("sets", [{}, SAMPLED], ids=["table", "sampled"])
@pytest.mark.parametrize("expression", ["x + y", "x + y + sin(pi*10*x)*y/9"])
def test_a_threshold_that_ties(expression, ties, sets):
    problem = formula(expression, axes("xy", "0:1:11"))
    assert_marks_its_sets(plan(problem, thresholds=[0.7, 0.3], ties=ties, **sets))


def combined(parts):
    return st.one_of(
        st.builds("({} {} {})".format, parts, st.sampled_from("+-*"), parts),
        st.builds("{}({}, {})".format, st.sampled_from(["min", "max"]), parts, parts),
        st.builds(str.format, st.sampled_from(["abs({})", "({})^2", "sin({}/9)", "{}/3"]), parts),
    )


LEAVES = st.sampled_from(["x", "y", "z", "cos(x)", "exp(y/2)", "z^3", "0.3", "pi"])
SPANS = st.sampled_from(["0:1", "-2:3", "-1:1:5", "1,2,5", "0:2*pi:7"])


@given(
    st.recursive(LEAVES, combined, max_leaves=6),
    st.tuples(SPANS, SPANS, SPANS),
    st.sampled_from([(), "x + y <= 2", "x*z != y", "sin(x) + z > 0.1"]),
    st.booleans(),
)
def test_random_formulas(expression, spans, where, maximize):
    variables = [f"{name}={span}" for name, span in zip("xyz", spans, strict=True)]
    try:
        problem = formula(f"{expression} + x*y/5", variables, where=where, maximize=maximize)
    except InputError:
        assume(False)
    assert_marks_its_sets(plan(problem))


WEIGHTS = st.integers(-300, 300) | st.sampled_from([0.1, -2.5, 1 / 3, np.pi, 1e9])


@given(st.dictionaries(st.tuples(*[st.integers(0, 7)] * 2), WEIGHTS, min_size=1, max_size=30))
def test_random_qubos(weights):
    assert_marks_its_sets(plan(Problem.from_qubo(weights)))


def test_the_bits_are_the_fewest_that_keep_every_set():
    schedule = plan(formula("sin(x)*cos(y) + x/7", axes("xy", "0:5:20")))
    bits = counted(schedule).precision.value_bits
    with pytest.raises(InputError, match=rf"step \d .* use value_bits={bits}"):
        counted(schedule, value_bits=bits - 1)
    assert counted(schedule, value_bits=bits + 5).precision.value_bits == bits + 5
    assert_marks_its_sets(schedule, value_bits=bits + 5)


def test_the_gates_are_not_written_from_the_table():
    """A table that disagrees with the formula is found out, and not copied."""
    problem = formula("x + 2*y", axes("xy", "0:7"))
    values = problem.values.copy()
    values[7, 7] = -1
    with pytest.raises(InputError, match="would mark other points"):
        counted(plan(replace(problem, values=values)))


def errors_at_samples(schedule, **options):
    """F less what the gates compute, where the register's lowest ten bits take every value."""
    marker, problem = FormulaOracle(**options).marker(schedule.sets), schedule.problem
    high = np.random.default_rng(1).integers(2, size=problem.grid.qubits - 10)
    flips = [cirq.X(qubit) for qubit, bit in zip(marker.register, high, strict=False) if bit]
    gates = to_toffoli_gates([flips, marker.evaluation()])
    final = run_classically(gates, marker.register[-10:])
    cells = problem.grid.cells(spelt(final, marker.register).astype(np.int64))
    values = problem.objective(*problem.grid.coordinates(cells))
    codes = spelt(final, marker.value).astype(float)
    return values - np.polyval(np.polyfit(codes, values, 1), codes), marker.precision


def test_a_large_cut_is_exact_and_cheap():
    graph = networkx.gnm_random_graph(60, 885, seed=1)
    schedule = plan(Problem.from_graph(graph), thresholds=[450, 480], **SAMPLED)
    assert_slice_within(schedule, 5500)
    errors, precision = errors_at_samples(schedule)
    assert precision.error_bound == 0
    assert np.abs(errors).max() < 1e-9


@pytest.mark.parametrize("options", [{}, {"value_bits": 9}])
def test_with_sampled_sets_the_stated_bound_holds_and_is_not_idle(options):
    problem = formula("sin(x)*cos(y) + cos(x*y/9)", axes("xy", "0:5:32"))
    errors, precision = errors_at_samples(plan(problem, thresholds=[1, 0.5], **SAMPLED), **options)
    assert precision.error_bound / 20 < np.ptp(errors) / 2 < precision.error_bound
    assert precision.is_coarse == bool(options)
    assert ("Warning" in precision.line) == bool(options)


def test_rational_coefficients_are_exact_past_a_machine_word():
    problem = formula("(x - 1/3)^4 + 0.7*y^4", axes("xy", "-1:1.01:4096"))
    precision = counted(plan(problem, thresholds=[0.1], **SAMPLED)).precision
    assert precision.error_bound == 0
    assert precision.value_bits > 64


@pytest.mark.parametrize(
    ("problem", "cause"),
    [
        (Problem.from_function(lambda x: x * x, ["x=0:3"]), "a Python function"),
        (formula("atan2(x, y)", axes("xy", "1:4")), "atan2"),
        (formula("x^y", axes("xy", "0:3")), "a power"),
        (formula("sin(pi*x) > y", ["x=1:2", "y=0:1"]), "rounding"),
    ],
)
def test_a_refusal_names_its_cause_and_an_oracle_that_works(problem, cause):
    with pytest.raises(InputError, match=f"{cause}.*use oracle='value'"):
        counted(schedule := plan(problem))
    assert_marks_its_sets(schedule, oracle="value")


def test_the_other_oracles_have_a_circuit_too():
    schedule = small_schedule()
    assert_marks_its_sets(schedule, oracle="cubes")
    circuit = oracle_circuit(schedule, 2, oracle="arithmetic")
    spread = cirq.Circuit(cirq.H.on_each(cirq.LineQubit.range(1, 6)), circuit)
    flipped = spread.final_state_vector().reshape(2, 32, -1)[1, :, 0]
    assert np.allclose(np.abs(flipped) * 32**0.5, schedule.sets.register_shells >= 2)


def test_a_small_case_runs_on_qsim_and_a_wide_one_is_refused_with_its_width():
    schedule = small_schedule(slices=4)
    found, wanted = (mqc_cirq.decay(schedule, 2, oracle=x).points[0] for x in ("formula", "cubes"))
    assert found.decay_probability.value == pytest.approx(wanted.decay_probability.value, abs=1e-4)
    assert found.fidelity.value == pytest.approx(wanted.fidelity.value, abs=1e-4)
    width = FormulaOracle().marker(plan("price").sets).width
    assert_refused(mqc("decay", "price", "--step", 1, "--oracle", "formula"), f"{width} qubits")


def test_the_command_exports_the_logical_circuit_with_its_precision(tmp_path):
    options = ["circuit", *SMALL, "--step", 2, "--oracle", "formula", "--out", tmp_path / "c.json"]
    assert mqc(*options, "--gates", "toffoli", "--json").json["precision"]["keeps_sets"]
    wanted = mqc_cirq.attempt_circuit(small_schedule(), 2, oracle="formula", gates="toffoli")
    assert cirq.read_json(tmp_path / "c.json") == wanted
    assert_refused(mqc(*options, "--gates", "tofoli"), "toffoli")
