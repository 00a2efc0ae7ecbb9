"""Optimising one step's pulse at a fixed length: least squares, with false decays bounded.

A *false decay* is one that happens though the target's set is empty.
"""

import contextlib
import math
from dataclasses import dataclass

import numpy as np

from mqc_cirq.arrays import Integers, Real
from mqc_cirq.schedule.pulses.response import Cases
from mqc_cirq.schedule.pulses.shapes import Shape, flat_area
from mqc_cirq.shells.step import Step

# Physics: at |cτ| = π/2 the probe would only alternate between the two reflections.
MAX_MIXING = 1.2
_MIXING = MAX_MIXING - 1e-9  # so that rounding cannot take a segment over
MAX_FALSE_DECAY = 0.1  # a target: about what a flat step gives
# Heuristics of the optimiser.
_EVALUATIONS = 30  # in one run
_FALSE_DECAY_MARGIN = 0.005  # in amplitude
_REGULARISATION = 1.5e-3  # Tikhonov's, on every area: it picks the weaker of equal pulses


@dataclass(frozen=True)
class Trial:
    """A pulse that was tried, with its worst figures over the set sizes and starts tested.

    Attributes:
        shape: The pulse.
        loss: The chance of missing the goal.
        excess: By how much the amplitude of a decay with the new set empty is over its limit.
    """

    shape: Shape
    loss: float
    excess: float

    def meets(self, allowed: float) -> bool:
        """Whether the chance of missing the goal is at most `allowed`, with false decays in bounds.

        A false decay is one that happens though the step's new set is empty.
        """
        return self.excess <= 0 and self.loss <= allowed

    def shortfall(self, allowed: float) -> float:
        """How far the pulse is from acceptable, as an amplitude that is 0 or more.

        It is √loss - √`allowed`, plus any excess of a false decay's amplitude over its limit.
        `allowed` is the greatest acceptable chance of missing the goal.
        """
        return max(0.0, math.sqrt(self.loss) + max(0.0, self.excess) - math.sqrt(allowed))


class _GoodEnoughError(Exception):
    """Raised inside SciPy's optimiser to stop it as soon as a pulse is good enough."""


class PulseOptimizer:
    """Improves a pulse by Levenberg–Marquardt, minimising the amplitudes that miss the goal.

    `cases` are the set sizes and starting states to serve. `false_decay` limits the chance of a
    decay when the step's new set is empty. That decay's amplitude costs nothing up to some radius,
    which is moved after each run so that it settles just under the limit, as in the method of
    multipliers.

    Attributes:
        best: The trial with the least loss so far, of those that keep that limit.
    """

    def __init__(self, step: Step, cases: Cases, false_decay: float) -> None:
        self.cases = cases
        self.best: Trial | None = None
        self._regularisation = _REGULARISATION / flat_area(step)
        self._limit = math.sqrt(false_decay) - 1e-9
        self._radius, self._weight = self._limit - 2 * _FALSE_DECAY_MARGIN, 1.0

    def improve(self, shape: Shape, enough: float) -> Trial:
        """Run the optimiser once from the pulse `shape`, and return the best pulse that it reaches.

        It stops early at a pulse that misses the goal with a chance of at most `enough`, and whose
        false decays are within their limit.
        """
        from scipy.optimize import leastsq  # slow to import, and flat plans do not need it

        lengths, trials = shape.lengths, []
        known: dict[bytes, tuple[Real, Real]] = {}

        def evaluate(point: Real) -> tuple[Real, Real]:
            if (key := point.tobytes()) not in known:
                trial, residuals, jacobian = self._evaluate(lengths, point)
                known[key] = residuals, jacobian
                trials.append((residuals @ residuals, trial))
                if trial.meets(self.best.loss if self.best else 1):
                    self.best = trial
                if trial.meets(enough):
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
                maxfev=_EVALUATIONS,
                factor=0.2,
                diag=np.ones(2 * len(lengths)),
            )
            last = min(trials, key=lambda each: each[0])[1]
            moved = self._radius - last.excess - _FALSE_DECAY_MARGIN
            if moved < 0:  # the pulse is too short to meet the limit at this weight
                self._weight, moved = 2 * self._weight, self._limit / 2
            self._radius = min(moved, self._limit - _FALSE_DECAY_MARGIN)
            return last
        return trials[-1][1]

    def _evaluate(self, lengths: Integers, point: Real) -> tuple[Trial, Real, Real]:
        """The pulse at one `point` of the optimiser's variables, with residuals and Jacobian.

        `lengths` are the slices in each segment. The first half of `point` sets the segments'
        couplings, through a sine that bounds them, and the second half their detunings.
        """
        turns, detuning = point.reshape(2, -1) / lengths
        mixing, empty = _MIXING * np.sin(turns / _MIXING), self.cases.empty
        amplitudes, slopes = self.cases.respond(lengths, mixing, detuning)
        slopes *= np.append(np.cos(turns / _MIXING) / lengths, 1 / lengths)[:, None, None, None]
        weights = (np.abs(amplitudes) ** 2).sum(axis=1)
        shape = Shape(lengths, np.array([mixing, detuning]) * lengths)
        excess = math.sqrt(weights[empty].max()) - self._limit
        trial = Trial(shape, float(weights[~empty].max()), excess)

        # Of a false decay, only the part that reaches beyond the radius is a residual.
        norms = np.sqrt(weights[empty])[:, None] + 1.5e-30
        direction, beyond = amplitudes[empty] / norms, self._weight * (norms > self._radius)
        inside = self._radius / norms
        along = (slopes[:, empty] * direction.conj()).real.sum(axis=2, keepdims=True) * direction
        slopes[:, empty] = beyond * ((1 - inside) * slopes[:, empty] + inside * along)
        amplitudes[empty] *= beyond * (1 - inside)

        residuals = np.append(amplitudes.ravel().view(float), self._regularisation * point)
        rows = np.ascontiguousarray(slopes).reshape(len(point), -1).view(float)
        return trial, residuals, np.hstack([rows, self._regularisation * np.eye(len(point))])
