"""Adaptive Bayesian spectroscopy of a level, a shot at a time, which gives the size of its set.

The scan starts from |ψ⟩, whose energy is known exactly. From the level before, each error in energy
would be handed on, and would double in effect as the lines narrow.
"""

import math
from collections.abc import Callable
from functools import lru_cache

import numpy as np
from numpy.random import Generator

from mqc_cirq.arrays import Real
from mqc_cirq.schedule.options import ScheduleOptions
from mqc_cirq.schedule.resonance import resolve_step
from mqc_cirq.shells.basis import Basis
from mqc_cirq.shells.noiseless import decay_probabilities
from mqc_cirq.shells.spectrum import Level
from mqc_cirq.shells.step import Step

PRECISION = 0.08  # of ln N_i, which keeps a step between two levels well inside its line
MOST_SHOTS = 120
_SPACING = 0.05  # of the values of ln N_i that are considered, which is within `PRECISION`
_SMALLEST_SHARE = 1 / 500
_TO_THE_FLANK = 0.4  # in ln N_i, from the line's centre to where it is steepest
_DOUBT = 0.04  # the chance that a shot is wrong for a reason outside the model


def estimate_size(
    decays: Callable[[Step], bool],
    size: int,
    outer: float,
    hits: int,
    samples: int,
    rng: Generator,
    precision: float = PRECISION,
) -> float | None:
    """The size of a set, or None if no resonance is found.

    Args:
        decays: Makes one attempt from |ψ⟩ with the set's oracle.
        size: N.
        outer: The size of a set that holds this one.
        hits: How many of `samples` uniform points of that set were in this one. That is the Monte
            Carlo estimate, and shots are taken only while it is too rough.
        precision: The standard error of ln N_i that is good enough.
    """
    every = _log_sizes(size)
    possible = (every >= math.log(outer * _SMALLEST_SHARE)) & (every <= math.log(1.2 * outer))
    logs = every[possible]
    sizes = np.exp(logs)
    share = np.minimum(sizes / outer, 1 - 0.5 / samples)
    belief = (hits + 1) * np.log(share) + (samples - hits - 1) * np.log1p(-share)
    for shot in range(MOST_SHOTS):
        weights = np.exp(belief - belief.max())
        weights /= weights.sum()
        mean = float(weights @ logs)
        spread = math.sqrt(weights @ (logs - mean) ** 2)
        if spread < precision:
            # A belief can also narrow by ruling out all but the end of the range.
            return math.exp(mean) if mean > logs[0] + precision or sizes[0] < 1 else None
        aim = rng.choice(logs, p=weights) + (-1) ** shot * _TO_THE_FLANK * (spread < _TO_THE_FLANK)
        step, chances = _trial(size, int(np.abs(every - aim).argmin()))
        belief += np.log(chances if decays(step) else 1 - chances)[possible]
    return None


def _log_sizes(size: int) -> Real:
    """Each ln N_i that is considered, from just under one point to just under the whole grid."""
    return np.arange(math.log(size - 0.5), math.log(0.8), -_SPACING)[::-1]


@lru_cache(maxsize=1024)
def _trial(size: int, position: int) -> tuple[Step, Real]:
    """The step that is on resonance for one of `_log_sizes`, and its chance of a decay for each."""
    sizes = np.exp(_log_sizes(size))
    supposed = Level(1, float(sizes[position]), size, 0.5)
    step = resolve_step(Level.whole(size), supposed, ScheduleOptions())
    basis = Basis(np.arange(2), np.column_stack([size - sizes, sizes]))
    chances = decay_probabilities(basis, step, step.segments, basis.uniform)
    return step, _DOUBT + (1 - 2 * _DOUBT) * chances
