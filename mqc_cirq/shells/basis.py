"""Noiseless evolution, exact in the span of the shells however large the grid is."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from mqc_cirq.arrays import Complex, Real, normalised
from mqc_cirq.shells.spectrum import Ground
from mqc_cirq.shells.step import Segment, SliceAngles, Step

_PAST_EVERY_SHELL = np.iinfo(np.int16).max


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

    def attempt_unitary(self, step: Step, segments: Sequence[Segment] | None = None) -> Complex:
        """All of an attempt's slices: the step's own, or else `segments`."""
        power = np.eye(2 * len(self.shells), dtype=complex)
        for segment in segments or step.segments:
            one = self.slice_unitary(step, segment.angles)
            power = np.linalg.matrix_power(one, segment.slices) @ power
        if step.slices < 10_000:
            return power
        left, _, right = np.linalg.svd(power)  # rounding grows with the power: restore unitarity
        return left @ right


def ideal_attempt(step: Step) -> tuple[float, float]:
    """From |1⟩|start⟩: the chance of a decay, and of a decay that leaves the register in `goal`."""
    basis = Basis.of_steps([step])
    width = len(basis.shells)
    decayed = basis.attempt_unitary(step)[:width, width:] @ basis.state(step.start)
    probability = min(1.0, float(np.vdot(decayed, decayed).real))
    return probability, min(probability, float(abs(basis.state(step.goal) @ decayed) ** 2))


def emptied(step: Step) -> Step:
    """`step` with a target's oracle that marks no shell."""
    return replace(
        step, goal=replace(step.goal, level=replace(step.target, index=_PAST_EVERY_SHELL))
    )


def false_decays(steps: Sequence[Step]) -> list[float]:
    """Each step's chance of a decay if its target's set is empty, from what the chain brings."""
    basis, chances = Basis.of_steps(steps), []
    register, width = basis.uniform.astype(complex), len(basis.shells)
    for step in steps:
        decayed = basis.attempt_unitary(emptied(step))[:width, width:] @ register
        chances.append(min(1.0, float(np.vdot(decayed, decayed).real)))
        register = normalised(basis.attempt_unitary(step)[:width, width:] @ register)
    return chances


@dataclass(frozen=True)
class PassForecast:
    """One noiseless pass: the chance that it ends in the last set, and its mean cost."""

    success: float
    attempts: float
    slices: float
    time: float


def forecast_pass(steps: Sequence[Step], attempts: int) -> PassForecast:
    """Sum over every record of probe outcomes, with up to `attempts` tries at each step."""
    basis = Basis.of_steps(steps)
    start = basis.uniform * opening_phases(steps[0].segments[0].angles, steps[0], basis.shells)
    unitaries = [basis.attempt_unitary(step) for step in steps]
    success, tries = follow_attempts(start, unitaries, attempts)
    return PassForecast(
        success=success,
        attempts=float(tries.sum()),
        slices=float(tries @ [float(step.slices) for step in steps]),
        time=float(tries @ [step.time for step in steps]),
    )


def follow_attempts(
    start: NDArray[Any], unitaries: Sequence[Complex], attempts: int
) -> tuple[float, Real]:
    """The chance of ending in the last basis state, and the mean tries with each unitary."""
    width, tries = len(start), np.zeros(len(unitaries))
    arrived = np.outer(start, start.conj()).astype(complex)
    for position, unitary in enumerate(unitaries):
        decay, stay = unitary[:width, width:], unitary[width:, width:]
        waiting, arrived = arrived, np.zeros_like(arrived)
        for _ in range(attempts):
            tries[position] += np.trace(waiting).real
            arrived += decay @ waiting @ decay.conj().T
            waiting = stay @ waiting @ stay.conj().T
    return float(np.clip(arrived[-1, -1].real, 0, 1)), tries
