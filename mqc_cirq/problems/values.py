"""From the user's values to F, which is minimised and is +inf outside the domain."""

import numpy as np

from mqc_cirq.arrays import Real
from mqc_cirq.errors import InputError
from mqc_cirq.problems.domain import Domain, NoFeasiblePoint
from mqc_cirq.problems.grid import Grid
from mqc_cirq.problems.readers.callables import choose_call, tabulate_function
from mqc_cirq.problems.readers.conventions import Call, Objective, possible_calls
from mqc_cirq.problems.readers.formula import Formula


def evaluated(objective: Objective, call: Call | None, grid: Grid, domain: Domain) -> Real:
    """The user's values on the grid. Those that break a constraint mean nothing."""
    if isinstance(objective, Formula):
        return np.broadcast_to(objective(*grid.mesh()), grid.shape)
    allowed = domain.allowed(grid)
    call = call or choose_call(
        objective, possible_calls(objective, grid.names, None), grid, allowed
    )
    return tabulate_function(objective, call, grid, allowed)


def minimised(given: Real, grid: Grid, domain: Domain, maximize: bool, objective: object) -> Real:
    """F. The worst infinity puts a point outside, but in a formula it is taken for a slip."""
    values = 0.0 - given if maximize else np.array(given, dtype=float)
    outside = ~domain.allowed(grid)
    if not isinstance(objective, Formula) or domain.skips_gaps:
        outside |= values == np.inf
    if domain.skips_gaps:
        outside |= np.isnan(given) | (given == np.inf)
    if (broken := ~np.isfinite(values) & ~outside).any():
        first = float(given.flat[broken.argmax()])
        raise InputError(
            f"the {'value' if objective is None else 'function'} is not finite ({first}) at "
            f"{grid.describe_first(broken)}, {_mend(first, maximize, objective)}"
        )
    if outside.all():
        raise NoFeasiblePoint(
            "no point of the grid is feasible: each is infinite, missing or excluded by --where; "
            "move or widen the grid"
        )
    values[outside] = np.inf
    return values


def _mend(value: float, maximize: bool, objective: object) -> str:
    hidden = f"which may hide the {'maximum' if maximize else 'minimum'}"
    if isinstance(objective, Formula):
        return (
            f"{hidden}; move the grid off them, exclude them with --where, shrink a power that "
            "overflows, or write the limit: sinc(x) for sin(pi*x)/(pi*x), or "
            "where(x==0, limit, formula)"
        )
    if value == np.inf:
        return (
            "which could be the maximum or a point outside the domain; correct it, or give "
            "--missing=outside for the second"
        )
    if value == -np.inf:
        return f"{hidden}; correct it, or exclude the point with --where"
    return f"{hidden}; correct it, or give --missing=outside if the point is outside the domain"
