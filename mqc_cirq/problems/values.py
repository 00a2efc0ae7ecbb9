"""From the user's values to F, which is minimised and is +inf outside the domain."""

import math

import numpy as np

from mqc_cirq.arrays import Real
from mqc_cirq.errors import InputError
from mqc_cirq.problems.axis import require_table_fits
from mqc_cirq.problems.domain import Domain, NoFeasiblePoint
from mqc_cirq.problems.grid import Cells, Grid
from mqc_cirq.problems.readers.callables import choose_call, function_values, require_vectorized
from mqc_cirq.problems.readers.conventions import Call, Objective, possible_calls
from mqc_cirq.problems.readers.formula import Formula
from mqc_cirq.progress import Progress, no_progress

_MOST_TO_TRY = 2**12


def trial_cells(grid: Grid, domain: Domain) -> Cells:
    """Feasible points on which to try a function: all of a small grid, or some of a large one."""
    if grid.size <= _MOST_TO_TRY:
        return np.array(np.nonzero(domain.allowed(grid)))
    cells = np.random.default_rng(0).integers(grid.shape, size=(_MOST_TO_TRY, len(grid.shape))).T
    feasible = cells[:, domain.violation(grid, cells) == 0]
    return feasible if feasible.size else cells


def tabulated_values(
    objective: Objective,
    call: Call | None,
    grid: Grid,
    domain: Domain,
    progress: Progress = no_progress,
) -> Real:
    """The user's values on the whole grid. Those that break a constraint mean nothing."""
    require_table_fits(grid.shape, "use fewer points, or plan with --sets=sampled")
    if isinstance(objective, Formula):
        return np.broadcast_to(objective(*grid.mesh()), grid.shape)
    if call is None:
        calls = possible_calls(objective, grid.names, None)
        call = choose_call(objective, calls, grid, trial_cells(grid, domain))
    values, flat = np.full(grid.shape, np.nan), np.flatnonzero(domain.allowed(grid))
    cells = np.empty((len(grid.shape), len(flat)), dtype=np.min_scalar_type(max(grid.shape)))
    for axis, points in enumerate(grid.shape):
        cells[axis] = flat // math.prod(grid.shape[axis + 1 :]) % points
    values.flat[flat] = found = function_values(objective, call, grid, cells, progress)
    if call.vectorized:
        require_vectorized(objective, call, grid, cells, found)
    return values


def values_at(objective: Objective, call: Call | None, grid: Grid, cells: Cells) -> Real:
    """The user's values at some points."""
    if not isinstance(objective, Formula):
        assert call is not None
        return function_values(objective, call, grid, cells)
    if objective.matrix is None:
        return np.broadcast_to(objective(*grid.coordinates(cells)), cells.shape[1:])
    bits = cells.astype(float)
    return np.asarray(np.einsum("ik,ik->k", objective.matrix @ bits, bits))


def minimised(
    given: Real,
    grid: Grid,
    domain: Domain,
    maximize: bool,
    objective: object,
    cells: Cells | None = None,
) -> Real:
    """F on the whole grid, or else at some feasible `cells`.

    The worst infinity puts a point outside the domain, but in a formula it is taken for a slip.
    """
    values = 0.0 - given if maximize else np.array(given, dtype=float)
    outside = ~domain.allowed(grid) if cells is None else np.zeros(len(given), dtype=bool)
    if not isinstance(objective, Formula) or domain.skips_gaps:
        outside |= values == np.inf
    if domain.skips_gaps:
        outside |= np.isnan(given) | (given == np.inf)
    if (broken := ~np.isfinite(values) & ~outside).any():
        first = float(given.flat[broken.argmax()])
        raise InputError(
            f"the {'value' if objective is None else 'function'} is not finite ({first}) at "
            f"{grid.describe_first(broken, cells)}, {_mend(first, maximize, objective)}"
        )
    if cells is None and outside.all():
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
