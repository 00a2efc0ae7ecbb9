import pytest
from support import small_schedule

from mqc_cirq import Problem, plan
from mqc_cirq.schedule.plan import grover_schedule

PAPER_SIZES = {
    "damavandi": [56634, 24939, 11573, 4452, 1772, 892, 448, 178, 94, 20, 5, 1],
    "griewank": [197363, 76951, 34453, 18937, 8283, 2033, 723, 319, 77, 23, 5, 1],
    "price": [25108, 12532, 6260, 2484, 1220, 596, 244, 116, 52, 20, 4],
}


@pytest.mark.parametrize("name", PAPER_SIZES)
def test_the_papers_functions(name):
    schedule = plan(name)
    assert list(schedule.sets.sizes[1:]) == PAPER_SIZES[name]
    assert schedule.success_probability >= 0.9
    assert schedule.slices <= 17 * schedule.grover_iterations
    assert not schedule.warnings
    assert grover_schedule(schedule).success_probability > 0.999


@pytest.mark.parametrize(
    ("name", "success"), [("damavandi", 9e-15), ("griewank", 3e-11), ("price", 6e-4)]
)
def test_the_published_settings_fail_and_say_why(name, success):
    schedule = plan(name, weights="paper", omega=1, coupling=0.02)
    assert schedule.success_probability == pytest.approx(success, rel=0.25, abs=0)
    assert any("gap" in warning for warning in schedule.warnings)


def test_ties_within_rounding_are_included():
    sizes = plan("price", ties="include").sets.sizes[1:]
    assert sizes == (25172, 12596, 6324, 2532, 1268, 644, 276, 148, 84, 36, 20)


def test_alpha_solves_the_resonance_condition():
    steps = small_schedule(omega=1, coupling=0.02, slice_time=0.01).steps
    assert [s.alpha for s in steps] == pytest.approx([1.853553, 1.996506, 2.840408], abs=1e-4)
    assert [s.time for s in steps] == pytest.approx([85.011, 90.448, 162.116], abs=0.02)


@pytest.mark.parametrize(
    ("formula", "minimisers"),
    [
        ("3", 301),
        ("floor(x) + 1e9", 100),
        ("1e-30*(x-1)^2", 1),
        ("1e9 + (x-1)^2", 1),
        ("exp(50*x)", 1),
        ("cos(2*pi*x)", 3),
        ("(x > 0) + (x > 2.9)", 1),
    ],
)
def test_default_thresholds_end_on_the_minimisers(formula, minimisers):
    schedule = plan(Problem.from_expression(formula, ["x=0:3:301"]))
    assert schedule.sets.sizes[-1] == minimisers
    assert schedule.success_probability > 0.9
