"""One step's settings, its segments, and the six angles that a slice comes down to.

A *slice* is one second-order Trotter step of the step's Hamiltonian, of duration τ.
"""

import warnings
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

from mqc_cirq.errors import InputError
from mqc_cirq.results.schema import saved_as
from mqc_cirq.shells.spectrum import Ground, Level, sliced_ground

SYMBOLS = ("omega", "alpha", "coupling", "tau")


class SliceAngles(NamedTuple):
    """S = Rx(mixing) · [Rz(-probe)] · O · R · O · Rx(mixing). Numbers or sympy expressions.

    O is exp(i·oracle·P) and R is exp(i·reflection·|ψ⟩⟨ψ|). The target's angles and set apply where
    the probe is 0, and the source's where it is 1.
    """

    mixing: Any
    probe: Any
    target_oracle: Any
    source_oracle: Any
    target_reflection: Any
    source_reflection: Any


@dataclass(frozen=True)
class Segment:
    """A run of equal slices. Its settings may be numbers, arrays or sympy expressions.

    Attributes:
        oracle_gain: The factor on each oracle phase, which is 1 unless the machine is at fault.
    """

    slices: int
    omega: Any
    alpha: Any
    coupling: Any
    tau: Any
    source_weight: Any
    target_weight: Any
    oracle_gain: Any = 1

    @property
    def angles(self) -> SliceAngles:
        half_oracle = self.oracle_gain * self.tau
        return SliceAngles(
            mixing=self.coupling * self.tau,
            probe=self.omega * self.tau,
            target_oracle=(1 - self.target_weight) / 2 * half_oracle,
            source_oracle=(1 - self.source_weight) / 2 * self.alpha * half_oracle,
            target_reflection=self.target_weight * self.tau,
            source_reflection=self.source_weight * self.alpha * self.tau,
        )


class Modulation(NamedTuple):
    """One segment of a pulse: its ω is the step's plus `detuning`, and its c `drive` times."""

    slices: int
    detuning: float = 0
    drive: float = 1


@saved_as("start", "goal", "omega", "alpha", "coupling", "tau", "slices", "pulse", "opening")
@dataclass(frozen=True)
class Step:
    """The settings of one step, whose attempt is `slices` Trotter steps of duration `tau`.

    `dataclasses.replace(step, omega=...)` gives a detuned attempt with the same ideal states, and
    `replace(step, slices=...)` one whose pulse is stretched to that length.

    Attributes:
        start: The ideal register before the step, an eigenstate of W_(i-1)(ατ).
        goal: The ideal register after a decay, an eigenstate of W_i(τ).
        omega: ω on resonance. A pulse's detunings are counted from it.
        alpha: α, the scale of the source's Hamiltonian.
        coupling: c, and in a pulse the strongest segment's.
        tau: τ, the length of a slice.
        slices: The slices of an attempt, each of which is one oracle call.
        pulse: How ω and c change along the attempt. Empty for a flat step.
        opening: Half-oracles that a pass which begins with this step first applies to |ψ⟩.
    """

    start: Ground
    goal: Ground
    omega: float
    alpha: float
    coupling: float
    tau: float
    slices: int
    pulse: tuple[Modulation, ...] = ()
    opening: int = 0

    @property
    def source(self) -> Level:
        """The level that the step leaves."""
        return self.start.level

    @property
    def target(self) -> Level:
        """The level that it enters."""
        return self.goal.level

    @property
    def index(self) -> int:
        """i, counted from 1."""
        return self.target.index

    @property
    def is_grover(self) -> bool:
        """Deprecated. Whether both probe bits evolve the register alike."""
        message = "Step.is_grover is deprecated; compare step.source with step.target"
        warnings.warn(message, DeprecationWarning, stacklevel=2)
        return self.source == self.target

    @property
    def time(self) -> float:
        """How long an attempt evolves."""
        return self.slices * self.tau

    @property
    def gap(self) -> float:
        """How far the nearest unwanted level is from resonance. The coupling must be well below."""
        return min(self.alpha * self.start.gap, self.goal.gap)

    @property
    def segments(self) -> tuple[Segment, ...]:
        """The attempt, in order. A segment that stretching leaves with no slice is left out."""
        pulse = self.pulse or (Modulation(1),)
        planned, reached, done, segments = sum(part.slices for part in pulse), 0, 0, []
        for part in pulse:
            reached += part.slices
            end = (2 * reached * self.slices + planned) // (2 * planned)
            if end > done:
                omega, coupling = self.omega + part.detuning, self.coupling * part.drive
                weights = self.source.weight, self.target.weight
                segments.append(
                    Segment(end - done, omega, self.alpha, coupling, self.tau, *weights)
                )
            done = end
        return tuple(segments)

    @property
    def angles(self) -> SliceAngles:
        """Those of every slice of a flat step."""
        if len(segments := self.segments) > 1:
            raise InputError("the slices of a shaped step differ; take the angles of its segments")
        return segments[0].angles

    @property
    def parameters(self) -> dict[str, float]:
        """The value of each of the step's symbols."""
        return {f"{name}_{self.index}": getattr(self, name) for name in SYMBOLS}


def resized(step: Step, before: float, after: float) -> Step:
    """`step` with the ideal states that it has if its two sets have these sizes."""
    planned, start = (
        sliced_ground(level, step.alpha * step.tau)
        for level in (step.source, replace(step.source, marked=before))
    )
    # A calibrated step starts from the plan's state, which is not that of its own settings.
    start = replace(start, angle=start.angle + step.start.angle - planned.angle)
    goal = sliced_ground(replace(step.target, marked=after), step.tau)
    return replace(step, start=start, goal=goal)


def on_sizes(steps: Sequence[Step], sizes: Sequence[float]) -> tuple[Step, ...]:
    """The settings of `steps`, run on sets of `sizes` N_0 … N_m."""
    pairs = ((step, (sizes[step.source.index], sizes[step.index])) for step in steps)
    return tuple(
        step if own == (step.source.marked, step.target.marked) else resized(step, *own)
        for step, own in pairs
    )
