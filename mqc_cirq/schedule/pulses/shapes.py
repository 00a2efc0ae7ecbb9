"""A pulse in the form that is optimised, and the first guesses that the optimiser starts from."""

import math
from dataclasses import dataclass, replace
from typing import Self

import numpy as np
from numpy.random import Generator

from mqc_cirq.arrays import Integers, Real
from mqc_cirq.shells.basis import Basis
from mqc_cirq.shells.spectrum import overlap
from mqc_cirq.shells.step import Modulation, Step

# Heuristics, as are the sizes of the bumps and of the end turns in the first guesses below.
SEGMENTS = 16
_END_SHARE = 0.02  # good pulses begin and end with a brief, hard turn of the probe
# Physics: the radians that a segment may span of a chirp. Near 2π its stairs add side bands.
_PHASE_A_SEGMENT = 4


@dataclass(frozen=True, eq=False)
class Shape:
    """A pulse, as each segment's length and areas: its coupling and detuning times its duration.

    The areas hardly depend on the grid's size, so a good shape stays good at another length.

    Attributes:
        lengths: The slices in each segment.
        areas: Two rows: c times each segment's duration, and its detuning times that duration.
    """

    lengths: Integers
    areas: Real

    @classmethod
    def rough(cls, step: Step, slices: int, rng: Generator, segments: int = SEGMENTS) -> Self:
        """A first guess: a flat π pulse with a brief turn at each end, and random bumps.

        The bumps keep the optimiser from being stuck at a symmetric pulse.
        """
        lengths = _divided(slices, segments)
        areas = rng.normal(0, 0.4, (2, len(lengths)))
        areas[0] += lengths / slices * flat_area(step)
        areas[0, [0, -1]] += 0.7
        return cls(lengths, areas)

    @classmethod
    def dressed(cls, step: Step, mixing: float) -> Self:
        """A first guess: a flat pulse with cτ = `mixing`, at the resonance that this drive shifts.

        When a set is far smaller than the one before, the line is far narrower than that Stark
        shift, and a rough guess would miss it. Short segments at the ends lead into the dressed
        states and out.
        """
        from scipy.optimize import minimize_scalar

        basis, flat = Basis.of_steps([step]), step.segments[0].angles

        def splitting_squared(detuning: float) -> float:
            angles = flat._replace(mixing=mixing, probe=flat.probe + detuning)
            values, vectors = np.linalg.eig(basis.slice_unitary(step, angles))
            pair = np.abs(
                [basis.state(step.goal) @ vectors[:3], basis.state(step.start) @ vectors[3:]]
            )
            first, second = values[np.argsort((pair**2).sum(axis=0))[-2:]]
            return float(np.angle(first / second) ** 2)

        shift = -(mixing**2) / (step.gap * step.tau)
        found = minimize_scalar(splitting_squared, (0.9 * shift, shift), tol=1e-12)
        middle = math.ceil(math.pi / math.sqrt(found.fun))
        ends = [math.ceil(0.5 / mixing)] * 4
        inner = np.diff(np.linspace(0, middle, SEGMENTS - 2 * len(ends) + 1).round())
        lengths = np.array([*ends, *inner[inner > 0], *ends], dtype=np.int64)
        return cls(lengths, np.outer([mixing, found.x], lengths))

    @classmethod
    def chirped(
        cls, step: Step, tolerance: float, slowness: float, most_segments: int
    ) -> Self | None:
        """A first guess for a robust last step: a Landau–Zener sweep across the resonance.

        It covers every resonance that a relative error of `tolerance` in the sets' sizes allows.
        The Stark shift of a detuned drive carries the marked state, with the probe mostly in 1,
        through the energy of the start. A last, brief segment turns the probe to 0. The chance of
        missing the goal is about exp(-3·`slowness`). None if the sweep would need over
        `most_segments`.
        """
        # Each is a phase per slice: of the start above the marked state, and their coupling.
        above = source_splitting(step)
        coupling = above * math.sqrt(step.target.marked / step.source.marked / 2)
        reach = above * tolerance / 2 + 2 * coupling
        # By the Landau–Zener formula, the time grows as the range over the coupling squared.
        slices = math.ceil(slowness * (reach + coupling) / (0.75 * coupling**2))
        if (segments := max(24, math.ceil(2 * reach * slices / _PHASE_A_SEGMENT))) > most_segments:
            return None
        lengths = np.diff(np.linspace(0, slices, min(segments, slices + 1)).round())
        along = np.linspace(-1, 1, len(lengths))
        # The ends run far out, so that the state enters and leaves the sweep adiabatically.
        shifts = np.maximum(above + reach * along + 12 * coupling * along**15, above / 10)
        below = min(4 * above, 0.4)  # the state with the probe in 0, under the marked one
        mixings = np.sqrt(shifts * (shifts + below))
        # The last turn is by π, about the axis halfway between the dressed state and the goal.
        tilt = math.atan2(shifts[-1] + below, mixings[-1])
        turning = math.ceil(math.pi / 2 / min(0.3, 10 * above))
        turn = [math.pi / 2 * math.sin(tilt), math.pi * math.cos(tilt) - above * turning]
        areas = np.c_[[mixings * lengths, -(below + above) * lengths], turn]
        return cls(np.r_[lengths, turning].astype(np.int64), areas)

    @property
    def slices(self) -> int:
        return int(self.lengths.sum())

    def lengthened(self, slices: int) -> Self:
        """The pulse stretched to `slices` slices, with each segment's areas kept.

        A pulse of under 16 segments may gain some, which are undriven and come last.
        """
        lengths = _divided(slices)
        return type(self)(
            lengths, np.pad(self.areas, ((0, 0), (0, len(lengths) - len(self.lengths))))
        )

    def padded(self, slices: int) -> Self:
        """The same pulse, filled up to `slices` with undriven slices at its end.

        Those change neither the transfer nor the false decays.
        """
        if slices == self.slices:
            return self
        lengths = np.append(self.lengths, slices - self.slices)
        return type(self)(lengths, np.pad(self.areas, ((0, 0), (0, 1))))

    def on(self, step: Step) -> Step:
        """A copy of `step` that runs this pulse. Its `coupling` is the strongest segment's."""
        couplings, detunings = self.areas / self.lengths / step.tau
        peak = float(np.abs(couplings).max())
        parts = self.lengths.tolist(), detunings.tolist(), (couplings / peak).tolist()
        return replace(
            step, coupling=peak, slices=self.slices, pulse=tuple(map(Modulation, *parts))
        )


def flat_area(step: Step) -> float:
    """The area c·t of a flat π pulse for `step`, which sets the scale of every pulse's areas."""
    return (
        math.pi / 2 / max(abs(overlap(step.start, step.goal)), math.sqrt(step.target.fraction) / 2)
    )


def source_splitting(step: Step) -> float:
    """The old Hamiltonian's gap above the step's starting state, as a phase per slice: gap·α·τ."""
    return step.start.gap * step.alpha * step.tau


def _divided(slices: int, segments: int = SEGMENTS) -> Integers:
    """The segments' lengths in a pulse of `slices`: short at the ends, and even between."""
    if slices <= segments:
        return np.ones(slices, dtype=np.int64)
    end = max(1, round(_END_SHARE * slices * SEGMENTS / segments))
    edges = np.linspace(end, slices - end, segments - 1).round().astype(np.int64)
    return np.diff([0, *edges, slices])
