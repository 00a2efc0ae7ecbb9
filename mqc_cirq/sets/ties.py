"""Which sampled values tie, by the rule that a table uses (`problems/rounding.py`).

That rule needs a point's neighbours, so it is only worked out for values that lie close enough to
be in doubt.
"""

import math
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Self

import numpy as np
from numpy.typing import NDArray

from mqc_cirq.arrays import Integers, Real
from mqc_cirq.problems.problem import Problem, Ties
from mqc_cirq.problems.rounding import carried_rounding, typical_size, within_rounding
from mqc_cirq.sets.thresholds import Gaps

OUTSIDE = 1e300
"""A point outside the domain scores from this to twice this, by how far it misses."""
_MOST_CHECKED = 256  # points in one call. Those between them are interpolated
_TYPICAL_OF = 1000  # scores


@dataclass(frozen=True)
class TieRule:
    """Each method takes samples as their `rising` scores and their register `indices`."""

    problem: Problem
    typical: float

    @classmethod
    def of(cls, problem: Problem, levels: Iterable[Real]) -> Self:
        """With the function's typical size from the first of `levels` that has a feasible score."""
        feasible = (scores[scores < OUTSIDE][:_TYPICAL_OF] for scores in levels)
        return cls(problem, next((typical_size(each) for each in feasible if len(each)), 0.0))

    def gaps(self, rising: Real, indices: Integers) -> Gaps:
        """The gaps that are wider than rounding, each with the number of samples under it."""
        firsts = _firsts(rising)
        values = rising[firsts]
        widest = self._widest(values)
        close = np.diff(values) <= widest[1:] + widest[:-1]
        doubtful = np.flatnonzero(np.r_[close, False] | np.r_[False, close])
        widest[doubtful] = self._rounding(values[doubtful], indices[firsts[doubtful]])
        return Gaps.between(values, widest, np.r_[firsts[1:], len(rising)])

    def bound(self, rising: Real, indices: Integers, threshold: float, ties: Ties) -> float:
        """The threshold marks the values under this."""
        side = 1 if ties == "include" else -1
        values, rounding = (x[::side] for x in self._near(rising, indices, threshold, side))
        distances = np.r_[np.abs(values - threshold), np.inf]
        margin = float(within_rounding(np.array(threshold), 0, self.typical))
        if len(tied := np.flatnonzero(side * (values - side * rounding - threshold) <= 0)):
            # Points that were not seen may tie too, but not the next one that was.
            halfway = distances[tied[-1] : tied[-1] + 2].mean()
            margin = max(margin, distances[tied[-1]], min(rounding[tied].max(), halfway))
        moved = float(threshold + side * margin)
        if side * (moved - threshold) > margin:  # the sum was rounded outwards, past the margin
            moved = math.nextafter(moved, threshold)
        return math.nextafter(moved, math.inf) if ties == "include" else moved

    def lowest_bound(self, rising: Real, indices: Integers) -> float:
        """Only the points that tie for the least value lie under this."""
        values, rounding = self._near(rising, indices, float(rising[0]), 1)
        return self.bound(rising, indices, float((values + rounding).min()), "include")

    def _near(self, rising: Real, indices: Integers, value: float, side: int) -> tuple[Real, Real]:
        """The distinct values that might tie with `value` on one side of it, and their rounding."""
        low, high = sorted([value, value + side * 2 * float(self._widest(np.array(value)))])
        start, stop = rising.searchsorted(low), rising.searchsorted(high, "right")
        firsts = start + _firsts(rising[start:stop])
        return rising[firsts], self._rounding(rising[firsts], indices[firsts])

    def _widest(self, values: Real) -> Real:
        return within_rounding(values, math.inf, self.typical)

    def _rounding(self, rising: Real, indices: Integers) -> Real:
        carried, feasible = np.full(len(rising), np.inf), int(rising.searchsorted(OUTSIDE))
        if feasible:
            checked = np.arange(feasible)
            if feasible > _MOST_CHECKED:  # densely at the bottom, where ties count most
                checked = np.unique(np.geomspace(1, feasible, _MOST_CHECKED).astype(int)) - 1
            grid = self.problem.grid
            found = carried_rounding(
                grid,
                grid.cells(indices[checked]),
                rising[checked],
                lambda at: self.problem._at(at)[0],
            )
            carried[:feasible] = np.interp(np.arange(feasible), checked, found)
        return within_rounding(rising, carried, self.typical)


def _firsts(rising: Real) -> NDArray[np.intp]:
    """Where each distinct value first stands."""
    return np.flatnonzero(np.diff(rising, prepend=-np.inf))
