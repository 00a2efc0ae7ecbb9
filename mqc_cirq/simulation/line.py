"""Measuring the centre, width and height of a resonance peak, with no model of its shape."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.polynomial.legendre import legvander

from mqc_cirq.arrays import Real
from mqc_cirq.results.estimate import Estimate

NO_LINE = (
    "No line could be measured. It must fall to half its height on both sides within the sweep, "
    "with at least three points above that; widen the sweep or add points."
)
_DEGREE = 6
_FINE = np.linspace(-1, 1, 601)


@dataclass(frozen=True)
class Line:
    """A resonance line: the highest peak of the decay probability as ω or α is swept.

    Its errors include both the scatter of the trajectories and the spacing of the swept points.

    Attributes:
        key: The swept ω or α.
        parameters: The value of a map's other key.
        centre: The middle of the line at half its height.
        width: The full width at half its height.
        height: The decay probability at its peak.
    """

    key: str
    parameters: Mapping[str, float]
    centre: Estimate
    width: Estimate
    height: Estimate

    def to_dict(self) -> dict[str, Any]:
        """The line as `mqc decay --json` prints it."""
        figures = {name: getattr(self, name).to_dict() for name in ("centre", "width", "height")}
        return {"key": self.key, "parameters": dict(self.parameters), **figures}


def measure_line(along: Sequence[float], decays: Sequence[Estimate]) -> list[Estimate] | None:
    """The centre, full width at half height, and height of a peak in the decay probability.

    `along` has the swept values of ω or α, and `decays` the probability at each. The figures come
    from a polynomial fitted through the highest peak. None if the sweep does not reach down to half
    the height on both sides, or has under three points between.
    """
    x, places = np.unique(along, return_index=True)
    y, noise = np.array([(decays[k].value, decays[k].stderr) for k in places]).T
    top = int(np.argmax(y))
    # The window ends where the line is clearly under half, so that scatter cannot cut it short.
    under = np.flatnonzero(y + 2 * noise < (y[top] - noise[top]) / 2)
    before, after = under[under < top], under[under > top]
    if not (len(before) and len(after)) or after[0] - before[-1] < 4:
        return None
    window = slice(before[-1], after[0] + 1)
    x, y, noise = x[window], y[window], noise[window]
    middle, half = (x[0] + x[-1]) / 2, (x[-1] - x[0]) / 2
    draws = y + noise * np.random.default_rng(0).normal(size=(200 if noise.any() else 1, len(y)))

    def figures(rows: Real, degree: int) -> Real:
        fitting = np.linalg.pinv(legvander((x - middle) / half, degree))
        return _figures(middle + half * _FINE, rows @ fitting.T @ legvander(_FINE, degree).T)

    degree = min(_DEGREE, len(x) - 1)
    degrees = degree, degree - 2, min(degree + 2, len(x) - 1)
    values, cruder, finer = (figures(y[None], each)[0] for each in degrees)
    # Scatter moves the finer fit too, and is already counted.
    unsure = np.maximum(abs(values - cruder), 0 if noise.any() else abs(values - finer))
    # With few points both fits can miss alike, by about as much as a cubic between them would.
    spacing = max((np.diff(x).max() / values[1]) ** 4 / 2, 1e-6) * values[[1, 1, 2]]
    errors = np.hypot(figures(draws, degree).std(axis=0), np.maximum(unsure, spacing))
    return list(map(Estimate.normal, values.tolist(), errors.tolist()))


def _figures(x: Real, curves: Real) -> Real:
    """The centre, full width at half height, and height of each row of `curves`, sampled at `x`."""
    found = []
    for curve in curves:
        top = int(np.argmax(curve))
        rising, falling = (
            np.maximum.accumulate(curve[: top + 1]),
            np.maximum.accumulate(curve[top:][::-1]),
        )
        left = np.interp(curve[top] / 2, rising, x[: top + 1])
        right = np.interp(curve[top] / 2, falling, x[top:][::-1])
        found.append([(left + right) / 2, right - left, min(curve[top], 1)])
    return np.array(found)
