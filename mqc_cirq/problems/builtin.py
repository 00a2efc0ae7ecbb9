"""The three test functions of arXiv:2306.17363, section III, with its grids and thresholds."""

from dataclasses import replace

from mqc_cirq.errors import unknown_name
from mqc_cirq.problems.domain import Where
from mqc_cirq.problems.problem import Problem

# Name: (formula, the range of both variables, thresholds).
BUILTINS = {
    "damavandi": (
        # sinc gives the limit on x = 2 and y = 2, where the printed quotient is 0/0.
        "(1 - abs(sinc(x-2) * sinc(y-2))^5) * (2 + (x-7)^2 + 2*(y-7)^2)",
        "0:14:281",
        (70, 30, 15, 7, 4, 3, 2.5, 2.2, 2.1, 2.02, 2.0, 1.0),
    ),
    "griewank": (
        "(x^2 + y^2)/4000 - cos(x) * cos(y/sqrt(2)) + 1",
        "-40:40:801",
        (1, 0.6, 0.4, 0.3, 0.2, 0.1, 0.06, 0.04, 0.02, 0.01, 0.005, 0.002),
    ),
    "price": (
        "(abs(x) - 5)^2 + (abs(y) - 5)^2",
        "-10:10:201",
        (20, 10, 5, 2, 1, 0.5, 0.2, 0.1, 0.05, 0.02, 0.01),
    ),
}


def builtin_problem(name: str, *, where: Where = (), maximize: bool = False) -> Problem:
    """One of the paper's functions, on its grid. Ties are excluded, as its set sizes require.

    Args:
        name: "damavandi", "griewank" or "price".
        where: Constraints on x and y.
        maximize: Seek the greatest value.

    Returns:
        The problem. It has the paper's thresholds, unless it is constrained or maximised.

    Raises:
        InputError: If the name is unknown, or no point is feasible.

    Examples:
        >>> mqc.builtin_problem("price")
        Problem('price', 201 × 201 points in x, y)
    """
    key = str(name).lower()
    if key not in BUILTINS:
        raise unknown_name("problem", name, BUILTINS)
    formula, span, thresholds = BUILTINS[key]
    variables = [f"x={span}", f"y={span}"]
    problem = Problem.from_expression(formula, variables, where=where, maximize=maximize)
    own = None if maximize or problem.domain.constraints else tuple(map(float, thresholds))
    return replace(problem, name=key, thresholds=own, ties="exclude")
