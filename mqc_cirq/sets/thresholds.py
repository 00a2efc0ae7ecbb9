"""Choosing thresholds from the table of values."""

import itertools
import math

import numpy as np

from mqc_cirq.errors import InputError
from mqc_cirq.problems.problem import Problem, Ties
from mqc_cirq.sets.nested import NestedSets

MAX_STEPS = 200
DEFAULT_RATIO = 4.0


def planned_sets(
    problem: Problem, given: tuple[float, ...] | None, ratio: float | None, ties: Ties | None
) -> NestedSets:
    """The sets of the `given` thresholds, of a `ratio`, or else the problem's. None is empty."""
    thresholds = given and _minimised_thresholds(problem, given)
    thresholds = thresholds or (None if ratio else problem.thresholds)
    thresholds = thresholds or choose_thresholds(problem, ratio or DEFAULT_RATIO)
    sets = NestedSets(problem, thresholds, ties or problem.ties)
    if 0 in sets.sizes:
        empty, best = thresholds[sets.sizes.index(0) - 1], float(problem.values.min())
        raise InputError(
            f"the threshold {problem.signed(empty):g} marks nothing with ties {sets.ties}d, as the "
            f"{problem.goal.best} value on the grid is {problem.signed(best):.12g}; "
            f"{'lower' if problem.maximize else 'raise'} it or drop it"
        )
    return sets


def _minimised_thresholds(problem: Problem, given: tuple[float, ...]) -> tuple[float, ...]:
    """A user's thresholds as those of the minimised F. Each must be stricter than the last."""
    way, first = (
        ("increase to maximise", "smallest") if problem.maximize else ("decrease", "largest")
    )
    for before, after in itertools.pairwise(given):
        if problem.signed(after) >= problem.signed(before):
            raise InputError(
                f"thresholds must {way}, but {after:g} follows {before:g}; {first} first"
            )
    return tuple(map(problem.signed, given))


def choose_thresholds(problem: Problem, ratio: float) -> tuple[float, ...]:
    """Thresholds whose sets shrink about `ratio`-fold down to the grid's minimisers.

    Each lies in a gap between values, so the tie rule does not matter.
    """
    order = np.argsort(problem.values, axis=None)
    values, rounding = problem.values.ravel()[order], problem.rounding.ravel()[order]
    below = np.maximum.accumulate(values + rounding)
    above = np.append(np.minimum.accumulate((values - rounding)[:0:-1])[::-1], np.inf)
    # The sizes that a set can have without splitting a plateau.
    possible = np.flatnonzero(below < above) + 1
    size, fewest = problem.grid.size, int(possible[0])
    steps = min(max(1, round(math.log(size / fewest, ratio))), MAX_STEPS)
    wanted = np.linspace(math.log(size), math.log(fewest), steps + 1)[1:]
    logs = np.log(possible)
    chosen = {int(possible[np.abs(logs - target).argmin()]) for target in wanted}
    sizes = sorted(chosen - {size} | {fewest}, reverse=True)
    if len(sizes) > 1 and sizes[-2] > ratio**3 * fewest:
        # From a wide plateau the last step is far slower than one straight from |ψ⟩.
        sizes = [fewest]
    return tuple(_round_number_between(float(below[n - 1]), float(above[n - 1])) for n in sizes)


def _round_number_between(low: float, high: float) -> float:
    """A number with few digits near the middle, so that a printed plan can be typed back in."""
    if math.isinf(high):
        high = low + 2 * (abs(low) or 1)
    middle, margin = low / 2 + high / 2, high / 4 - low / 4
    candidates = [float(f"{middle:.{digits}e}") for digits in range(17)]
    return next(x for x in candidates if abs(x - middle) <= margin)
