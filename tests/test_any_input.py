"""Any text gives a result or an `InputError`, and never another exception."""

import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from mqc_cirq import InputError, Noise, Problem


def result_or_our_error(reader):
    try:
        return reader()
    except InputError as error:
        assert str(error)
        return None


def joined(*pieces):
    return st.lists(st.sampled_from(pieces), max_size=14).map("".join)


@given(joined("1", "2.5", "-", ",", ";", "\n", "\n", " ", '"', "x", "#", "1,2\n", "3,4\n", "e9"))
def test_any_table_gives_a_result_or_our_error(tmp_path_factory, text):
    (file := tmp_path_factory.mktemp("table") / "table.csv").write_bytes(text.encode())
    problem = result_or_our_error(lambda: Problem.from_table(file))
    assert problem is None or np.isfinite(problem.values).all()


@given(joined("x", "2", "9e9", "+", "*", "^", "(", ")", "sin(", ",", "min(", ".", "<", "=", "é"))
def test_any_formula_gives_a_result_or_our_error(text):
    problem = result_or_our_error(lambda: Problem.from_expression(text, ["x=0:1:3"]))
    assert problem is None or np.isfinite(problem.values).all()


@given(joined("depolarizing", "thermal", ":", "p=", "0.1", "nan", ",", "+", "on=", "none", "\0"))
def test_any_noise_spec_gives_a_result_or_our_error(text):
    noise = result_or_our_error(lambda: Noise.of(text))
    assert noise is None or Noise.of(str(noise)) == noise
