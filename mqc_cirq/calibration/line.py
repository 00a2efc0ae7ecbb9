"""The true line shape of a step, and its fit to counts by the binomial likelihood."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from numpy.typing import NDArray
from scipy.optimize import least_squares
from scipy.special import xlogy

from mqc_cirq.calibration.counts import Count
from mqc_cirq.calibration.scans import resonant_energy, tuned
from mqc_cirq.schedule.dynamics import Basis
from mqc_cirq.schedule.spectrum import ground, overlap, sliced_ground
from mqc_cirq.schedule.step import Step

Real = NDArray[np.float64]
# The parameters, in order. `kept` is ln(N_i / N_(i-1)), `centre` is the line's quasi-energy,
# `damping` is per attempt, and `source` is the error of ln N_(i-1) in standard deviations.
KEPT, CENTRE, FLOOR, TOP, DAMPING, PLATEAU, SOURCE = range(7)
_LOWER = np.array([-25, -np.inf, 0, 0, 0, 0, -5])
_UPPER = np.array([0, np.inf, 1, 1, 20, 1, 5])
# Weak priors keep the information invertible: without damping, nothing fixes the plateau.
_PRIOR_MEAN = np.array([-1, 0, 0, 1, 0, 0.5, 0])
_PRIOR_WEIGHT = np.array([0.1, 0, 0.5, 0.5, 0.2, 2, 1])


def settings_of(points: Sequence[Count] | Sequence[Step]) -> Real:
    """Rows of ω, α and slices."""
    return np.array([(point.omega, point.alpha, point.slices) for point in points]).T


@dataclass(frozen=True)
class LineModel:
    """The exact sliced evolution of `step`, with the size of its target set unknown.

    Attributes:
        source_error: The relative standard error of the size of the set before.
    """

    step: Step
    vary_alpha: bool = False
    source_error: float = 0.0

    def supposed(self, x: Real) -> Step:
        """The step with the set sizes that the parameters `x` stand for."""
        step = self.step
        before = min(step.source.size, step.source.marked * math.exp(x[SOURCE] * self.source_error))
        source = replace(step.source, marked=before)
        target = replace(step.target, marked=before * math.exp(min(x[KEPT], 0)))
        start, goal = sliced_ground(source, step.alpha * step.tau), sliced_ground(target, step.tau)
        return replace(step, start=start, goal=goal)

    def probabilities(self, x: Real, settings: Real) -> Real:
        step, (omega, alpha, slices) = self.supposed(x), settings
        omega = omega + step.goal.energy - x[CENTRE]
        angles = replace(step, omega=omega, alpha=alpha).angles
        basis = Basis.of_steps([step])
        ideal = basis.decay_probabilities(step, angles, slices.astype(int), basis.state(step.start))
        coherent = np.exp(-x[DAMPING] * slices / step.slices)
        return x[FLOOR] + (x[TOP] - x[FLOOR]) * (coherent * ideal + (1 - coherent) * x[PLATEAU])

    def quantities(self, x: Real) -> Real:
        """Energy and overlap in continuous time, then ω, α, time and N_i."""
        step = self.supposed(x)
        exact, resonant = ground(step.target), tuned(step, x[CENTRE], self.vary_alpha)
        energy = x[CENTRE] + exact.energy - step.goal.energy
        time = math.pi / (2 * step.coupling * max(abs(overlap(step.start, step.goal)), 1e-12))
        shared = overlap(ground(step.source), exact)
        return np.array([energy, shared, resonant.omega, resonant.alpha, time, step.target.marked])

    def slopes(self, function: Callable[[Real], Real], x: Real) -> Real:
        """The derivatives of `function`, a column for each parameter."""
        steps = np.full(len(x), -1e-6)  # downwards, since `kept` may be at its upper bound
        steps[CENTRE] /= self.step.time
        here = function(x)
        moved = [function(x + shift) - here for shift in np.diag(steps)]
        return np.array(moved).T / steps

    def residuals(self, x: Real, counts: Sequence[Count]) -> Real:
        """Signed roots of each point's binomial deviance."""
        shots, decays = np.array([(count.shots, count.decays) for count in counts]).T
        mean = shots * np.clip(self.probabilities(x, settings_of(counts)), 1e-9, 1 - 1e-9)
        stays = shots - decays
        deviance = 2 * (xlogy(decays, decays / mean) + xlogy(stays, stays / (shots - mean)))
        return np.sign(decays - mean) * np.sqrt(np.maximum(deviance, 0))

    def fit(self, counts: Sequence[Count], start: Real | None = None) -> "LineFit":
        """The most likely parameters. Without `start`, from the best of a grid of guesses."""
        if start is None:
            highest = sorted(counts, key=lambda count: -count.decays / count.shots)[:3]
            centres = {resonant_energy(self.step, c.omega, c.alpha) for c in highest}
            sizes = np.linspace(-0.02, -math.log(max(self.step.source.marked, 2)) - 0.1, 24)
            guesses = [np.array([k, c, 0.02, 0.97, 0.02, 0.5, 0]) for k in sizes for c in centres]
            start = min(guesses, key=lambda x: float((self.residuals(x, counts) ** 2).sum()))
        found = least_squares(
            lambda x: np.r_[self.residuals(x, counts), _PRIOR_WEIGHT * (x - _PRIOR_MEAN)],
            start,
            bounds=(_LOWER, _UPPER),
            x_scale=[0.3, 1 / self.step.time, 0.1, 0.1, 0.1, 0.5, 1],
            ftol=1e-5,
            max_nfev=40,
        )
        return LineFit(self, tuple(counts), found.x)


@dataclass(frozen=True, eq=False)
class LineFit:
    """The parameters `x` of `model` that fit `counts`."""

    model: LineModel
    counts: tuple[Count, ...]
    x: Real

    def scores(self, settings: Real) -> Real:
        """A row for each setting, whose outer square is the Fisher information of one shot."""
        chance = np.clip(self.model.probabilities(self.x, settings), 0.005, 0.995)
        slopes = self.model.slopes(lambda x: self.model.probabilities(x, settings), self.x)
        return slopes / np.sqrt(chance * (1 - chance))[:, None]

    @cached_property
    def covariance(self) -> Real:
        scores, shots = self.scores(settings_of(self.counts)), [c.shots for c in self.counts]
        prior = np.diag(_PRIOR_WEIGHT**2 + 1e-6)
        return np.asarray(np.linalg.inv((scores.T * shots) @ scores + prior), dtype=float)

    @cached_property
    def gradients(self) -> Real:
        return self.model.slopes(self.model.quantities, self.x)

    @cached_property
    def residuals(self) -> Real:
        return self.model.residuals(self.x, self.counts)

    @property
    def misfit(self) -> float:
        """The deviance for each degree of freedom, which is near 1 for a model that fits."""
        return float(self.residuals @ self.residuals) / max(1, len(self.counts) - 5)

    @property
    def errors(self) -> Real:
        """Standard errors of the model's `quantities`, widened by any misfit."""
        variances = np.diag(self.gradients @ self.covariance @ self.gradients.T)
        return np.sqrt(np.maximum(variances, 0) * max(1, self.misfit))
