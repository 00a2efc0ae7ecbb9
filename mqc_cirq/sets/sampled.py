"""Sets with no table: their sizes and flip counts, from a survey by walkers."""

import itertools
import json
import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from mqc_cirq.arrays import Integers, Real
from mqc_cirq.problems.problem import Ties
from mqc_cirq.results.reading import Reading
from mqc_cirq.sets.classes import PairClasses, needs_table
from mqc_cirq.sets.nested import NestedSets
from mqc_cirq.sets.survey import Survey

_SAMPLES_A_CLASS = 2000
_ESTIMATES = "The sets are estimates"
SIZES_AS_EXACT = (
    "This result takes the estimated sizes as exact; the plan says what their errors may cost."
)


@dataclass(frozen=True, eq=False)
class SampledSets(NestedSets):
    """Plain numbers, whatever the size of the grid. The problem's `reading` says how they came.

    Attributes:
        landmarks: The register indices of the walkers' best points, and of some near each
            threshold. An oracle is checked on them.
    """

    method = "sampled"
    _classes: PairClasses
    _errors: tuple[float, ...]
    _draws: Real
    _facts: dict[str, Any]
    _warnings: tuple[str, ...]
    landmarks: Integers

    @classmethod
    def of(cls, survey: Survey, thresholds: tuple[float, ...], ties: Ties) -> Self:
        problem, grid = survey.problem, survey.problem.grid
        # Class k lies between bounds k and k + 1. The minimisers have the last to themselves.
        bounds = [math.inf, *(survey.bound(d, ties) for d in thresholds), survey.lowest_bound]
        found = [(float(grid.size), 0.0), *map(survey.size, bounds[1:])]
        nested = np.minimum.accumulate([grid.size, *(max(1, round(n)) for n, _ in found[1:])])
        sizes, shells = -np.diff([*nested, 0]), np.minimum(np.arange(len(nested)), len(thresholds))
        padding = 2**grid.qubits - grid.size
        counts, neighbours = _flip_counts(survey, bounds, np.r_[sizes, padding])
        kept = np.flatnonzero(np.r_[sizes, padding])
        classes = PairClasses(
            np.r_[shells, -1][kept],
            np.r_[sizes, padding][kept],
            kept == len(sizes) - 1,
            grid.qubits,
            counts[:, kept][:, :, kept],
        )
        evaluations = survey.evaluations + neighbours
        best = problem.signed(survey.least)
        facts = {
            "walkers": survey.walker_count,
            "seed": survey.seed,
            "best_seen": best,
            "evaluations": evaluations,
        }
        line = (
            f"{_ESTIMATES}, from {survey.walker_count} walkers with seed {survey.seed}. "
            f"The walkers found the value {best:.12g} classically, in {evaluations:,} evaluations; "
            f"it is not proved to be the {problem.goal.extremum}."
        )
        doubts = [f"Warning: {warning}" for warning in survey.warnings]
        reading = Reading(
            (line, SIZES_AS_EXACT, *doubts),
            {"sets": cls.method, **facts, "assumes": SIZES_AS_EXACT, "warnings": survey.warnings},
        )
        # The problem may be that of another sampled plan, whose lines these replace.
        own = itertools.takewhile(lambda x: not x.startswith(_ESTIMATES), problem.reading.lines)
        noted = problem._changed(reading=replace(problem.reading, lines=(*own,)) + reading)
        errors = tuple(float(error) for _, error in found[:-1])
        warnings, landmarks = tuple(survey.warnings), survey.landmarks(bounds[1:])
        draws = np.maximum(survey.size_draws(bounds[1:-1]), 1)
        draws = np.minimum.accumulate(np.c_[np.full(len(draws), float(grid.size)), draws], axis=1)
        return cls(noted, thresholds, ties, classes, errors, draws, facts, warnings, landmarks)

    @cached_property
    def sizes(self) -> tuple[int, ...]:
        shells, sizes = self.classes.shells, self.classes.sizes
        return tuple(int(sizes[shells >= level].sum()) for level in range(len(self.thresholds) + 1))

    @property
    def classes(self) -> PairClasses:
        return self._classes

    @property
    def minimizers(self) -> int:
        return int(self.classes.sizes[self.classes.lowest].sum())

    @property
    def shells(self) -> NDArray[np.int16]:
        raise needs_table("this")

    @property
    def content(self) -> bytes:
        rounded = [f"{count:.9g}" for count in self.classes.counts.sum(axis=0).flat]
        return json.dumps(
            [self.classes.shells.tolist(), self.classes.sizes.tolist(), rounded]
        ).encode()

    @property
    def size_errors(self) -> tuple[float, ...]:
        return self._errors

    @property
    def size_draws(self) -> Real:
        return self._draws

    @property
    def facts(self) -> dict[str, Any]:
        return super().facts | self._facts

    @property
    def warnings(self) -> tuple[str, ...]:
        return self._warnings

    def minimizer_read(self, confusions: Real) -> Real:
        """Each misread bit is taken to land evenly on its class, which is exact for one."""
        classes, count = self.classes, len(self.sizes) + 1
        payoff = classes.lowest.astype(float)
        for pairs, confusion in zip(classes.counts, confusions, strict=True):
            moves = confusion[0, 1] * pairs + confusion[1, 0] * pairs.T
            payoff += (moves @ payoff - moves.sum(axis=1) * payoff) / classes.sizes
        sums, sizes = (
            np.bincount(classes.shells + 1, x * classes.sizes, count) for x in (payoff, 1.0)
        )
        return sums / np.maximum(sizes, 1)

    def last_only(self) -> Self:
        shells = np.where(self.classes.shells < 0, -1, self.classes.shells // len(self.thresholds))
        classes, errors = replace(self.classes, shells=shells), (0.0, self._errors[-1])
        last, draws = self.thresholds[-1:], self._draws[:, [0, -1]]
        return replace(self, thresholds=last, _classes=classes, _errors=errors, _draws=draws)


def _flip_counts(survey: Survey, bounds: Sequence[float], sizes: Integers) -> tuple[Real, int]:
    """M_q[c, d] for the classes between `bounds`, and then the padding; and the values it took.

    Classes are taken from the smallest up, and each shares out the points that the smaller ones
    have not paired. So a pair is estimated where it is least rare, and each class's pairs add up.
    """
    grid, rng = survey.problem.grid, np.random.default_rng([survey.seed, 1])
    shape, padding, qubits = np.array(grid.shape)[:, None], len(bounds), np.arange(grid.qubits)
    counts, evaluations = np.zeros((grid.qubits, len(sizes), len(sizes))), 0
    unpaired, is_open = np.tile(sizes.astype(float), (grid.qubits, 1)), sizes > 0
    for own in (k for k in np.argsort(sizes[:-1], kind="stable") if sizes[k]):
        indices, weights = survey.samples(
            [*bounds, -math.inf][own + 1], bounds[own], _SAMPLES_A_CLASS, rng
        )
        seen = np.zeros((grid.qubits, 2, len(sizes)))  # by the sample's own bit, and its neighbour
        for qubit in qubits if len(indices) else ():
            place = grid.qubits - 1 - qubit
            cells, others = grid.cells(indices ^ 1 << place), np.full(len(indices), padding)
            inside = (cells < shape).all(axis=0)
            scores = survey.walkers.score(cells[:, inside])
            evaluations += len(scores)
            others[inside] = (scores[:, None] < bounds[1:]).sum(axis=1)
            np.add.at(seen[qubit], (indices >> place & 1, others), weights)
        seen *= is_open
        totals = seen.sum(axis=(1, 2))  # 0 where every neighbour lay in a class that is done
        seen *= (unpaired[:, own] / np.where(totals > 0, totals, np.inf))[:, None, None]
        seen[:, :, own], is_open[own] = 0, False
        seen *= (unpaired / np.maximum(seen.sum(axis=1), unpaired).clip(1e-300))[:, None]
        counts[:, own] += seen[:, 0]
        counts[:, :, own] += seen[:, 1]
        counts[:, own, own] = np.maximum(unpaired[:, own] - seen.sum(axis=(1, 2)), 0) / 2
        unpaired = np.maximum(unpaired - seen.sum(axis=1), 0)
    counts[:, padding, padding] = unpaired[:, padding] / 2
    return counts, evaluations
