import json

import numpy as np
import pytest
from support import small_schedule

from mqc_cirq import InputError, Problem, plan

HILL = Problem.from_expression("n*(6 - n)", ["n=0:7"], maximize=True)


@pytest.mark.parametrize(
    "options",
    [
        {"thresholds": "31"},
        {"thresholds": 3},
        {"thresholds": [3, None]},
        {"omega": "1"},
        {"coupling": True},
        {"slice_time": float("nan")},
        {"slices": 2.5},
        {"attempts": None},
        {"ties": np.array([1, 2])},
        {"weights": None},
        {"pulse": "shapd"},
        {"tolerance": [0.1], "pulse": "robust"},
    ],
)
def test_a_wrong_type_is_refused_by_name(options):
    with pytest.raises(InputError, match=next(iter(options))[:3]):
        small_schedule(**options)


def test_what_is_not_a_problem_is_refused():
    with pytest.raises(InputError, match="must be a Problem"):
        plan(np.arange(4))


def test_numpy_numbers_become_plain_ones():
    given = {"slices": np.int64(20), "attempts": np.int8(2), "omega": np.float32(1)}
    schedule = small_schedule(thresholds=np.array([3.5, 1.5, 0.5]), **given)
    plain = small_schedule(slices=20, attempts=2, omega=1.0)
    assert json.dumps(schedule.to_dict()) == json.dumps(plain.to_dict())


def test_thresholds_to_maximise_are_in_the_users_own_sign():
    schedule = plan(HILL, thresholds=[4, 8.5])
    assert [(s["threshold"], s["marked"]) for s in schedule.to_dict()["steps"]] == [
        (4, 5),
        (8.5, 1),
    ]
    assert "F ≥ d" in str(schedule)
    assert "higher threshold" in plan(HILL, thresholds=[4]).warnings[-1]
    with pytest.raises(InputError, match="must increase"):
        plan(HILL, thresholds=[8.5, 4])
    with pytest.raises(InputError, match=r"threshold 10 marks nothing.* greatest value .* is 9;"):
        plan(HILL, thresholds=[10])
