"""Sampling the random part of the probe's frequency ω, for each slice of an attempt."""

import itertools

import numpy as np
from numpy.random import Generator

from mqc_cirq.arrays import Real
from mqc_cirq.programs.instructions import Drift
from mqc_cirq.programs.program import Program


def draw_detunings(
    program: Program, drifts: tuple[float, ...], rng: Generator
) -> tuple[Real, tuple[float, ...]]:
    """Sample the offset of ω in each slice of one attempt, from random detunings and drifts.

    A random detuning is constant through the attempt. A drift is an Ornstein–Uhlenbeck process.

    Args:
        program: The attempt, with its noise.
        drifts: The value of each drift when the attempt begins, in units of its standard deviation.
            If it is empty, each is drawn from its steady state.
        rng: The source of randomness.

    Returns:
        The offsets, and the value of each drift when the attempt ends.
    """
    spread, processes = program.detuning_spread, program.every(Drift)
    offsets, ends = np.full(program.slices, rng.normal(0, spread) if spread else 0.0), []
    for drift, start in zip(processes, drifts or rng.normal(size=len(processes)), strict=True):
        means, end = _ornstein_uhlenbeck(
            float(start), program.slice_times / max(drift.time, 1e-100), rng
        )
        offsets += drift.sigma * means
        ends.append(end)
    return offsets, tuple(ends)


def _ornstein_uhlenbeck(start: float, lengths: Real, rng: Generator) -> tuple[Real, float]:
    """Sample an Ornstein–Uhlenbeck process of unit variance over consecutive intervals.

    It returns the mean over each interval, and the last value. `lengths` are in correlation times.
    The phase that a slice gathers is the integral of ω, so these means are exact however long a
    slice is, and fast noise averages away as it should.
    """
    kicks, bridges = rng.normal(size=(2, len(lengths)))
    moves = zip(np.exp(-lengths), kicks * np.sqrt(-np.expm1(-2 * lengths)), strict=True)
    path = np.fromiter(
        itertools.accumulate(moves, lambda x, move: move[0] * x + move[1], initial=start), float
    )
    # Given the two ends, the mean is normal. Its variance cancels badly for a short stretch.
    long = np.maximum(lengths, 1e-4)
    pull = np.tanh(long / 2) / long
    variance = np.where(lengths < long, lengths / 6, (2 - 4 * pull) / long)
    return pull * (path[:-1] + path[1:]) + np.sqrt(variance) * bridges, float(path[-1])
