"""Fitting a step's model to counts, by the binomial likelihood."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, lru_cache
from typing import Self

import numpy as np
from scipy.optimize import least_squares
from scipy.special import chdtrc, xlogy

from mqc_cirq.arrays import Real
from mqc_cirq.calibration.fitting.model import (
    CENTRE,
    LOWER,
    PRIOR_MEAN,
    PRIOR_WIDTH,
    RELATIVE_ERRORS,
    SHIFTS,
    UPPER,
    StepModel,
)
from mqc_cirq.calibration.scans.counts import Count
from mqc_cirq.calibration.scans.settings import setting_of
from mqc_cirq.results.estimate import Z95
from mqc_cirq.results.schema import SavedArray, saved_as
from mqc_cirq.shells.propagator import stacked
from mqc_cirq.shells.step import Segment

SIGNIFICANCE = 1e-3
"""How rarely chance alone may make a simpler model look wrong."""
_ONE_SIDED_TIME = 1.2e4  # past it, the error of a one-sided difference would pass for information
_POOR_MISFIT = 3.0
_POOR_EXCESS = 0.005  # of deviance in each shot, which is a probability off by about 0.035


@saved_as("model", "counts")
@dataclass(frozen=True, eq=False)
class Likelihood:
    """The binomial likelihood of `counts`, as a function of the parameters of `model`."""

    model: StepModel
    counts: tuple[Count, ...]

    @cached_property
    def settings(self) -> list[Segment]:
        return stacked([setting_of(count, self.model.planned) for count in self.counts])

    @cached_property
    def shots(self) -> Real:
        return np.array([count.shots for count in self.counts], dtype=float)

    @cached_property
    def decays(self) -> Real:
        return np.array([count.decays for count in self.counts], dtype=float)

    def residuals(self, xs: Real) -> Real:
        """The deviance residual of each count, for each row of parameters in `xs`.

        It is the signed root of the count's binomial deviance, so about its misfit in standard
        errors.
        """
        mean = self.shots * np.clip(self.model.probabilities(xs, self.settings), 1e-9, 1 - 1e-9)
        decays, stays = self.decays, self.shots - self.decays
        deviance = 2 * (xlogy(decays, decays / mean) + xlogy(stays, stays / (self.shots - mean)))
        return np.asarray(np.sign(decays - mean) * np.sqrt(np.maximum(deviance, 0)))

    def penalties(self, xs: Real) -> Real:
        """The terms whose squares a fit minimises, for each row of parameters in `xs`.

        They are the counts' deviance residuals, and then each free parameter's distance from its
        prior's mean, in the prior's standard deviations.
        """
        priors = ((xs - PRIOR_MEAN) / PRIOR_WIDTH)[:, self.model.free]
        return np.hstack([self.residuals(xs), priors])

    def fit(self, guesses: Sequence[Real], tries: int = 1) -> "Fit":
        """The best fit that local optimisation reaches from the `tries` likeliest of `guesses`.

        Each guess is a vector of all the parameters. The likelihood is maximised with weak priors.
        """
        starts = np.clip(guesses, LOWER, UPPER)
        if len(starts) > tries:
            parts = np.array_split(starts, 1 + len(starts) * len(self.counts) // 20_000)
            costs = np.concatenate([(self.penalties(part) ** 2).sum(axis=1) for part in parts])
            starts = starts[np.argsort(costs)[:tries]]
        return min(map(self._descend, starts), key=lambda fit: fit.deviance)

    def _descend(self, start: Real) -> "Fit":
        free = self.model.free

        def whole(part: Real) -> Real:
            x = start.copy()
            x[free] = part
            return x

        # Nearly every point that is tried is kept, so its slopes are taken in the same batch.
        @lru_cache(maxsize=1)
        def at(*part: float) -> tuple[Real, Real]:
            return linearised(self.penalties, whole(np.array(part)), self.model)

        found = least_squares(
            lambda part: at(*part)[0],
            start[free],
            lambda part: at(*part)[1],
            bounds=(LOWER[free], UPPER[free]),
            x_scale=self.model.scales[free],
            ftol=1e-4 if self.model.fits_faults else 1e-5,
            xtol=1e-14,
            max_nfev=40,
        )
        return Fit(self, whole(found.x))


def linearised(function: Callable[[Real], Real], x: Real, model: StepModel) -> tuple[Real, Real]:
    """The value of `function` at the parameters `x`, and its Jacobian by finite differences.

    The function takes many rows of parameters at once. The Jacobian has a column for each parameter
    that `model` leaves free.
    """
    # Downwards, since `kept` may be at its upper bound.
    steps = -np.maximum(1e-6 * model.scales, 1e-14)[model.free]
    if model.fits_faults and model.parts_phases and model.step.time > _ONE_SIDED_TIME:
        phases = [k in RELATIVE_ERRORS or k in (CENTRE, *SHIFTS) for k in model.free]
        steps = np.where(phases, 1e-4 / model.step.time, steps)
        moves = steps[:, None] * np.eye(len(x))[model.free]
        values = function(np.vstack([x, x + moves, x - moves * np.c_[phases]]))
        up, down = np.split(values[1:], 2)
        return values[0], (up - down).T / steps / (1 + np.array(phases))
    values = function(np.vstack([x, x + steps[:, None] * np.eye(len(x))[model.free]]))
    return values[0], (values[1:] - values[0]).T / steps


@saved_as("likelihood", "x", "unexplained")
@dataclass(frozen=True, eq=False)
class Fit:
    """The parameters of a step's model that best explain some counts, with their errors.

    Its matrices cover only the parameters that the model leaves free.

    Attributes:
        likelihood: The model and the counts.
        x: The value of every parameter, in the order of `PARAMETERS`.
        unexplained: The deviance that neither the model nor chance accounts for.
    """

    likelihood: Likelihood
    x: SavedArray
    unexplained: float = 0.0

    @property
    def model(self) -> StepModel:
        return self.likelihood.model

    @property
    def counts(self) -> tuple[Count, ...]:
        return self.likelihood.counts

    def including(self, counts: Sequence[Count]) -> "Fit":
        """A new fit to the earlier counts and these `counts` together, started from this one."""
        return Likelihood(self.model, (*self.counts, *counts)).fit([self.x])

    def allowing_shifts(self) -> "Fit":
        """The same parameters, not refitted, in a model with two more: an energy shift of each set.

        The shifts do not depend on the settings, as with crosstalk in the register. They are not
        added if the attempt is too long to tell them from a detuning.
        """
        model = replace(self.model, fits_shifts=self.model.parts_phases)
        return replace(self, likelihood=Likelihood(model, self.counts))

    def probabilities(self, settings: Sequence[Segment]) -> Real:
        """The chance of a decay that the fit predicts for each of several attempts.

        `settings` are the attempts' segments, with an array entry for each attempt, as `stacked`
        gives.
        """
        return np.asarray(self.model.probabilities(self.x[None], settings)[0])

    def scores(self, settings: Sequence[Segment]) -> Real:
        """For each setting, the vector v where v·vᵀ is the Fisher information of one shot.

        v is the gradient of the decay probability p by the free parameters, divided by sqrt(p(1 -
        p)).
        """
        chance, changes = linearised(
            lambda xs: self.model.probabilities(xs, settings), self.x, self.model
        )
        chance = np.clip(chance, 0.005, 0.995)
        return changes / np.sqrt(chance * (1 - chance))[:, None]

    @cached_property
    def information(self) -> Real:
        scores, prior = self.scores(self.likelihood.settings), PRIOR_WIDTH[self.model.free]
        return (scores.T * self.likelihood.shots) @ scores + np.diag(prior**-2)

    @cached_property
    def covariance(self) -> Real:
        return inverse(self.information)

    def gradients_of(self, function: Callable[[Real], Sequence[float] | Real]) -> Real:
        """The Jacobian of a `function` of the parameters, at the fitted ones."""
        return linearised(lambda xs: np.array([function(x) for x in xs]), self.x, self.model)[1]

    @cached_property
    def gradients(self) -> Real:
        """The Jacobian of the reported quantities (energy, overlap, …) by the free parameters."""
        return self.gradients_of(self.model.quantities)

    @cached_property
    def residuals(self) -> Real:
        return np.asarray(self.likelihood.residuals(self.x[None])[0])

    @property
    def deviance(self) -> float:
        return float(self.residuals @ self.residuals)

    @property
    def _freedom(self) -> int:
        # The parameters of contrast mostly rest on their bounds, where they take up less.
        return max(1, len(self.counts) - len(self.model.free) + 1)

    @property
    def misfit(self) -> float:
        """The deviance for each degree of freedom, which is near 1 for a model that fits."""
        return self.deviance / self._freedom

    @property
    def is_plausible(self) -> bool:
        """Whether shot noise alone can account for the deviance: a χ² test at the 0.1% level."""
        return bool(chdtrc(self._freedom, self.deviance) > SIGNIFICANCE)

    @property
    def is_poor(self) -> bool:
        """Whether the model is far from the counts, both statistically and in absolute terms.

        The deviance must be over 3 for each degree of freedom, and the probabilities off by over
        about 0.035. The second condition keeps a tiny misfit from counting just because there are
        many shots.
        """
        excess = (self.deviance - self._freedom) / max(1, self.likelihood.shots.sum())
        return self.misfit > _POOR_MISFIT and bool(excess > _POOR_EXCESS)

    @property
    def excess(self) -> float:
        """By how much the deviance exceeds its χ² mean plus two standard deviations, or 0."""
        return max(0.0, self.deviance - self._freedom - 2 * math.sqrt(2 * self._freedom))

    @property
    def widening(self) -> float:
        """The factor by which every variance is multiplied, to allow for noise outside the model.

        Such noise biases the parameters by up to about the deviance that it leaves unexplained, so
        a 95% interval is made to reach that far. That deviance grows with the shots, so the widened
        errors level off where plain ones would go on shrinking.
        """
        return max(1, self.misfit) + self.unexplained / Z95**2

    def beats(self, other: Self, parameters: int) -> bool:
        """Whether this fit is better than `other`, by a likelihood-ratio test at the 0.1% level.

        `parameters` is how many more free parameters this one has.
        """
        gain = max(0.0, other.deviance - self.deviance) / max(1, self.misfit)
        return bool(chdtrc(parameters, gain) < SIGNIFICANCE)

    @property
    def errors(self) -> Real:
        """The standard errors of the energy, overlap, ω, α, transfer time and set size.

        They are widened by any misfit.
        """
        variances = np.diag(self.gradients @ self.covariance @ self.gradients.T)
        return np.sqrt(np.maximum(variances, 0) * self.widening)


def inverse(information: Real) -> Real:
    """The inverse of a positive matrix whose diagonal spans many orders of magnitude."""
    sizes = np.sqrt(np.outer(np.diag(information), np.diag(information)))
    return np.linalg.inv(information / sizes + 1e-13 * np.eye(len(sizes))) / sizes
