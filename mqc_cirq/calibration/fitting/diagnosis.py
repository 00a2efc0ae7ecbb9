"""Which of the five coherent errors the counts determine, for one step and for a whole chain."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Self

import numpy as np
from scipy.linalg import block_diag
from scipy.optimize import least_squares
from scipy.sparse.csgraph import connected_components
from scipy.special import chdtrc

from mqc_cirq.arrays import Real
from mqc_cirq.calibration.fitting.errors import CoherentErrors
from mqc_cirq.calibration.fitting.fit import SIGNIFICANCE, Fit, inverse, linearised
from mqc_cirq.calibration.fitting.model import LOWER, PRIOR_WIDTH, RELATIVE_ERRORS, SHIFTS, UPPER
from mqc_cirq.calibration.scans.lines import error_scan_lengths
from mqc_cirq.calibration.scans.settings import is_on_the_line
from mqc_cirq.results.estimate import Measured

# Past these standard errors, an error's effect on the counts is far from linear.
_LARGEST_LINEAR_ERROR = CoherentErrors(0.02, 0.03, 0.1, 0.03, 0.03)
_PHASES = [k for k, name in enumerate(CoherentErrors._fields) if name != "coupling_error"]
_PRIOR = np.r_[0, PRIOR_WIDTH[RELATIVE_ERRORS] ** -2]


@dataclass(frozen=True)
class Diagnosis:
    """The coherent `errors` that the counts determine, and the groups they cannot tell apart."""

    errors: dict[str, Measured] = field(default_factory=dict)
    confounded: tuple[tuple[str, ...], ...] = ()

    @classmethod
    def of(cls, fit: Fit) -> Self:
        """The diagnosis from one step's fit of the coherent errors. Empty if the fit is poor."""
        if fit.is_poor or not fit.counts:
            return cls()
        faults, covariance = _estimate(fit)
        covariance *= fit.widening
        if not fit.model.parts_phases:
            return cls.given(faults, covariance, CoherentErrors._fields, _PHASES)
        step, short = fit.model.step, error_scan_lengths(fit.model.step)[0]
        # On the line alone, far-apart mixtures of the phases fit alike, however sharp each looks.
        scanned = any(c.slices <= short and not is_on_the_line(c, step) for c in fit.counts)
        return cls.given(faults, covariance, fit.model.possible_errors, [] if scanned else _PHASES)

    @classmethod
    def given(
        cls, faults: Real, covariance: Real, possible: Sequence[str], alike: Sequence[int] = ()
    ) -> Self:
        """Sort the five coherent errors into determined ones, and groups that are confounded.

        `faults` has their estimates, in the order of `CoherentErrors`, and `covariance` is theirs.
        Only the errors named in `possible` are reported. Those at the indices `alike` are known to
        be indistinguishable, whatever the covariance says.
        """
        spreads, names = np.sqrt(np.diag(covariance)), CoherentErrors._fields
        places = [names.index(name) for name in possible]
        vague = [k for k in places if k in alike or not spreads[k] < _LARGEST_LINEAR_ERROR[k]]
        tied = abs(covariance / np.outer(spreads, spreads)) > 0.7
        tied[np.ix_(alike, alike)] = True
        # An error that follows a vague one is no better known, however small its own spread.
        vague = [k for k in places if tied[k, vague].any()]
        number, labels = connected_components(tied[np.ix_(vague, vague)])
        return cls(
            {
                names[k]: Measured.normal(float(faults[k]), float(spreads[k]))
                for k in places
                if k not in vague
            },
            tuple(tuple(names[k] for k in np.compress(labels == n, vague)) for n in range(number)),
        )


def _estimate(fit: Fit) -> tuple[Real, Real]:
    """The five coherent errors of a fit, and their covariance.

    An error that cannot affect the step has the variance of its prior.
    """
    gradients = fit.gradients_of(fit.model.faults)
    idle = [name not in fit.model.possible_errors for name in CoherentErrors._fields]
    unfitted = np.diag(np.where(idle, PRIOR_WIDTH[RELATIVE_ERRORS[0]] ** 2, 0))
    return np.array(fit.model.faults(fit.x)), gradients @ fit.covariance @ gradients.T + unfitted


def shared_errors(fits: Sequence[Fit]) -> tuple[CoherentErrors, Diagnosis] | None:
    """Fit one set of coherent errors to every step's counts. None if no one set explains them all.

    Returns:
        The errors to compensate for, and the diagnosis to report. They differ if the sets have
        stray energies, as from crosstalk. Tuning should undo those too, so the first takes them for
        the errors that they resemble, and the second does not.
    """
    fits = [fit for fit in fits if fit.model.parts_phases]
    if not fits or any(fit.is_poor or not fit.counts for fit in fits):
        return None
    possible = [
        n for n in CoherentErrors._fields if any(n in fit.model.possible_errors for fit in fits)
    ]
    touching = [name in possible for name in CoherentErrors._fields]
    apparent, joint = _fit_together(fits)
    misfit = max(1.0, float(np.mean([fit.misfit for fit in fits])))
    cost = sum(one.deviance - alone.deviance for one, alone in zip(joint, fits, strict=True))
    freedom = len(apparent) * (len(fits) - 1)
    if freedom and chdtrc(freedom, max(cost, 0) / misfit) < SIGNIFICANCE:
        return None
    faults, joint = _fit_together([fit.allowing_shifts() for fit in joint])
    information = sum(inverse(_estimate(fit)[1]) - np.diag(_PRIOR) for fit in joint)
    covariance = inverse(information + np.diag(_PRIOR)) * max(fit.widening for fit in fits)
    diagnosis = Diagnosis.given(faults * touching, covariance, possible)
    return CoherentErrors(*(apparent * touching).tolist()), diagnosis


def _fit_together(fits: Sequence[Fit]) -> tuple[Real, list[Fit]]:
    """The five errors that best explain the counts of all `fits`, and each fit redone with them."""
    estimates = [(faults, inverse(covariance)) for faults, covariance in map(_estimate, fits)]
    mean = inverse(np.sum([w for _, w in estimates], axis=0)) @ sum(w @ x for x, w in estimates)
    # Each step keeps its own stray energies, its contrast, and its state from the steps before.
    own = [[k for k in fit.model.free if k >= SHIFTS[0]] for fit in fits]
    edges = np.cumsum([len(mean), *map(len, own)])[:-1]

    def spread(vector: Real) -> list[Real]:
        shared, *parts = np.split(vector, edges)
        xs = [fit.model.with_errors(fit.x, CoherentErrors(*shared)) for fit in fits]
        for x, places, part in zip(xs, own, parts, strict=True):
            x[places] = part
        return xs

    def penalties(vector: Real) -> Real:
        pairs = zip(fits, spread(vector), strict=True)
        return np.concatenate([fit.likelihood.penalties(x[None])[0] for fit, x in pairs])

    def jacobian(vector: Real) -> Real:
        shared, private = [], []
        for fit, x, places in zip(fits, spread(vector), own, strict=True):
            whole, split = linearised(fit.likelihood.penalties, x, fit.model)[1], -len(places)
            into = Fit(fit.likelihood, x).gradients_of(fit.model.faults)[:, :split]
            shared.append(whole[:, :split] @ np.linalg.pinv(into))
            private.append(whole[:, split:])
        return np.hstack([np.vstack(shared), block_diag(*private)])

    bounds = [
        np.r_[sign * np.full(len(mean), np.inf), *(ends[k] for k in own)]
        for sign, ends in ((-1, LOWER), (1, UPPER))
    ]
    start = np.r_[mean, *(fit.x[places] for fit, places in zip(fits, own, strict=True))]
    found = least_squares(penalties, start, jacobian, bounds, x_scale="jac", ftol=1e-4, max_nfev=15)
    joint = [Fit(fit.likelihood, x) for fit, x in zip(fits, spread(found.x), strict=True)]
    return found.x[: len(mean)], joint
