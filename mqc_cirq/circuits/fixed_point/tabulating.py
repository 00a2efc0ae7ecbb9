"""A function's table over its fixed-point argument, with a bound on the table's error."""

import math
from dataclasses import replace
from fractions import Fraction

import numpy as np
from scipy.ndimage import maximum_filter1d, minimum_filter1d

from mqc_cirq.arrays import Real
from mqc_cirq.circuits.fixed_point.factors import Function
from mqc_cirq.circuits.fixed_point.registers import Number

_FEWEST_SAMPLES = 2**15  # so that a coarse argument does not step over a narrow peak unseen
_BISECTIONS = 50


def tabulated(function: Function, argument: Number) -> tuple[Real, float]:
    """The value for each code of `argument`, and the most that the true value can differ.

    That is how far the function moves within the argument's own error, on a finer grid.
    """
    count = argument.register.largest + 1
    if not argument.error:
        return function.at(argument.values_at(np.arange(count))), 0.0
    # An argument that may be on a jump is read as past it, since ties are common.
    shift = function.lean * Fraction(argument.error)
    argument = replace(
        argument, offset=argument.offset + shift, error=argument.error + abs(float(shift))
    )
    reach = math.ceil(argument.error / argument.unit)
    fine = max(_FEWEST_SAMPLES // (count + 2 * reach), 1)
    margin = min(reach * fine, max(count, _FEWEST_SAMPLES))
    codes = np.arange(-margin, (count - 1) * fine + margin + 1) / fine
    points = argument.values_at(codes).clip(*function.argument.inner.bounds)
    values, own = function.at(points), slice(margin, margin + (count - 1) * fine + 1, fine)
    reached = _with_edges(function, points, values)
    window = 2 * min(math.ceil(fine * argument.error / argument.unit), margin) + 1
    above = maximum_filter1d(reached, window)[own] - values[own]
    below = values[own] - minimum_filter1d(reached, window)[own]
    return values[own], float(np.maximum(above, below).max())


def _with_edges(function: Function, points: Real, values: Real) -> Real:
    """`values`, with the limit at each edge of the function's domain on the point just past it."""
    with np.errstate(all="ignore"):
        finite = np.isfinite(function.function(points))
        edges = np.flatnonzero(finite[1:] != finite[:-1])
        inside, past = edges + finite[edges + 1], edges + finite[edges]
        near, far = points[inside], points[past]
        for _ in range(_BISECTIONS if len(edges) else 0):
            middle = (near + far) / 2
            is_inside = np.isfinite(function.function(middle))
            near, far = np.where(is_inside, middle, near), np.where(is_inside, far, middle)
        reached = values.copy()
        reached[past] = function.function(near)
    return reached
