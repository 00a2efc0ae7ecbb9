"""Zero-noise extrapolation of a probability that was measured at several folds."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.special import chdtrc

from mqc_cirq.arrays import Real
from mqc_cirq.results.estimate import Estimate, columns
from mqc_cirq.results.schema import saved_as

_SIGMAS = 3
_LEAST_P_VALUE = 1e-3


@saved_as("estimate", "refusal")
@dataclass(frozen=True)
class Extrapolation:
    """A probability at zero noise, or else the reason why the data give none."""

    estimate: Estimate | None
    refusal: str | None = None

    def to_dict(self, name: str, prefix: str = "") -> dict[str, Any]:
        found = columns(f"extrapolated_{name}", self.estimate, f"extrapolated_{prefix}stderr")
        return found | {"extrapolation_refused": self.refusal}


def extrapolate(measured: Mapping[int, Estimate | None], floor: float) -> Extrapolation:
    """Fit floor + A·exp(-aλ - bλ²) to the value at each fold λ, and take it at λ = 0.

    Random errors add up in λ, and coherent ones in λ². With only two folds b is taken as zero.
    `floor` is the probability when every qubit is scrambled. The error joins the shots' scatter
    with the spread of the values that other forms of the curve give.
    """
    if len(measured) < 2:
        return Extrapolation(None, "it takes two folds or more; add them, as in 1,3,5")
    folds, rows = sorted(measured), []
    for fold in folds:
        found = measured[fold]
        if found is None or abs(found.value - floor) < _SIGMAS * found.stderr:
            cause = f"at fold {fold} it cannot be told from pure noise"
            return Extrapolation(None, f"{cause}; take more shots, or use lower folds")
        rows.append((found.value - floor, found.stderr))
    signals, errors = np.array(rows).T
    sign = np.sign(signals[0])
    growth = np.diff(sign * signals) / np.hypot(errors[1:], errors[:-1])
    if (np.sign(signals) != sign).any() or (growth > _SIGMAS).any():
        return Extrapolation(None, "it does not fade as the fold grows; twirl the circuit")

    weights, logarithms = np.abs(signals) / errors, np.log(np.abs(signals))
    degree = min(2, len(folds) - 1)
    terms, covariance = np.polyfit(folds, logarithms, degree, w=weights, cov="unscaled")
    misfit = float(np.sum((weights * (np.polyval(terms, folds) - logarithms)) ** 2))
    if (spare := len(folds) - degree - 1) and chdtrc(spare, misfit) < _LEAST_P_VALUE:
        cause = f"the curve does not fit (χ² = {misfit:.3g} for {spare} degrees of freedom)"
        return Extrapolation(None, f"{cause}; use lower folds, or twirl the circuit")
    amplitude = math.exp(min(terms[-1], 10))
    form = np.std([amplitude, *_other_amplitudes(np.array(folds), np.abs(signals), errors, degree)])
    value = float(floor + sign * amplitude)
    stderr = math.hypot(amplitude * math.sqrt(covariance[-1, -1]), form)
    if abs(value - 0.5) > 0.5 + _SIGMAS * stderr or stderr > 0.5:
        cause = f"the curve leads to {value:.3g} ± {stderr:.2g}, which is no probability"
        return Extrapolation(
            None, f"{cause}; use the folds 1,3,5 with more shots, on a steady machine"
        )
    return Extrapolation(Estimate.normal(value, stderr))


def _other_amplitudes(folds: Real, signals: Real, errors: Real, degree: int) -> list[float]:
    """A, by Richardson's polynomial, and by an exponential of one term through the lowest folds.

    That term is aλ, unless the fit itself has no other. Then it is bλ².
    """
    polynomial = np.polyfit(folds, signals, degree, w=1 / errors)[-1]
    return [polynomial, math.exp(np.polyfit(folds[:2] ** (3 - degree), np.log(signals[:2]), 1)[-1])]
