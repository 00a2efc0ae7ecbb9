"""What the walkers found: how many points lie under any threshold, and samples of any shell."""

import math
from collections.abc import Sequence
from functools import lru_cache
from typing import Any

import numpy as np
from numpy.random import Generator
from numpy.typing import NDArray

from mqc_cirq.arrays import Integers, Real
from mqc_cirq.limits import one_thread, require_memory
from mqc_cirq.problems.domain import NoFeasiblePoint
from mqc_cirq.problems.problem import Problem, Ties
from mqc_cirq.progress import Progress
from mqc_cirq.sets.thresholds import Gaps
from mqc_cirq.sets.ties import OUTSIDE, TieRule
from mqc_cirq.sets.walkers import POPULATIONS, SNAPSHOTS, Stratum, Walkers

DEFAULT_WALKERS = 4000
_BYTES_A_SAMPLE = 100  # at the peak, while the levels are sorted
_LANDMARKS_A_SIDE = 64
_COUNTED_SHARE = 0.25  # a set with fewer points than this share of the walkers is counted
_DRAWS = 200
_DEGREES_OF_FREEDOM = 8  # half as many as the populations, whose sizes have heavy tails
_SAMPLES_A_POINT = 8  # with which a point of a plateau is missed with chance exp(-8)


class Survey:
    """One subset simulation. Each sample stands for so many points, and their sum is a set's size.

    A small set is counted point by point instead. That count also corrects the larger sets, whose
    errors in the logarithm add up level by level, and so are pinned at both ends.

    Attributes:
        least: The least value that was seen.
        lowest_bound: Only the minimisers lie under this.
        warnings: Signs that a well was missed.
    """

    walkers_type = Walkers

    def __init__(self, problem: Problem, walkers: int, seed: int, progress: Progress) -> None:
        needed = _BYTES_A_SAMPLE * SNAPSHOTS * walkers * (problem.grid.qubits / 2 + 8)
        require_memory(needed, f"a survey by {walkers} walkers", "lower --walkers")
        self.problem, self.walker_count, self.seed = problem, walkers, seed
        self.walkers = self.walkers_type(problem, walkers, np.random.default_rng([seed, 0]))
        with one_thread():  # threads would change the order of a QUBO's sums
            levels = self.walkers.descend(progress)
        self.evaluations, self.least = self.walkers.evaluations, float(levels[-1].scores.min())
        if self.least >= OUTSIDE:
            raise NoFeasiblePoint(
                "the walkers found no feasible point; loosen --where, or raise --walkers"
            )
        self._ties = TieRule.of(problem, (each.scores for each in levels))
        self._gather(levels)
        self.lowest_bound = self._ties.lowest_bound(self._values, self._indices)
        self._count([each for each in levels if each.sizes.mean() < 16 * walkers])
        self._pin(bounds := [each.bound for each in levels[1:]])
        self.warnings = self._doubts(bounds)

    def _gather(self, levels: Sequence[Stratum]) -> None:
        """Each level's samples that the next leaves out, in rising order."""
        populations, parts = self.walkers.populations, []
        nexts = [*(each.bound for each in levels[1:]), -math.inf]
        for level, after in zip(levels, nexts, strict=True):
            each = level.sizes / np.bincount(populations) / len(level.scores) / POPULATIONS
            kept = (level.scores >= after) & (level.scores < OUTSIDE)
            owners = np.broadcast_to(populations.astype(np.int8), kept.shape)[kept]
            order = np.argsort(level.scores[kept], kind="stable")
            parts.append(
                [x[order] for x in (level.scores[kept], level.indices[kept], owners, each[owners])]
            )
        self._values, self._indices, self._owners, self._weights = map(
            np.concatenate, zip(*parts[::-1], strict=True)
        )
        self._sums: dict[int, NDArray[Any]] = {}  # of the weights up to each place, by owner
        self._outside = levels[0].indices[levels[0].scores >= OUTSIDE]

    def _count(self, small: Sequence[Stratum]) -> None:
        """The distinct points of the `small` sets, rising, and whether one population saw each."""
        rows = [
            np.broadcast_arrays(each.indices, each.scores, self.walkers.populations)
            for each in small
        ]
        indices, scores, owners = (np.ravel([row[k] for row in rows]) for k in range(3))
        # A plain sort is many times quicker than `np.unique` on so many repeats.
        rising = np.sort(indices.astype(np.int64))
        distinct = rising[np.flatnonzero(np.diff(rising, prepend=-1))]
        places, values = distinct.searchsorted(indices), np.empty(len(distinct))
        values[places[::-1]] = scores[::-1]
        seen = np.zeros((len(distinct), POPULATIONS), dtype=bool)
        seen[places, owners.astype(int)] = True
        order = np.argsort(values, kind="stable")
        self._counted, self._seen = values[order], seen[order]
        self._counted_indices = distinct[order]

    def _pin(self, bounds: Sequence[float]) -> None:
        """Choose the set up to which points are counted, and how its count corrects the rest."""
        self._limit, self._shift, self._spread, self._doubt = -math.inf, 0.0, 1.0, 0.0
        self._pinned = -math.inf
        for bound in (each for each in bounds if each < OUTSIDE):
            (estimate, error), (count, unseen) = self._estimate(bound), self._count_under(bound)
            if count and max(count, estimate) <= _COUNTED_SHARE * self.walker_count:
                self._limit, self._pinned, self._doubt = bound, bound, unseen / count
                self._spread, self._shift = (error / estimate) ** 2, math.log(count / estimate)
                break
        if self._estimate(self.lowest_bound)[0] < _COUNTED_SHARE * self.walker_count:
            self._limit = max(self._limit, self.lowest_bound)

    def _doubts(self, bounds: Sequence[float]) -> list[str]:
        finders = len(
            np.unique(self._owners[(self._values < self.lowest_bound) & (self._weights > 0)])
        )
        plateau, samples = self.size(self.lowest_bound)[0], SNAPSHOTS * self.walker_count
        if plateau * _SAMPLES_A_POINT > samples:
            return [
                f"the walkers saw only a plateau at the best value, of about {plateau:.3g} points, "
                "which is too many to try; it has no slope to follow, so better points may hide in "
                "it, and no error bar covers that. Give the function a slope there, if it may be "
                "no true optimum"
            ]
        worst = max(e / n for n, e in map(self._estimate, [*bounds, self.lowest_bound]) if n)
        if finders <= POPULATIONS // 2:
            return [
                f"only {finders} of {POPULATIONS} populations reached the best value, "
                "so a better one may have been missed; raise --walkers"
            ]
        if worst > 0.25 or abs(self._shift) > 0.1 + 4 * math.sqrt(self._spread):
            return [
                "the populations disagree on the sets' sizes, so a well may have been "
                "missed; raise --walkers"
            ]
        return []

    def bound(self, threshold: float, ties: Ties) -> float:
        """A threshold marks the values under this."""
        return self._ties.bound(self._values, self._indices, threshold, ties)

    def marks(self, value: float, threshold: float, ties: Ties) -> bool:
        return value < self.bound(threshold, ties)

    def _by_population(self, bound: float) -> Real:
        """Each population's size for the set under `bound`."""
        if (end := int(np.searchsorted(self._values, bound))) not in self._sums:
            self._sums[end] = np.bincount(self._owners[:end], self._weights[:end], POPULATIONS)
        return POPULATIONS * self._sums[end].astype(float)

    def _estimate(self, bound: float) -> tuple[float, float]:
        """The mean of those, and its standard error."""
        sizes = self._by_population(bound)
        return float(sizes.mean()), float(sizes.std(ddof=1)) / math.sqrt(POPULATIONS)

    def _count_under(self, bound: float) -> tuple[int, float]:
        """The distinct points seen, and the jackknife's estimate of those that were not."""
        count = int(np.searchsorted(self._counted, bound))
        return count, float((self._seen[:count].sum(axis=1) == 1).sum())

    def size(self, bound: float) -> tuple[float, float]:
        """The number of points under `bound`, and its standard error."""
        if bound <= self._limit:
            return self._count_under(bound)
        estimate, error = self._estimate(bound)
        if self._limit == -math.inf:
            return estimate, error
        variance = (error / estimate) ** 2
        pull = self._pull(variance)
        size = max(estimate * math.exp(pull * self._shift), self._count_under(bound)[0])
        return size, size * math.sqrt(variance * max(1 - pull, 0.25))

    @property
    def _shift_variance(self) -> float:
        """How far the estimate and the count may differ by chance alone, squared."""
        return self._spread + self._doubt**2 + 1e-12

    def _pull(self, variance: float) -> float:
        """The share of the count's correction that goes to a set with this relative variance."""
        return min(variance, self._spread) / self._shift_variance

    def size_draws(self, bounds: Sequence[float]) -> Real:
        """Likely true sizes of the sets under falling `bounds`, with a row for each draw.

        A draw is a bootstrap of the populations, so it keeps how the sizes err together, and it is
        pinned by the count as the estimate is. A counted set gains the points that were not seen,
        and no set has fewer than were.
        """
        rng = np.random.default_rng([self.seed, 2])
        shares = rng.multinomial(POPULATIONS, [1 / POPULATIONS] * POPULATIONS, _DRAWS) / POPULATIONS
        # The scatter is itself unsure, as in Student's t. How far the estimate missed the count is
        # one more sample of it, and shows when all populations have missed some part alike.
        missed_by = self._shift**2 / self._shift_variance
        widening = np.sqrt(
            (_DEGREES_OF_FREEDOM + missed_by) / rng.chisquare(_DEGREES_OF_FREEDOM, _DRAWS)
        )

        def excess(bound: float) -> Real:
            """By how much the logarithm of the populations' mean may be too large."""
            sizes = self._by_population(bound)
            return widening * np.log(np.maximum(shares @ sizes / sizes.mean(), 1 / POPULATIONS))

        pinned = excess(self._pinned) if self._pinned > -math.inf else np.zeros(_DRAWS)
        pinned += np.log1p(self._doubt * rng.exponential(size=_DRAWS))
        columns, unseen, missed = [], 0.0, np.zeros(_DRAWS)
        for bound in reversed(bounds):
            size, error = self.size(bound)
            if bound <= self._limit:
                missed, unseen = missed + rng.poisson(max(error - unseen, 0)), error
                columns.append(size + missed)
            else:
                estimate, error = self._estimate(bound)
                pull = self._pull((error / estimate) ** 2)
                drawn = size * np.exp(pull * pinned - excess(bound))
                columns.append(np.maximum(drawn, self._count_under(bound)[0]))
        return np.array(columns[::-1]).T

    @property
    def gaps(self) -> Gaps:
        """Between the values seen."""
        counted, rest = self._counted < self._limit, self._values >= self._limit
        values = np.r_[self._counted[counted], self._values[rest]]
        sizes = np.cumsum(np.r_[np.ones(counted.sum()), self._weights[rest]])
        if not len(self._outside):
            sizes[-1] = self.problem.grid.size
        under, low, high = self._ties.gaps(
            values, np.r_[self._counted_indices[counted], self._indices[rest]]
        )
        kept = sizes[under - 1] > 0
        return Gaps(sizes[under - 1][kept], low[kept], high[kept])

    def landmarks(self, bounds: Sequence[float]) -> Integers:
        """Some points that were seen: the best, in rising order, and those beside each bound."""
        best = self._indices[: SNAPSHOTS * self.walker_count]
        firsts = np.sort(np.unique(best, return_index=True)[1])[: 8 * _LANDMARKS_A_SIDE]
        beside = np.add.outer(
            self._values.searchsorted(bounds), range(-_LANDMARKS_A_SIDE, _LANDMARKS_A_SIDE)
        )
        return np.r_[best[firsts], np.unique(self._indices.take(beside, mode="clip"))]

    def samples(self, low: float, high: float, count: int, rng: Generator) -> tuple[Integers, Real]:
        """Up to `count` points with values from `low` up to `high`, and the weight of each."""
        start, stop = np.searchsorted(self._values, [low, high])
        indices, weights = self._indices[start:stop], self._weights[start:stop] + 1e-300
        if high <= self._limit:
            indices = np.unique(indices)
            return indices, np.ones(len(indices))
        if high == math.inf and len(self._outside):
            each = self.problem.grid.size / (SNAPSHOTS * self.walker_count)
            indices = np.r_[indices, self._outside]
            weights = np.r_[weights, np.full(len(self._outside), each)]
        if not len(indices):
            return indices, weights
        indices, repeats = np.unique(
            rng.choice(indices, count, p=weights / weights.sum()), return_counts=True
        )
        return indices, repeats.astype(float)


@lru_cache(maxsize=1)  # a study plans one problem in several ways
def _cached(problem: Problem, walkers: int, seed: int) -> list[Survey]:
    return []


def survey_of(problem: Problem, walkers: int, seed: int, progress: Progress) -> Survey:
    if not (held := _cached(problem, walkers, seed)):
        held.append(Survey(problem, walkers, seed, progress))
    return held[0]
