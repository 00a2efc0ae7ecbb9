"""The span of the shells' uniform states, and one slice on it. docs/theory.md has the formulas."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from mqc_cirq.arrays import Complex, Real
from mqc_cirq.shells.spectrum import Ground
from mqc_cirq.shells.step import SliceAngles, Step


def probe_rotation(angle: float) -> Complex:
    """Rx(angle)."""
    cos, sin = math.cos(angle / 2), -1j * math.sin(angle / 2)
    return np.array([[cos, sin], [sin, cos]])


def half_slice_phases(angles: SliceAngles, step: Step, shells: NDArray[np.integer]) -> Complex:
    """The diagonal on each side of the reflection. Its last axes are probe bit and `shells`."""
    quarter = np.asarray(angles.probe)[..., None] / 4
    target = np.multiply.outer(angles.target_oracle, shells >= step.target.index) + quarter
    source = np.multiply.outer(angles.source_oracle, shells >= step.source.index) - quarter
    return np.exp(1j * np.stack(np.broadcast_arrays(target, source), axis=-2))


def opening_phases(angles: SliceAngles, step: Step, shells: NDArray[np.integer]) -> Complex:
    """What a pass that begins with `step` first puts on |ψ⟩, for each of `shells`.

    A slice begins with half an oracle, and Grover search with a whole one.
    """
    return np.exp(1j * angles.target_oracle * step.opening * (shells >= step.target.index))


def reflection_kicks(angles: SliceAngles) -> Complex:
    """k in exp(iθ|ψ⟩⟨ψ|) = 1 + k|ψ⟩⟨ψ|. Its last axis is the probe bit."""
    both = np.broadcast_arrays(angles.target_reflection, angles.source_reflection)
    return np.expm1(1j * np.stack(both, axis=-1))


@dataclass(frozen=True, eq=False)
class Basis:
    """Orthonormal register states, each uniform over `sizes` points of one shell (-1: padding).

    `sizes` and the angles may have leading axes, to treat many cases in one call.
    """

    shells: NDArray[np.integer]
    sizes: NDArray[Any]

    @classmethod
    def of_steps(cls, steps: Sequence[Step]) -> Self:
        """The coarsest basis that holds a run through consecutive `steps`."""
        levels = [steps[0].source, *(step.target for step in steps)]
        marked = [levels[0].size, *(level.marked for level in levels), 0]
        return cls(np.array([0, *(level.index for level in levels)]), -np.diff(marked))

    @cached_property
    def uniform(self) -> Real:
        """|ψ⟩."""
        real = self.sizes * (self.shells >= 0)
        return np.sqrt(real / real.sum(axis=-1, keepdims=True))

    def state(self, ground: Ground) -> Real:
        return ground.on_shells(self.shells) * np.sqrt(self.sizes)

    def apply_slice(self, states: Complex, step: Step, angles: SliceAngles) -> Complex:
        """One slice on each column of `states`, whose last axes are probe, register and column."""
        half = np.asarray(angles.mixing)[..., None, None, None] / 2
        cos, sin = np.cos(half), -1j * np.sin(half)
        phases = half_slice_phases(angles, step, self.shells)[..., None]
        uniform = self.uniform[..., None, :, None]
        states = phases * (cos * states + sin * states[..., ::-1, :, :])
        kicks = reflection_kicks(angles)[..., None, None]
        states = phases * (states + uniform * (kicks * (uniform.swapaxes(-1, -2) @ states)))
        return cos * states + sin * states[..., ::-1, :, :]

    def slice_unitary(self, step: Step, angles: SliceAngles) -> Complex:
        """One slice as a matrix, with the probe as the high index."""
        width = 2 * len(self.shells)
        columns = self.apply_slice(np.eye(width, dtype=complex).reshape(2, -1, width), step, angles)
        return columns.reshape(*columns.shape[:-3], width, width)
