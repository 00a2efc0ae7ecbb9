import numpy as np
import pytest

from mqc_cirq import InputError, Problem
from mqc_cirq.circuits.polynomial import bit_polynomial

MATRIX = np.array([[-1, 2, 0], [0, -1, 2], [0, 0, -1]])


@pytest.mark.parametrize(
    "problem",
    [
        Problem.from_qubo(MATRIX, maximize=True),
        Problem.from_expression("(d - 3)^2 - n*d", ["d=1,2,4,8,9", "n=-1:1"]),
        Problem.from_expression("r*x - r^2", ["r=0.01:10:4:log", "x=0:1:3"], maximize=True),
    ],
)
def test_the_polynomial_in_bits_has_the_problems_values(problem):
    terms = bit_polynomial(problem).items()
    for index in range(2**problem.grid.qubits):
        if cell := problem.grid.cell(index):
            total = sum(weight for mask, weight in terms if index & mask == mask)
            assert float(total) == pytest.approx(problem.values[cell])


def test_no_polynomial_has_constraints():
    with pytest.raises(InputError, match="outside the domain"):
        bit_polynomial(Problem.from_qubo(MATRIX, where="x0 == 0"))
