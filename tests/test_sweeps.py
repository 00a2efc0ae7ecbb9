"""One set of rules serves `decay`, studies and runs."""

import cirq
import numpy as np
import pytest
import sympy
from support import SMALL, assert_refused, mqc, small_schedule, write_study

from mqc_cirq import InputError, decay, preview_study
from mqc_cirq.sweeps import Sweep


@pytest.mark.parametrize(
    ("spec", "keys", "expected"),
    [
        ("bit_flip+readout:p=0.02", {"p": 0.1}, "bit_flip:p=0.1+readout:p=0.02"),
        ("bit_flip+readout", {"p": 0.1}, "bit_flip:p=0.1+readout:p=0.1"),
        ("bit_flip:p=0.3+readout:p=0.02", {"p": 0.1}, "bit_flip:p=0.1+readout:p=0.1"),
        ("bit_flip:p=0.3+readout:p=0.02", {"readout.p": 0.1}, "bit_flip:p=0.3+readout:p=0.1"),
        ("bit_flip+readout", {"readout.p": 0.2, "p": 0.1}, "bit_flip:p=0.1+readout:p=0.2"),
        ("bit_flip+readout", {"p": 0.1, "readout.p": 0.2}, "bit_flip:p=0.1+readout:p=0.2"),
    ],
)
def test_decay_and_studies_set_a_key_in_the_same_models(spec, keys, expected, tmp_path):
    [point] = decay(small_schedule(), 1, spec, sweep=keys, engine="density").points
    table = "\n".join([f'model = "{spec}"', *(f'"{key}" = {x}' for key, x in keys.items())])
    [task] = preview_study(write_study(tmp_path, noise=table)).points
    assert point.noise == task.label.facts["noise"] == expected


def test_a_key_that_would_set_nothing_is_refused():
    sweeps = ["--sweep", "p=0.1,0.2", "--sweep", "bit_flip.p=0.1,0.2"]
    assert_refused(mqc("decay", *SMALL, "--step", 1, "--noise", "bit_flip", *sweeps), "same thing")


@pytest.mark.parametrize(
    "given",
    [
        ["a=0:1:2", "b=2,3"],
        {"a": "0:1:2", sympy.Symbol("b"): np.array([2, 3])},
        cirq.Linspace("a", 0, 1, 2) * cirq.Points("b", [2, 3]) * cirq.Points("c", [7]),
        [{"b": 2}, {"b": 3}, {"a": 1, "b": 2}, cirq.ParamResolver({"a": 1, "b": 3})],
    ],
)
def test_every_spelling_gives_the_same_points(given):
    sweep = Sweep.of(given, planned={"a": 0, "c": 7})
    assert sweep.rows == [{"a": a, "b": b} for a in (0, 1) for b in (2, 3)]
    assert [dict(point) for point in sweep.to_cirq().param_tuples()] == sweep.rows


def test_a_point_that_lacks_a_symbol_with_no_planned_value_is_refused():
    with pytest.raises(InputError, match="different symbols"):
        Sweep.of([{"a": 1}, {"b": 1}], planned={"a": 0})
