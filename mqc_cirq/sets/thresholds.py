"""Choosing thresholds, so that the sets shrink evenly down to the minimisers."""

import itertools
import math
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from mqc_cirq.arrays import Real
from mqc_cirq.errors import InputError
from mqc_cirq.problems.problem import Problem

MAX_STEPS = 200
DEFAULT_RATIO = 4.0


def minimised_thresholds(problem: Problem, given: tuple[float, ...]) -> tuple[float, ...]:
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


class Gaps(NamedTuple):
    """The gaps between a function's values, rising: the points under each, and its two ends."""

    sizes: NDArray[Any]
    low: Real
    high: Real


def choose_thresholds(gaps: Gaps, size: int, ratio: float) -> tuple[float, ...]:
    """Thresholds whose sets shrink about `ratio`-fold from `size` points down to the minimisers.

    Each lies in a gap between values, so the tie rule does not matter.
    """
    fewest, logs = float(gaps.sizes[0]), np.log(gaps.sizes)
    steps = min(max(1, round(math.log(size / fewest, ratio))), MAX_STEPS)
    wanted = np.linspace(math.log(size), math.log(fewest), steps + 1)[1:]
    nearest = {int(np.abs(logs - target).argmin()) for target in wanted}
    chosen = sorted({k for k in nearest if gaps.sizes[k] < size} | {0}, reverse=True)
    if len(chosen) > 1 and gaps.sizes[chosen[-2]] > ratio**3 * fewest:
        # From a wide plateau the last step is far slower than one straight from |ψ⟩.
        chosen = [0]
    return tuple(_round_number_between(float(gaps.low[k]), float(gaps.high[k])) for k in chosen)


def _round_number_between(low: float, high: float) -> float:
    """A number with few digits near the middle, so that a printed plan can be typed back in."""
    if math.isinf(high):
        high = low + 2 * (abs(low) or 1)
    middle, margin = low / 2 + high / 2, high / 4 - low / 4
    candidates = [float(f"{middle:.{digits}e}") for digits in range(17)]
    return next((x for x in candidates if abs(x - middle) <= margin), middle)
