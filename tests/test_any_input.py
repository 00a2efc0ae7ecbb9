"""Sound text is read rightly. Any other gives a result or an `InputError`, and no other error."""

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


NUMBERS = st.integers(-9999, 9999).map(lambda n: n / 100)


@given(st.lists(NUMBERS, min_size=2, max_size=9), st.sampled_from(",;\t "), st.booleans())
def test_any_sound_table_is_read(tmp_path_factory, values, delimiter, has_header):
    rows = [("x", "F")] * has_header + [(k + 0.5, value) for k, value in enumerate(values)]
    file = tmp_path_factory.mktemp("table") / "table.csv"
    file.write_text("".join(f"{x}{delimiter}{value}\n" for x, value in rows))
    assert Problem.from_table(file).values.tolist() == values


X = np.array([0, 0.5, 1])
OPERATORS = {"+": np.add, "-": np.subtract, "*": np.multiply}
FORMULAS = st.recursive(
    st.just(("x", X)) | NUMBERS.map(lambda n: (f"({n})", n + 0 * X)),
    lambda parts: (
        parts.map(lambda a: (f"sin({a[0]})", np.sin(a[1])))
        | st.builds(
            lambda a, sign, b: (f"({a[0]} {sign} {b[0]})", OPERATORS[sign](a[1], b[1])),
            parts,
            st.sampled_from(sorted(OPERATORS)),
            parts,
        )
    ),
    max_leaves=6,
)


@given(FORMULAS)
def test_any_sound_formula_is_read(formula):
    text, values = formula
    np.testing.assert_allclose(Problem.from_expression(text, ["x=0:1:3"]).values, values, atol=1e-9)


@given(st.lists(st.tuples(st.sampled_from(["bit_flip", "readout"]), st.floats(0, 1)), min_size=1))
def test_any_sound_noise_spec_is_read(models):
    noise = Noise.of("+".join(f"{name}:p={p:.17e}" for name, p in models))
    assert [(model.model, model.p) for model in noise.models] == models
