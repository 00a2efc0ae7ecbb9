"""Sets by subset simulation, against exact counts."""

import math
import tracemalloc
from pathlib import Path

import networkx
import numpy as np
import pytest
from support import assert_refused
from support import mqc as command

import mqc_cirq as mqc
from mqc_cirq.schedule.chain import resolve_chain
from mqc_cirq.schedule.options import ScheduleOptions
from mqc_cirq.sets.sampled import SIZES_AS_EXACT
from mqc_cirq.sets.table import TableSets
from mqc_cirq.shells.noiseless import forecast_pass

WAVY = "(x - 1)^2 + 2*(y + 1)^2 + sin(5*x*y)"
PLANE = ["x=-2:3:300", "y=-2:2:200"]
HUGE = ["--expr", "x*y + x^2 + y^2", "--var", "x=-9:200000", "--var", "y=-9:200000"]
QUICK = ["--sets", "sampled", "--walkers", 200, "--seed", 1, "--ratio", 30]


def sampled(problem, walkers=1000, seed=1, **options):
    return mqc.plan(problem, sets="sampled", walkers=walkers, seed=seed, **options)


def exact_sets(schedule):
    return TableSets(schedule.problem, schedule.sets.thresholds, schedule.sets.ties)


def pulls(schedule, sizes):
    """Each estimate's miss, in standard errors. A count must be right."""
    sets = schedule.sets
    return [
        (n - true) / max(e, 1e-9)
        for n, e, true in zip(sets.sizes, sets.size_errors, sizes, strict=True)
    ][1:]


def test_a_ring_of_40_bits_has_the_sizes_of_its_closed_form():
    schedule = sampled(
        mqc.Problem.from_graph(networkx.cycle_graph(40)), 4000, thresholds=range(21, 40, 2)
    )
    # Each even number of cut edges comes of two sides.
    sizes = [2**40] + [
        sum(2 * math.comb(40, cut) for cut in range(0, 41, 2) if -cut <= d)
        for d in schedule.sets.thresholds
    ]
    assert schedule.sets.sizes == pytest.approx(sizes, rel=0.15)
    assert max(map(abs, pulls(schedule, sizes))) < 4
    assert (schedule.to_dict()["best_seen"], schedule.sets.sizes[-1]) == (40, 2)


def test_sizes_on_a_weighted_path_are_not_biased_by_the_walkers_own_relatives():
    weights, counts = np.random.default_rng(0).integers(1, 12, 27).tolist(), np.full(1, 2)
    graph = networkx.Graph((k, k + 1, {"weight": w}) for k, w in enumerate(weights))
    for weight in weights:  # each edge of a tree is cut or not on its own
        counts = np.convolve(counts, np.r_[1, np.zeros(weight - 1, dtype=int), 1])
    problem, truth = mqc.Problem.from_graph(graph), counts[-21:].sum()
    options = {"thresholds": [sum(weights) - 20]}
    found = [sampled(problem, 100, seed, **options).sets.sizes[1] / truth for seed in range(30)]
    assert abs(np.mean(found) - 1) < 3 * np.std(found) / math.sqrt(30) < 0.08


def test_a_calibration_of_release_0_3_gets_the_sets_that_it_was_made_on():
    schedule = sampled(mqc.Problem.from_expression("x + y", ["x=0:99", "y=0:99"]), 200, ratio=30)
    stored = mqc.load_calibration(Path(__file__).parents[1] / "stored/calibration_sampled_3.json")
    applied = stored.apply(schedule)
    assert applied.sets.sizes != schedule.sets.sizes
    assert applied.step(1).omega == stored.stored.steps[0].omega.value
    assert str(applied).count("The sets are estimates") == 1


def test_two_standard_errors_cover_the_truth():
    problem = mqc.Problem.from_expression(WAVY, PLANE)
    plans = [sampled(problem, 400, seed, thresholds=[5, 2, 0.5, -0.3]) for seed in range(40)]
    found = np.array([pulls(each, exact_sets(plans[0]).sizes) for each in plans])
    assert np.mean(abs(found) < 2) > 0.94 - 3 * math.sqrt(0.94 * 0.06 / 40)
    assert 0.6 < found.std() < 1.4  # nor are they too wide


@pytest.mark.parametrize(
    "problem",
    [
        mqc.Problem.from_expression(WAVY, PLANE, where="x + y > 2"),
        mqc.Problem.from_expression(WAVY, PLANE, maximize=True),
        mqc.Problem.from_expression("sqrt(x) + y^2", PLANE, missing="outside"),
        mqc.Problem.from_function(lambda x, y: abs(x - y) + np.cos(x), PLANE, vectorized=True),
        mqc.Problem.from_qubo(np.random.default_rng(1).normal(size=(16, 16)), where="x0 + x5 == 1"),
    ],
    ids=["constraint", "maximum", "missing", "callable", "qubo"],
)
def test_every_kind_of_problem_agrees_with_its_table(problem):
    schedule = sampled(problem)
    exact = exact_sets(schedule)
    assert max(map(abs, pulls(schedule, exact.sizes))) < 4
    assert schedule.to_dict()["best_seen"] == pytest.approx(problem.signed(problem.values.min()))
    assert schedule.sets.minimizers == exact.minimizers
    assert not schedule.sets.warnings


@pytest.mark.parametrize("noise", ["depolarizing:p=3e-4", "amplitude_damping:p=1e-3,on=3"])
def test_sampled_flip_counts_give_the_tables_decay_and_sensitivity(noise):
    problem = mqc.Problem.from_expression(WAVY, PLANE)
    estimate = sampled(problem, 4000, thresholds=[3, 0.5, -0.5], slices=60)
    table = mqc.plan(problem, thresholds=[3, 0.5, -0.5], slices=60)
    first, second = (mqc.decay(s, 2, noise, engine="twirled").points[0] for s in (estimate, table))
    lost = [point.ideal - point.decay_probability.value for point in (first, second)]
    assert lost[0] == pytest.approx(lost[1], rel=0.05)
    first, second = (mqc.sensitivity(each, noise).loss for each in (estimate, table))
    assert first == pytest.approx(second, rel=0.05)


def test_the_flip_counts_of_each_class_add_up_to_its_size():
    classes = sampled(mqc.Problem.from_expression(WAVY, PLANE)).sets.classes
    counts = classes.flip_counts
    assert counts.min() >= 0
    assert counts.sum(axis=1) + counts.sum(axis=2) == pytest.approx(np.tile(classes.sizes, (17, 1)))


def test_flip_counts_are_finite_where_a_bit_always_leads_to_a_smaller_set():
    problem = mqc.Problem.from_expression("x + y + z", [f"{name}=0:1048575" for name in "xyz"])
    assert np.isfinite(sampled(problem, 200).sets.classes.flip_counts).all()


def test_a_needle_that_few_populations_find_is_a_warning():
    formula = "x^2 + y^2 - 999*exp(-60*(x - 7)^2 - 60*(y - 7)^2)"
    problem = mqc.Problem.from_expression(formula, ["x=-9:9:512", "y=-9:9:512"])
    warned = [" ".join(sampled(problem, 320, seed).warnings) for seed in range(4)]
    assert all("populations" in each for each in warned)
    warned = [" ".join(sampled(problem, 160, seed).warnings) for seed in range(4)]
    assert any("populations reached the best value" in each for each in warned)


def test_nothing_of_the_size_of_the_grid_is_allocated():
    tracemalloc.start()
    try:
        schedule = sampled(
            mqc.Problem.from_expression("abs(x - y) + x", ["x=0:20000", "y=0:20000"]), 400
        )
        mqc.decay(schedule, 3, "depolarizing:p=1e-5", engine="twirled")
        assert tracemalloc.get_traced_memory()[1] < 20001**2 / 8
    finally:
        tracemalloc.stop()


def test_a_seed_repeats_the_sets_and_is_reported():
    problem = mqc.Problem.from_expression(WAVY, PLANE)
    first = sampled(problem, 200, None).to_dict()
    other = sampled(problem, 200, first["seed"] + 1).to_dict()
    assert sampled(problem, 200, first["seed"]).to_dict() == first != other


def test_a_shaped_chain_reaches_60_bits():
    sizes = [2**bits for bits in range(60, -1, -4)]
    steps = resolve_chain(sizes, ScheduleOptions(pulse="shaped"))
    assert forecast_pass(steps, 1).success > 0.97
    assert sum(step.slices for step in steps) < 2.2 * math.pi / 4 * 2**30


def test_the_plan_says_what_the_walkers_did_not_prove():
    result = command("plan", *HUGE, *QUICK, "--json").json
    assert (result["sets"], result["best_seen"], result["walkers"]) == ("sampled", 0, 200)
    assert result["evaluations"] > 200 * len(result["steps"])
    assert result["steps"][0]["marked_stderr"] > 0
    assert "not proved" in command("plan", *HUGE, *QUICK).stdout


@pytest.mark.parametrize(
    "arguments",
    [
        [
            "decay",
            "--step",
            3,
            "--engine",
            "shells",
            "--sweep",
            "omega=0:1:3",
            "--sweep",
            "alpha=1,2",
        ],
        ["decay", "--step", 4, "--engine", "twirled", "--noise", "amplitude_damping:p=1e-6"],
        ["sensitivity", "--noise", "depolarizing:p=1e-9"],
        ["calibrate", "--step", 2, "--engine", "twirled", "--noise", "depolarizing:p=1e-4"],
        ["resources"],
        ["circuit", "--step", 1, "--oracle", "arithmetic", "--out", "step.json"],
    ],
    ids=lambda arguments: " ".join(map(str, arguments[:5])),
)
def test_what_needs_no_table_works(arguments, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    result = command(arguments[0], *HUGE, *QUICK, *arguments[1:], "--json").json
    assert result["reading"]["sets"] == "sampled"


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (["plan"], "--sets sampled"),
        (["plan", "--walkers", 400], "--sets sampled"),
        (["plan", "--sets", "sampled", "--walkers", 10**12], "--walkers"),
        (["plan", *QUICK[:6], "--thresholds", "5,-1"], "walkers saw"),
        (["solve", *QUICK], "classically"),
        (["solve", "--blind", *QUICK[:2]], "--sets"),
        (["decay", "--step", 1, *QUICK], "twirled"),
        (["decay", "--step", 1, "--engine", "fused", *QUICK], "twirled"),
        (["circuit", "--step", 1, "--out", "step.json", *QUICK], "formula"),
        (["sensitivity", "--noise", "zz_crosstalk:angle=1e-4", *QUICK], "table"),
    ],
)
def test_the_rest_is_refused_by_name(arguments, cause):
    assert_refused(command(arguments[0], *HUGE, *arguments[1:]), cause)


@pytest.mark.parametrize(
    "source", ['expr = "abs(x - y) + x"', 'function = "numpy:hypot"\nvectorized = true']
)
def test_a_study_needs_no_table_and_says_what_it_is(tmp_path, source):
    (study := tmp_path / "study.toml").write_text(
        f'engine = "twirled"\nsteps = -1\nchain = ["multistep", "one_step", "grover"]\n'
        f"[problem]\n{source}\n"
        'variables = ["x=0:99999", "y=0:99999"]\n[schedule]\nsets = "sampled"\nwalkers = 200\n'
        'ratio = 50\n[[noise]]\nmodel = "depolarizing"\np = [1e-9, 1e-7]'
    )
    first, again = (mqc.run_study(study, tmp_path / "db") for _ in range(2))
    assert (first.batches, again.batches) == (8, 0)
    assert all(words in str(first) for words in ("not proved", "approximation"))
    found = mqc.export_study(tmp_path / "db")
    assert "exact" not in str(found).replace(SIZES_AS_EXACT, "")
    for row in found.rows():
        assert row["expected_errors"] == pytest.approx(
            row["p"] * row["slices"] * (35 - (row["method"] == "grover"))
        )
    weak, strong = (row["success_probability"] for row in found.rows() if row["method"] == "grover")
    assert 1 - weak == pytest.approx(-math.log(strong) / 100, rel=0.15)


@pytest.mark.parametrize(("bits", "named"), [(24, 5), (56, 1)])
def test_a_long_step_is_calibrated_with_honest_errors(bits, named):
    schedule = sampled(mqc.Problem.from_graph(networkx.random_regular_graph(3, bits, 1)), 320)
    step, planted = schedule.steps[-1], {"detuning": 0.01, "coupling_error": 0.1}
    noise = "detuning:delta=0.01+coupling_error:epsilon=0.1"
    found = mqc.calibrate(schedule, step.index, noise=noise, seed=1)
    assert (step.time > 2e4, found.good, len(found.errors)) == (True, True, named)
    assert abs(found.omega.value - (step.omega - 0.01)) < 4 * found.omega.stderr < 1 / step.time
    for name, error in found.errors.items():
        assert abs(error.value - planted.get(name, 0)) < 4 * error.stderr


def test_a_doubt_about_the_sets_goes_with_every_result():
    schedule = sampled("damavandi", 320)
    assert str(schedule).count("populations") == 1
    curve = mqc.decay(schedule, 1, engine="shells")
    assert "populations" in str(curve)
    assert curve.to_dict()["reading"]["warnings"] == list(schedule.sets.warnings)


@pytest.mark.parametrize("noise", ["depolarizing", "amplitude_damping"])
def test_sensitivity_is_the_derivative_of_twirled(noise):
    schedule = sampled(mqc.Problem.from_graph(networkx.random_regular_graph(3, 40, 1)), 320)
    step, p = len(schedule.steps) - 1, 1e-3 / schedule.slices / schedule.qubits
    clean, noisy = mqc.decay(schedule, step, noise, sweep={"p": [0, p]}, engine="twirled").points
    true = [each.decay_probability.value * each.fidelity.value for each in (clean, noisy)]
    loss = mqc.sensitivity(schedule, f"{noise}:p={p}", step=step).loss
    assert loss == pytest.approx(true[0] - true[1], rel=1e-3)
