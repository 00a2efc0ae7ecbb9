"""Adaptive Bayesian spectroscopy, a shot at a time: a set's size, or how far a line has moved.

Each scan starts from |ψ⟩, whose energy is known exactly. From the level before, each error in
energy would be handed on, and would double in effect as the lines narrow.
"""

import math
from collections.abc import Callable
from dataclasses import replace
from functools import lru_cache

import numpy as np
from numpy.random import Generator

from mqc_cirq.arrays import Real
from mqc_cirq.schedule.options import ScheduleOptions
from mqc_cirq.schedule.resonance import SHORT_SLICE, on_resonance, resolve_step
from mqc_cirq.shells.basis import Basis
from mqc_cirq.shells.noiseless import decay_probabilities
from mqc_cirq.shells.propagator import stacked
from mqc_cirq.shells.spectrum import Level
from mqc_cirq.shells.step import Step

PRECISION = 0.08  # of ln N_i, which keeps a step between two levels well inside its line
MOST_SHOTS = 120
_SPACING = 0.05  # of the values of ln N_i that are considered, which is within `PRECISION`
_SMALLEST_SHARE = 1 / 500
_TO_THE_FLANK = 0.4  # in ln N_i, from the line's centre to where it is steepest
_DOUBT = 0.04  # the chance that a shot is wrong for a reason outside the model
_LONE_COUPLING = 0.3
_LARGEST_SHIFT = 0.3
_SHIFT_SHOTS = 300
_SHIFT_PRECISION = 0.2  # of the Rabi frequency with one marked point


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
        weights, mean, spread = _posterior(belief, logs)
        if spread < precision:
            # A belief can also narrow by ruling out all but the end of the range.
            return math.exp(mean) if mean > logs[0] + precision or sizes[0] < 1 else None
        aim = rng.choice(logs, p=weights) + (-1) ** shot * _TO_THE_FLANK * (spread < _TO_THE_FLANK)
        step, chances = _trial(size, int(np.abs(every - aim).argmin()))
        belief += np.log(chances if decays(step) else 1 - chances)[possible]
    return None


def lone_step(size: int) -> Step:
    """The step from |ψ⟩ to weight 0, long enough for a single marked point."""
    levels = Level.whole(size), Level(1, 1, size, 0.0)
    step = on_resonance(*levels, ScheduleOptions(coupling=_LONE_COUPLING), SHORT_SLICE)
    return replace(step, slices=math.ceil(2 * math.sqrt(size)))


def find_resonance(decays: Callable[[Step, int], bool], size: int, rng: Generator) -> Step | None:
    """`lone_step` with the ω at which this machine has its line, or None if none is found.

    The line's centre is the same for a set of any size, and its width goes as the root of the size.
    So large sets find it in a few slices, and smaller ones then sharpen it.

    Args:
        decays: Makes one attempt from |ψ⟩, with an oracle that marks so many points.
        size: N.
    """
    step = lone_step(size)
    narrowest = _rabi_frequency(1, size)
    shifts = np.arange(-_LARGEST_SHIFT, _LARGEST_SHIFT, _SHIFT_PRECISION * narrowest / 2)
    belief = np.zeros(len(shifts))
    for shot in range(_SHIFT_SHOTS):
        weights, mean, spread = _posterior(belief, shifts)
        if spread < _SHIFT_PRECISION * narrowest:
            return replace(step, omega=step.omega + mean)
        # A line a little wider than the doubt. Powers of 4 keep the oracles few.
        marked = min(4 ** math.ceil(math.log2(max(2 * spread / narrowest, 1))), max(size // 4, 1))
        trial, offsets, line = _line(size, marked)
        aim = rng.choice(shifts, p=weights) + (-1) ** shot * _rabi_frequency(marked, size)
        chances = np.interp(aim - shifts, offsets, line)
        decayed = decays(replace(trial, omega=step.omega + aim), marked)
        belief += np.log(chances if decayed else 1 - chances)
    return None


def _rabi_frequency(marked: int, size: int) -> float:
    """That of `lone_step`, which is about the half width of its line."""
    return 2 * _LONE_COUPLING * math.sqrt(marked / size)


@lru_cache(maxsize=64)
def _line(size: int, marked: int) -> tuple[Step, Real, Real]:
    """`lone_step` timed for `marked` points, offsets of ω, and its chance of a decay at each."""
    step, rabi = lone_step(size), _rabi_frequency(marked, size)
    step = replace(step, slices=round(math.pi / (rabi * step.tau)))
    offsets = min(10 * rabi, 4 * _LARGEST_SHIFT) * np.linspace(-1, 1, 201)
    settings = stacked([replace(step, omega=step.omega + offset) for offset in offsets])
    basis = Basis(np.arange(2), np.array([size - marked, marked]))
    return step, offsets, _doubted(decay_probabilities(basis, step, settings, basis.uniform))


def _posterior(belief: Real, values: Real) -> tuple[Real, float, float]:
    """The weights of `values` whose log-likelihoods are `belief`, their mean and their spread."""
    weights = np.exp(belief - belief.max())
    weights /= weights.sum()
    mean = float(weights @ values)
    return weights, mean, math.sqrt(weights @ (values - mean) ** 2)


def _doubted(chances: Real) -> Real:
    return _DOUBT + (1 - 2 * _DOUBT) * chances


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
    return step, _doubted(decay_probabilities(basis, step, step.segments, basis.uniform))
