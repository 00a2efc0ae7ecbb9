"""Choosing thresholds, so that the sets shrink evenly down to the minimisers."""

import itertools
import math
from typing import Any, NamedTuple, Self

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

    @classmethod
    def between(cls, rising: Real, rounding: Real, sizes: NDArray[Any]) -> Self:
        """Those wider than `rounding`, and the one above all. `sizes` count up to each value."""
        below = np.maximum.accumulate(rising + rounding)
        above = np.append(np.minimum.accumulate((rising - rounding)[:0:-1])[::-1], np.inf)
        places = np.flatnonzero(below < above)
        return cls(sizes[places], below[places], above[places])


def choose_thresholds(gaps: Gaps, size: int, ratio: float) -> tuple[tuple[float, ...], str | None]:
    """Thresholds whose sets shrink about `ratio`-fold from `size` points down to the minimisers.

    Each lies in a gap between values, so the tie rule does not matter. Where the values allow
    only one step though the ratio asks for more, the reason comes with them.
    """
    fewest, logs = float(gaps.sizes[0]), np.log(gaps.sizes)
    steps = min(max(1, round(math.log(size / fewest, ratio))), MAX_STEPS)
    wanted = np.linspace(math.log(size), math.log(fewest), steps + 1)[1:]
    nearest = {int(np.abs(logs - target).argmin()) for target in wanted}
    chosen = sorted({k for k in nearest if gaps.sizes[k] < size} | {0}, reverse=True)
    before = float(gaps.sizes[chosen[-2]]) if len(chosen) > 1 else size
    reason = None
    if before > max(ratio, 2) ** 3 * fewest:
        # From a wide plateau the last step is far slower than one straight from |ψ⟩.
        chosen, reason = [0], _one_step_reason(gaps, size, ratio)
    found = (_round_number_between(float(gaps.low[k]), float(gaps.high[k])) for k in chosen)
    return tuple(found), reason


def _one_step_reason(gaps: Gaps, size: int, ratio: float) -> str:
    fewest, following = np.r_[gaps.sizes[:2], size][:2]
    start = f"the plan has one step, although --ratio is {ratio:g}: "
    if following >= size:
        return start + "no other threshold marks a smaller set than the whole grid"
    return start + (
        f"the next value after the best is a plateau, with which the set grows from {fewest:.3g} "
        f"to {following:.3g} points, and a last step from there is slower than one from the whole "
        "grid; give --thresholds for more steps"
    )


def _round_number_between(low: float, high: float) -> float:
    """A number with few digits near the middle, so that a printed plan can be typed back in."""
    if math.isinf(high):
        high = low + 2 * (abs(low) or 1)
    middle, margin = low / 2 + high / 2, high / 4 - low / 4
    candidates = [float(f"{middle:.{digits}e}") for digits in range(17)]
    return next(x for x in candidates if abs(x - middle) <= margin)
