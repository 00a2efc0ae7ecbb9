"""Subset simulation (Au and Beck, 2001): walkers that follow ever smaller sets down to the minimum.

The walkers are spread evenly over the points under a threshold. The next threshold goes at their
lower quartile, and the share under it is the ratio of the two sizes. Survivors are copied, and then
mixed by Metropolis moves that stay in the set. The populations share their thresholds and lend each
other moves, but no walkers, so their scatter gives the errors.
"""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.random import Generator

from mqc_cirq.arrays import Integers, Real
from mqc_cirq.errors import InputError
from mqc_cirq.problems.grid import Cells
from mqc_cirq.problems.problem import Problem
from mqc_cirq.progress import Progress
from mqc_cirq.sets.ties import OUTSIDE, TieRule

POPULATIONS = 16
_SHARE = 0.25
SNAPSHOTS = 16  # of the walkers, at each level
_MOST_SWEEPS_BETWEEN = 24
_MOST_LEVELS = 200


@dataclass(frozen=True, eq=False)
class Stratum:
    """Even samples of one set, with a row for each snapshot and a column for each walker.

    Attributes:
        bound: The set is the points that score under this.
        sizes: Each population's estimate of its size.
    """

    bound: float
    sizes: Real
    indices: Integers
    scores: Real


class Walkers:
    """Walker k belongs to population k mod `POPULATIONS`.

    Attributes:
        evaluations: The points at which `descend` has asked for F.
    """

    def __init__(self, problem: Problem, count: int, rng: Generator) -> None:
        self.problem, self.evaluations, self._rng = problem, 0, rng
        self.populations = np.arange(count) % POPULATIONS
        self._grid, self._shape = problem.grid, np.array(problem.grid.shape)[:, None]
        self._moving = np.flatnonzero(self._shape > 1)
        self._type = np.min_scalar_type(-2 * int(self._shape.max()))

    def score(self, cells: Cells) -> Real:
        """F, or a score of `OUTSIDE` or more."""
        values, violation = self.problem._at(cells)
        outside = np.flatnonzero(values >= OUTSIDE)
        values[outside] = OUTSIDE * (2 - 1 / (1 + np.log1p(violation[outside])))
        return values

    def descend(self, progress: Progress) -> list[Stratum]:
        """Every level, from the whole grid to a set on which the walkers all score alike."""
        grid, count, rng = self._grid, len(self.populations), self._rng
        draws = [
            rng.integers(self._shape, size=(len(self._shape), count)) for _ in range(SNAPSHOTS)
        ]
        indices, scores = (np.array(list(map(each, draws))) for each in (grid.indices, self.score))
        self.evaluations += scores.size
        levels = [Stratum(math.inf, np.full(POPULATIONS, float(grid.size)), indices, scores)]
        while (bound := self._next_bound(levels)) is not None:
            if len(levels) == _MOST_LEVELS:
                raise InputError("the walkers found no end to the sets; raise --walkers")
            levels.append(self._next_level(levels[-1], bound))
            left = math.log2(max(levels[-1].sizes.mean(), 1))
            progress("sets", round(grid.qubits - left), grid.qubits)
        return levels

    def _next_bound(self, levels: list[Stratum]) -> float | None:
        """In the last level's gap with the share nearest `_SHARE` under it. None if it has none."""
        last, rule = levels[-1], TieRule.of(self.problem, (each.scores for each in levels))
        rising = np.sort(last.scores, axis=None)
        nearby = round(_SHARE * len(rising) / 1.02), round(_SHARE * len(rising) * 1.02)
        for low, high in (rising[list(nearby)], rising[[0, -1]]):  # mostly the first has a gap
            if low == high:
                continue
            within = np.flatnonzero((last.scores >= low) & (last.scores <= high))
            within = within[np.argsort(last.scores.ravel()[within])]
            gaps = rule.gaps(last.scores.ravel()[within], last.indices.ravel()[within])
            if len(under := rising.searchsorted(low) + gaps.sizes[:-1]):
                k = under[np.abs(np.log(under / len(rising) / _SHARE)).argmin()]
                return float(rising[k - 1] / 2 + rising[k] / 2)
        return None

    def _next_level(self, last: Stratum, bound: float) -> Stratum:
        under, shares = last.scores < bound, np.zeros(POPULATIONS)
        chosen = np.empty(len(self.populations), dtype=np.intp)
        for population in range(POPULATIONS):
            own = self.populations == population
            survivors = np.flatnonzero(under & own)
            shares[population] = len(survivors) / (own.sum() * len(under))
            # One that has died out counts for nothing from here on, but its walkers still search.
            pool = self._rng.permutation(survivors if len(survivors) else np.flatnonzero(under))
            chosen[own] = np.resize(pool, own.sum())
        cells = self._grid.cells(last.indices.flat[chosen]).astype(self._type)
        scores, start, snapshots = last.scores.flat[chosen], cells.copy(), []
        # Between snapshots, walkers should move often enough to forget where they were.
        wanted = len(scores) * max(0.5, len(self._moving) / 32)
        for _ in range(SNAPSHOTS):
            moved = 0
            for _ in range(_MOST_SWEEPS_BETWEEN):
                proposed = self._proposal(cells, start)
                found = self.score(proposed)
                accepted, self.evaluations = found < bound, self.evaluations + len(found)
                cells = np.where(accepted, proposed, cells)
                scores = np.where(accepted, found, scores)
                if (moved := moved + int(accepted.sum())) >= wanted:
                    break
            snapshots.append((self._grid.indices(cells), scores))
        return Stratum(bound, last.sizes * shares, *map(np.array, zip(*snapshots, strict=True)))

    def _lenders(self) -> Integers:
        """For each walker, the two populations whose walkers' difference it may add.

        Never its own: a move that depends on where it has been is no longer symmetric.
        """
        shifts = self._rng.integers(1, POPULATIONS, size=(2, len(self.populations)))
        return np.asarray((self.populations + shifts) % POPULATIONS)

    def _proposal(self, cells: Cells, start: Cells) -> Cells:
        """A symmetric move for each walker. Axes wrap round, so a step on a bit is a flip.

        A step changes one axis, two, a run of them or all, by a length that is even on a
        logarithmic scale. Or it adds the difference of two walkers, as differential evolution does,
        which follows valleys and jumps between wells that are alike.
        """
        rng, count, moving = self._rng, cells.shape[1], self._moving
        proposed, kind = cells.copy(), rng.integers(8)
        if kind == 7:  # the difference of two walkers of other populations
            ranks = rng.integers(count // POPULATIONS, size=(2, count))
            one, other = ranks * POPULATIONS + self._lenders()
            return (cells + (start[:, one] - start[:, other])) % self._shape.astype(self._type)
        first: Any = rng.integers(len(moving), size=count)
        walkers = np.arange(count)
        if kind < 3:  # one axis
            places = first
        elif kind < 5:  # two
            second = first + rng.integers(1, max(len(moving), 2), size=count)
            places, walkers = np.r_[first, second], np.r_[walkers, walkers]
        else:  # a run
            lengths = np.exp(rng.random(count) * math.log(1.5 * len(moving))).astype(int) + 1
            lengths = lengths.clip(max=len(moving))
            walkers = np.repeat(walkers, lengths)
            along = np.arange(len(walkers)) - (lengths.cumsum() - lengths)[walkers]
            places = first[walkers] + along
        rows = moving.take(places, mode="wrap")
        sides, steps = self._shape[rows, 0], np.ones(len(rows), dtype=int)
        if sides.max() > 2:
            scale = (sides - 1.0) ** np.take(rng.random(count), walkers)
            reach = scale * rng.uniform(-1, 1, len(rows))
            steps = (np.sign(reach) * np.ceil(np.abs(reach))).astype(int)
        proposed[rows, walkers] = (cells[rows, walkers] + steps) % sides
        return proposed
