import numpy as np
import pytest

from mqc_cirq import Problem


@pytest.mark.parametrize("name", ["lambda", "e", "sin", "µ", "x_1"])
def test_any_identifier_names_a_variable(name):
    problem = Problem.from_expression(f"-{name}^2 + sin({name})", [f"{name}=0:2:3"])
    assert problem.values == pytest.approx([-(x**2) + np.sin(x) for x in (0, 1, 2)])
