"""How far rounding may have moved each value, which decides what counts as a tie."""

import numpy as np

from mqc_cirq.arrays import Real
from mqc_cirq.problems.grid import Grid

_EPSILON = float(np.finfo(float).eps)


def rounding_bounds(grid: Grid, values: Real) -> Real:
    """A bound for each value: its own last bits, plus its slope times its coordinates' last bits.

    No fixed tolerance serves 1e-30·F, 1e9 + F and exp(50x) alike; this one is local and scales.
    """
    finite = np.isfinite(values)
    magnitude = np.abs(values, where=finite, out=np.zeros(values.shape))
    carried = np.zeros(values.shape)
    for position, axis in enumerate(grid.axes):
        if len(axis) > 1:
            along = np.moveaxis(values, position, -1)
            reach = np.abs(axis.coordinates).max() / np.diff(axis.coordinates)
            with np.errstate(all="ignore"):
                slope = np.abs(np.diff(along)) * (8 * _EPSILON * reach)
            # The gentler side counts, so that a penalty wall does not blur the points beside it.
            gentler = np.concatenate(
                [slope[..., :1], np.fmin(slope[..., :-1], slope[..., 1:]), slope[..., -1:]], -1
            )
            carried += np.moveaxis(np.nan_to_num(gentler, nan=0, posinf=0), -1, position)
    distinct = np.unique(magnitude[finite])
    typical = distinct[(len(distinct) - 1) // 2]
    return 2 * _EPSILON * magnitude + np.minimum(carried, 1e-12 * np.maximum(magnitude, typical))
