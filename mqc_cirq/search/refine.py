"""Zooming the grid in on a point."""

from mqc_cirq.problems.grid import Axis, Grid, Point

# By the number of variables: enough points that each round shrinks the spacing well.
_FEWEST_POINTS = {1: 63, 2: 31, 3: 15, 4: 15}


def zoomed(grid: Grid, centre: Point, bounds: Grid) -> Grid | None:
    """A finer grid round `centre` and within `bounds`, or None once rounding leaves no room.

    Where `centre` is on an edge of `grid` that is not a bound, the minimum may lie beyond, so that
    axis moves and keeps its width.
    """
    fewest = _FEWEST_POINTS.get(sum(points > 1 for points in grid.shape), 7)
    axes = []
    for axis, whole, bits, x in zip(grid.axes, bounds.axes, grid.bits, centre, strict=True):
        if len(axis) == 1:
            axes.append(axis)
            continue
        first, last = map(float, axis.coordinates[[0, -1]])
        lowest, highest = map(float, whole.coordinates[[0, -1]])
        points = max(2**bits - 1, fewest)
        reach = (last - first) / (len(axis) - 1) * (1.5 if points >= 31 else 1)
        if x in (first, last) and x not in (lowest, highest):
            reach = (last - first) / 2
        if reach < 1e-14 * points * abs(x) or reach < 1e-150:
            return None
        low, high = max(x - reach, lowest), min(x + reach, highest)
        axes.append(Axis.evenly_spaced(axis.name, low, high, points))
    return Grid(tuple(axes))
