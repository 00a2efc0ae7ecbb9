"""The spectrum of H = -b|ψ⟩⟨ψ| - (1-b)P, and of its slice W(s), in closed form.

Both act on the plane of the uniform marked and uniform unmarked states, and as a constant on the
rest of each set. docs/theory.md has the derivation.
"""

import math
from dataclasses import dataclass
from typing import Self

import numpy as np
from numpy.typing import NDArray

from mqc_cirq.arrays import Real
from mqc_cirq.results.schema import saved_as


@saved_as("index", "marked", "size", "weight")
@dataclass(frozen=True)
class Level:
    """H_i: the set A_i and the weight b_i.

    Attributes:
        index: i. Level 0 marks the whole grid and has weight 1.
        marked: N_i. An estimate need not be a whole number.
        size: N.
        weight: b_i.
    """

    index: int
    marked: int | float
    size: int
    weight: float

    @classmethod
    def whole(cls, size: int) -> Self:
        """Level 0, whose ground state is |ψ⟩."""
        return cls(0, size, size, 1.0)

    @property
    def fraction(self) -> float:
        """a_i = N_i / N."""
        return self.marked / self.size


@saved_as("level", "energy", "gap", "angle")
@dataclass(frozen=True)
class Ground:
    """A level's lowest state, cos(angle)|marked⟩ + sin(angle)|unmarked⟩, its energy and its gap."""

    level: Level
    energy: float
    gap: float
    angle: float

    @property
    def amplitudes(self) -> tuple[float, float]:
        """The amplitude of one marked point and of one unmarked point."""
        marked, unmarked = self.level.marked, self.level.size - self.level.marked
        return (
            math.cos(self.angle) / math.sqrt(marked) if marked else 0.0,
            math.sin(self.angle) / math.sqrt(unmarked) if unmarked else 0.0,
        )

    def on_shells(self, shells: NDArray[np.integer]) -> Real:
        """The amplitude of one point in each of `shells`, where -1 is padding."""
        marked, unmarked = self.amplitudes
        return np.where(shells >= self.level.index, marked, unmarked * (shells >= 0))


def overlap(before: Ground, after: Ground) -> float:
    """g = ⟨before|after⟩, where `after` marks a subset of what `before` does."""
    (in_before, out_before), (in_after, out_after) = before.amplitudes, after.amplitudes
    outer, inner = before.level, after.level
    return (
        inner.marked * in_before * in_after
        + (outer.marked - inner.marked) * in_before * out_after
        + (outer.size - outer.marked) * out_before * out_after
    )


def splitting(a: float, b: float) -> float:
    """Δ, the distance between the two levels in the plane. The paper takes it for the gap."""
    return math.sqrt((1 - 2 * b) ** 2 + 4 * a * b * (1 - b))


def ground(level: Level) -> Ground:
    """The ground state of H, and the gap to the next distinct level."""
    a, b = level.fraction, level.weight
    delta = splitting(a, b)
    gap = delta
    if level.marked > 1 and b > 0:
        # b - 1/2 + Δ/2, in a form that keeps its digits when it is of order a².
        gap = 2 * a * b * (1 - b) / (delta + 1 - 2 * b) if b < 0.5 else b - 0.5 + delta / 2
    angle = math.atan2(2 * b * math.sqrt(a * (1 - a)), 1 - 2 * b + 2 * a * b) / 2
    return Ground(level, -(1 + delta) / 2, gap, angle)


def sliced_ground(level: Level, duration: float) -> Ground:
    """The eigenstate of W(duration) that continues the ground state of H.

    Its energy is a quasi-energy, and its gap is measured round the circle of phases.
    """
    a, b = level.fraction, level.weight
    reflection, oracle = b * duration / 2, (1 - b) * duration / 2
    # On the plane W = exp(i·duration/2)·(cos θ + i(x X + z Z)), with Z = +1 on the marked state.
    x = 2 * math.sqrt(a * (1 - a)) * math.sin(reflection)
    z = math.sin(oracle - reflection) + 2 * a * math.sin(reflection) * math.cos(oracle)
    cosine = math.cos(oracle - reflection) - 2 * a * math.sin(reflection) * math.sin(oracle)
    theta, angle = math.atan2(math.hypot(x, z), cosine), math.atan2(x, z) / 2

    exact = ground(level)
    if duration >= 2 * math.pi:  # the phases have wrapped: take the branch that is nearest H
        if abs(math.cos(angle - exact.angle)) < math.sqrt(0.5):
            theta, angle = -theta, angle + math.pi / 2
        turns = round((-(exact.energy + 0.5) * duration - theta) / (2 * math.pi))
        theta += 2 * math.pi * turns
    phase = duration / 2 + theta
    others = [duration / 2 - theta, 0.0] + [2 * oracle] * (level.marked > 1 and b > 0)
    distance = min(abs(math.remainder(phase - other, 2 * math.pi)) for other in others)
    return Ground(level, -phase / duration, distance / duration, angle)
