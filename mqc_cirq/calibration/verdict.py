"""Whether a fit can be trusted, and if not, why."""

import numpy as np
from scipy.special import chdtrc

from mqc_cirq.calibration.line import CENTRE, LineFit, settings_of
from mqc_cirq.calibration.scans import fine_scan, line_width, resonant_energy

MIN_CONTRAST = 0.15
MAX_MISFIT = 3.0


def objection(fit: LineFit) -> str | None:
    """The first reason not to use `fit`, if there is one."""
    step, centre = fit.model.step, float(fit.x[CENTRE])
    shots, decays = np.array([(count.shots, count.decays) for count in fit.counts]).T
    mean = np.clip(decays.sum() / shots.sum(), 1e-9, 1 - 1e-9)
    scatter = ((decays - shots * mean) ** 2 / (shots * mean * (1 - mean))).sum()
    if chdtrc(len(shots) - 1, scatter) > 1e-4:
        return "no peak: the decay rate is the same at every setting; lower the noise or add shots"
    energies = np.array([resonant_energy(step, c.omega, c.alpha) for c in fit.counts])
    margin = line_width(step) / 2
    if not energies.min() + margin < centre < energies.max() - margin:
        return "peak at the edge: the line is not inside the scan; scan a wider range"
    line = fit.model.probabilities(fit.x, settings_of(fine_scan(step, centre)))
    if (contrast := np.ptp(line)) < MIN_CONTRAST:
        return f"too little contrast: the line is {contrast:.2g} high; lower the noise or detuning"
    excess = decays / shots - fit.model.probabilities(fit.x, settings_of(fit.counts))
    far = abs(energies - centre) > 2 * line_width(step)
    if (far & (excess > contrast / 2) & (fit.residuals > 5)).any():
        return "two peaks: a second line is in the scan; lower the coupling or narrow the scan"
    if fit.misfit > MAX_MISFIT:
        return f"poor fit: the deviance is {fit.misfit:.2g} times its expectation; lower the noise"
    values, errors = fit.model.quantities(fit.x), fit.errors
    if errors[4] > values[4] / 4:
        return "poor fit: the counts do not fix the time; add shots or a scan over time"
    return None
