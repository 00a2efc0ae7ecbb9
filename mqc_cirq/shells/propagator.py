"""Evolving many settings of one step at once, each with its own segments and length."""

from collections.abc import Sequence
from dataclasses import fields, replace
from operator import attrgetter
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from mqc_cirq.arrays import Complex, Real
from mqc_cirq.shells.basis import Basis
from mqc_cirq.shells.step import Segment, Step

_values = attrgetter(*(field.name for field in fields(Segment)))


def stacked_segments(attempts: Sequence[Sequence[Segment]]) -> list[Segment]:
    """Segments that hold an array with a value for each of `attempts`.

    An attempt with fewer segments than another ends in some that have no slices.
    """
    stack = []
    for position in range(max(map(len, attempts), default=0)):
        row = (a[position] if position < len(a) else replace(a[0], slices=0) for a in attempts)
        columns: list[Any] = [np.array(each) for each in zip(*map(_values, row), strict=True)]
        stack.append(Segment(*columns))
    return stack


def stacked(settings: Sequence[Step]) -> list[Segment]:
    return stacked_segments([setting.segments for setting in settings])


def powered(matrices: Complex, exponents: ArrayLike, columns: Complex) -> Complex:
    """Each of `matrices` to its own power, times `columns`."""
    remaining = np.asarray(exponents)[..., None, None]
    while True:
        columns = np.where(remaining & 1, matrices @ columns, columns)
        if not (remaining := remaining >> 1).any():
            return columns
        matrices = matrices @ matrices


def evolved(basis: Basis, step: Step, segments: Sequence[Segment], states: Complex) -> Complex:
    """The columns `states` after the stacked `segments`."""
    for segment in segments:
        if np.max(segment.slices) > 2:
            states = powered(basis.slice_unitary(step, segment.angles), segment.slices, states)
            continue
        for done in range(np.max(segment.slices)):  # too few to be worth a matrix
            split = states.reshape(*states.shape[:-2], 2, -1, states.shape[-1])
            after = basis.apply_slice(split, step, segment.angles)
            after = after.reshape(*after.shape[:-3], *states.shape[-2:])
            states = np.where(np.asarray(segment.slices)[..., None, None] > done, after, states)
    return states


def decay_chances(basis: Basis, step: Step, segments: Sequence[Segment], register: Real) -> Real:
    """The chance of a decay from |1⟩|register⟩, for each case of `basis` or of the `segments`."""
    start = np.concatenate([np.zeros_like(register), register], axis=-1).astype(complex)
    weights = abs(evolved(basis, step, segments, start[..., None])[..., 0]) ** 2
    return np.asarray(weights[..., : len(basis.shells)].sum(axis=-1) / weights.sum(axis=-1))


def ideal_decays(settings: Sequence[Step]) -> list[float]:
    """The noiseless chance of a decay at each of `settings`, which share their ideal states."""
    step, basis = settings[0], Basis.of_steps(settings[:1])
    return list(decay_chances(basis, step, stacked(settings), basis.state(step.start)).tolist())
