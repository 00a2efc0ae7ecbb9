"""How far rounding may have moved each value, which decides what counts as a tie."""

from collections.abc import Callable

import numpy as np

from mqc_cirq.arrays import Real
from mqc_cirq.problems.axis import Axis
from mqc_cirq.problems.grid import Cells, Grid

_EPSILON = float(np.finfo(float).eps)


def rounding_bounds(grid: Grid, values: Real) -> Real:
    """A bound for each value: its own last bits, plus its slope times its coordinates' last bits.

    No fixed tolerance serves 1e-30·F, 1e9 + F and exp(50x) alike; this one is local and scales.
    """
    finite = np.isfinite(values)
    carried = np.zeros(values.shape)
    for position, axis in enumerate(grid.axes):
        if len(axis) > 1:
            along = np.moveaxis(values, position, -1)
            with np.errstate(all="ignore"):
                slope = np.abs(np.diff(along)) * _blur(axis)
            # The gentler side counts, so that a penalty wall does not blur the points beside it.
            gentler = np.concatenate(
                [slope[..., :1], np.fmin(slope[..., :-1], slope[..., 1:]), slope[..., -1:]], -1
            )
            carried += np.moveaxis(np.nan_to_num(gentler, nan=0, posinf=0), -1, position)
    return within_rounding(np.where(finite, values, 0), carried, typical_size(values[finite]))


def carried_rounding(
    grid: Grid, cells: Cells, values: Real, values_at: Callable[[Cells], Real]
) -> Real:
    """The slopes' part of `rounding_bounds` at some points, from their neighbours and no table."""
    carried = np.zeros(len(values))
    for position, axis in enumerate(grid.axes):
        gentler, blur = np.full(len(values), np.inf), _blur(axis)
        for move in (-1, 1):
            beside = cells[position].astype(np.int64) + move
            if (there := (beside >= 0) & (beside < len(axis))).any():
                neighbours = cells[:, there].astype(np.int64)
                neighbours[position] = beside[there]
                with np.errstate(all="ignore"):
                    rise = np.abs(values_at(neighbours) - values[there])
                slope = rise * blur[beside[there] - (move > 0)]
                gentler[there] = np.fmin(gentler[there], slope)
        carried += np.nan_to_num(gentler, posinf=0)
    return carried


def within_rounding(values: Real, carried: Real | float, typical: float) -> Real:
    """The bound for `values`, given what their slopes carry and the function's `typical_size`."""
    magnitude = np.abs(values)
    return 2 * _EPSILON * magnitude + np.minimum(carried, 1e-12 * np.maximum(magnitude, typical))


def typical_size(values: Real) -> float:
    """The median of the distinct magnitudes, which one wide plateau cannot decide."""
    distinct = np.unique(np.abs(values))
    return float(distinct[(len(distinct) - 1) // 2])


def _blur(axis: Axis) -> Real:
    """The last bits of a coordinate, as a share of each interval of the axis."""
    return np.asarray(8 * _EPSILON * (np.abs(axis.coordinates).max() / np.diff(axis.coordinates)))
