"""Moving and zooming the grid towards a point."""

import math

import numpy as np

from mqc_cirq.problems.axis import Axis
from mqc_cirq.problems.domain import NoFeasiblePoint
from mqc_cirq.problems.grid import Grid, Point
from mqc_cirq.problems.problem import Problem

# By the number of variables: enough points that each round shrinks the spacing well.
_FEWEST_POINTS = {1: 63, 2: 31, 3: 15, 4: 15}
# The share of a window, at each end, from which the best point draws it along.
_MARGIN = 1 / 3
# A window that moves also grows, so that one which shrank too soon can catch up.
_GROWTH = 2


def refined(problem: Problem, grid: Grid, centre: Point) -> Problem | None:
    """`problem` on the grid that follows `grid`, or None if no finer one has a feasible point."""
    finer = zoomed(grid, centre, problem.grid)
    try:
        return None if finer is None else problem.on_grid(finer)
    except NoFeasiblePoint:  # as when a constraint is an equation
        return None


def zoomed(grid: Grid, centre: Point, bounds: Grid) -> Grid | None:
    """The next grid round `centre` and within `bounds`, or None once rounding leaves no room.

    If `centre` is near an edge of `grid` that is not a bound, the minimum may lie beyond, as it
    does along a valley. Then the whole window moves, and it shrinks only in a later round.
    """
    each = list(zip(grid.axes, bounds.axes, centre, strict=True))
    moving = any(_is_near_edge(axis, whole, float(x)) for axis, whole, x in each if axis.continuous)
    fewest = _FEWEST_POINTS.get(sum(axis.continuous for axis in grid.axes), 7)
    axes = []
    for (axis, whole, x), bits in zip(each, grid.bits, strict=True):
        if whole.labels:
            axes.append(whole)
        elif not axis.continuous:
            place = int(np.searchsorted(whole.coordinates, x))
            axes.append(Axis(axis.name, whole.coordinates[max(place - 1, 0) : place + 2]))
        elif window := _window(axis, whole, float(x), max(2**bits - 1, fewest), moving):
            axes.append(window)
        else:
            return None
    return Grid(tuple(axes))


def _ends(axis: Axis) -> list[float]:
    """The first and last coordinates, on the scale in which the axis is even."""
    return [_scaled(axis, x) for x in axis.coordinates[[0, -1]].tolist()]


def _scaled(axis: Axis, x: float) -> float:
    return math.log(x) if axis.scale == "log" else x


def _is_near_edge(axis: Axis, whole: Axis, x: float) -> bool:
    (first, last), (lowest, highest) = _ends(axis), _ends(whole)
    share = (_scaled(axis, x) - first) / (last - first)
    return (share < _MARGIN and first > lowest) or (share > 1 - _MARGIN and last < highest)


def _window(axis: Axis, whole: Axis, x: float, points: int, moving: bool) -> Axis | None:
    first, last = _ends(axis)
    reach = (last - first) / (len(axis) - 1) * (1.5 if points >= 31 else 1)
    if moving:
        reach = _GROWTH * (last - first) / 2
    if axis.scale == "log":
        if reach < 1e-14 * points * max(abs(math.log(x)), 10):
            return None
        ratio = math.exp(min(reach, 700))
        low, high = x / ratio, x * ratio
    elif reach < 1e-14 * points * abs(x) or reach < 1e-150:
        return None
    else:
        low, high = x - reach, x + reach
    lowest, highest = whole.coordinates[[0, -1]].tolist()
    scale = axis.scale or "linear"
    return Axis.evenly_spaced(axis.name, max(low, lowest), min(high, highest), points, scale)
