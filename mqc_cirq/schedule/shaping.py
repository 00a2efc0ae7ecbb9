"""Improving a pulse of a given length by least squares, within the two rules of a herald."""

import contextlib
import math
from dataclasses import dataclass, replace
from typing import Self

import numpy as np
from numpy.random import Generator

from mqc_cirq.schedule.response import Cases, Lengths, Real
from mqc_cirq.schedule.spectrum import overlap
from mqc_cirq.schedule.step import Modulation, Step

MAX_MIXING = 1.2  # of |cτ|. At π/2 the probe would only alternate between the two reflections.
MAX_FALSE_DECAY = 0.1
_MIXING = MAX_MIXING - 1e-9  # so that rounding cannot take a segment over
_END_SHARE = 0.02  # good pulses begin and end with a brief, hard turn of the probe
_HONESTY_WEIGHT = 1.5
_HONESTY_MARGIN = 0.008  # in amplitude
_GENTLENESS = 1e-3


@dataclass(frozen=True, eq=False)
class Shape:
    """A pulse as the angles that its segments add up to, which hardly depend on the grid's size.

    Attributes:
        lengths: The slices in each segment.
        areas: Two rows: c times each segment's duration, and its detuning times that duration.
    """

    lengths: Lengths
    areas: Real

    @classmethod
    def guess(cls, step: Step, slices: int, segments: int, rng: Generator) -> Self:
        """A flat π pulse with a turn at each end, roughened so that no symmetry holds it."""
        lengths = _divided(slices, segments)
        areas = rng.normal(0, 0.4, (2, len(lengths)))
        areas[0] += lengths / slices * math.pi / 2 * _drive_scale(step)
        areas[0, [0, -1]] += 0.7
        return cls(lengths, areas)

    def stretched(self, slices: int, segments: int) -> Self:
        """The same turns in another number of slices."""
        lengths = _divided(slices, segments)
        old, new = np.linspace(0, 1, len(self.lengths) + 1), np.linspace(0, 1, len(lengths) + 1)
        swept = np.cumsum(np.pad(self.areas, ((0, 0), (1, 0))), axis=1)
        return type(self)(lengths, np.diff([np.interp(new, old, row) for row in swept]))

    def on(self, step: Step) -> Step:
        """`step` with this pulse. Its coupling is the strongest segment's."""
        couplings, detunings = self.areas / self.lengths / step.tau
        peak = float(np.abs(couplings).max())
        parts = self.lengths.tolist(), detunings.tolist(), (couplings / peak).tolist()
        pulse = tuple(map(Modulation, *parts))
        return replace(step, coupling=peak, slices=int(self.lengths.sum()), pulse=pulse)


def _divided(slices: int, segments: int) -> Lengths:
    if slices <= segments:
        return np.ones(slices, dtype=np.int64)
    end = max(1, round(_END_SHARE * slices))
    edges = np.linspace(end, slices - end, segments - 1).round().astype(np.int64)
    return np.diff([0, *edges, slices])


def _drive_scale(step: Step) -> float:
    return 1 / max(abs(overlap(step.start, step.goal)), math.sqrt(step.target.fraction) / 2)


@dataclass(frozen=True)
class Trial:
    """A shape, with how it does in the worst of its cases.

    Attributes:
        loss: The chance of missing the goal.
        excess: By how much the amplitude of a false decay is over its limit.
    """

    shape: Shape
    loss: float
    excess: float

    @property
    def honest(self) -> bool:
        return self.excess <= 0

    @property
    def shortfall(self) -> float:
        """About what the loss would be if the pulse were made honest."""
        return (math.sqrt(self.loss) + max(0.0, self.excess)) ** 2


class _GoodEnoughError(Exception):
    """Stops the optimiser."""


class Shaper:
    """Runs Levenberg–Marquardt on the unwanted amplitudes of one step.

    False decays cost nothing inside a radius. It is moved after each run so that they settle just
    under their limit, as in the method of multipliers.

    Attributes:
        best: The honest trial with the least loss so far.
    """

    def __init__(self, step: Step, cases: Cases, false_decay: float = MAX_FALSE_DECAY) -> None:
        self.cases = cases
        self.best: Trial | None = None
        self._scale = _drive_scale(step)
        self._limit = math.sqrt(false_decay) - 1e-9
        self._radius = self._limit - 2 * _HONESTY_MARGIN

    def improve(self, shape: Shape, evaluations: int, enough: float = 0.0) -> Trial:
        """The best trial that a run from `shape` reaches. It ends at an honest loss of `enough`."""
        from scipy.optimize import leastsq  # slow to import, and flat plans do not need it

        lengths, trials = shape.lengths, []
        known: dict[bytes, tuple[Real, Real]] = {}

        def evaluate(point: Real) -> tuple[Real, Real]:
            if (key := point.tobytes()) not in known:
                trial, residuals, jacobian = self._evaluate(lengths, point)
                known[key] = residuals, jacobian
                trials.append((residuals @ residuals, trial))
                if trial.honest and (self.best is None or trial.loss < self.best.loss):
                    self.best = trial
                if trial.honest and trial.loss <= enough:
                    raise _GoodEnoughError
            return known[key]

        reach = _MIXING * lengths
        # The sine of the first half of a point gives cτ, which so keeps within its bound.
        turns = reach * np.arcsin(np.clip(shape.areas[0] / reach, -0.99, 0.99))
        with contextlib.suppress(_GoodEnoughError):
            leastsq(
                lambda point: evaluate(point)[0],
                np.append(turns, shape.areas[1]),
                Dfun=lambda point: evaluate(point)[1],
                col_deriv=True,
                full_output=True,  # running out of evaluations is then no warning
                ftol=1e-4,
                maxfev=evaluations,
                factor=0.2,
                diag=np.ones(2 * len(lengths)),
            )
            last = min(trials, key=lambda each: each[0])[1]
            moved = self._radius - last.excess - _HONESTY_MARGIN
            self._radius = min(max(0.0, moved), self._limit - _HONESTY_MARGIN)
            return last
        return trials[-1][1]

    def _evaluate(self, lengths: Lengths, point: Real) -> tuple[Trial, Real, Real]:
        turns, detuning = point.reshape(2, -1) / lengths
        mixing, empty = _MIXING * np.sin(turns / _MIXING), self.cases.empty
        amplitudes, slopes = self.cases.respond(lengths, mixing, detuning)
        slopes *= np.append(np.cos(turns / _MIXING) / lengths, 1 / lengths)[:, None, None, None]
        weights = (np.abs(amplitudes) ** 2).sum(axis=1)
        shape = Shape(lengths, np.array([mixing, detuning]) * lengths)
        excess = math.sqrt(weights[empty].max()) - self._limit
        trial = Trial(shape, float(weights[~empty].max()), excess)

        # Of a false decay, only the part that reaches beyond the radius is a residual.
        norms = np.sqrt(weights[empty])[:, None] + 1e-30
        direction, beyond = amplitudes[empty] / norms, _HONESTY_WEIGHT * (norms > self._radius)
        inside = self._radius / norms
        along = (slopes[:, empty] * direction.conj()).real.sum(axis=2, keepdims=True) * direction
        slopes[:, empty] = beyond * ((1 - inside) * slopes[:, empty] + inside * along)
        amplitudes[empty] *= beyond * (1 - inside)

        gentleness = _GENTLENESS / self._scale
        residuals = np.append(amplitudes.ravel().view(float), gentleness * point)
        rows = np.ascontiguousarray(slopes).reshape(len(point), -1).view(float)
        return trial, residuals, np.hstack([rows, gentleness * np.eye(len(point))])
