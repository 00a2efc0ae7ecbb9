"""Whether a fit can be trusted, and if not, what to change."""

import math
from dataclasses import replace

import numpy as np
from scipy.special import chdtrc

from mqc_cirq.calibration.fitting.fit import Fit
from mqc_cirq.calibration.fitting.model import CENTRE, DAMPING, FLOOR, QUANTITIES, TOP
from mqc_cirq.calibration.scans.lines import LONGEST_RABI, at_energy, line_width, resonant_energy
from mqc_cirq.calibration.scans.settings import is_on_the_line
from mqc_cirq.shells.propagator import stacked

MIN_CONTRAST = 0.15
MIN_SETTINGS = 8
_TIME = QUANTITIES.index("time")


def objection(fit: Fit) -> str | None:
    """The first reason not to trust `fit`, and what to change. None if it is good."""
    checks = no_peak, _at_the_edge, _faint, _second_peak, _misfitted, _time_open
    return next(filter(None, (check(fit) for check in checks)), None)


def shots_needed(fit: Fit, shortfall: float) -> str:
    """The total shots that would make the fit's errors `shortfall` times smaller, as text."""
    return f"{float(f'{fit.likelihood.shots.sum() * min(shortfall, 1e6) ** 2:.2g}'):,.0f}"


def _shorter(fit: Fit) -> str:
    if fit.model.planned.pulse:
        return "shorten the attempt with fewer points or a smaller --ratio"
    return "shorten the attempt with --pulse shaped or a larger --coupling"


def no_peak(fit: Fit) -> str | None:
    """A message if the counts show no resonance, with what to change. None if they show one.

    They show none if the share of decays is the same at every setting within shot noise, or if
    under eight settings have counts.
    """
    shots, decays = fit.likelihood.shots, fit.likelihood.decays
    if len(shots) < MIN_SETTINGS:
        return (
            "no peak: the earlier steps hardly ever decay, so few shots reach this one; "
            "calibrate the whole chain, which mends them first"
        )
    mean = np.clip(decays.sum() / shots.sum(), 1e-9, 1 - 1e-9)
    scatter = ((decays - shots * mean) ** 2 / (shots * mean * (1 - mean))).sum()
    if chdtrc(len(shots) - 1, scatter) < 1e-4:
        return None
    # About what it takes for the faintest usable line to stand five standard errors clear.
    enough = math.ceil(25 * max(mean * (1 - mean), 0.1) / MIN_CONTRAST**2 / 10) * 10
    mend = f"take {enough} shots at each setting"
    if np.median(shots) >= enough:
        mend = f"scan a wider range, or if noise scrambles the probe, {_shorter(fit)}"
    return f"no peak: the decay rate is {mean:.2g} at every setting; {mend}"


def _energies(fit: Fit) -> np.ndarray:
    return np.array([resonant_energy(fit.model.step, c.omega, c.alpha) for c in fit.counts])


def _at_the_edge(fit: Fit) -> str | None:
    step, centre, energies = fit.model.step, float(fit.x[CENTRE]), _energies(fit)
    width = line_width(step)
    if energies.min() + width / 2 < centre < energies.max() - width / 2:
        return None
    name = "alpha" if fit.model.vary_alpha else "omega"
    ends = min(energies.min(), centre - 4 * width), max(energies.max(), centre + 4 * width)
    low, high = sorted(getattr(at_energy(step, end, fit.model.vary_alpha), name) for end in ends)
    return (
        "peak at the edge: the line is not inside the scan; "
        f"widen the coarse scan to {name} from {low:.4g} to {high:.4g}"
    )


def _contrast(fit: Fit) -> float:
    """The height of the fitted resonance line, in decay probability.

    It is taken at the planned length of an attempt or at the fitted one, whichever gives more.
    """
    step = fit.model.step
    fitted = min(round(fit.model.quantities(fit.x)[_TIME] / step.tau), LONGEST_RABI * step.slices)
    energies = fit.x[CENTRE] + line_width(step) * np.linspace(-1.5, 1.5, 13)
    line = [at_energy(step, energy, False) for energy in energies.tolist()]
    return max(
        float(np.ptp(fit.probabilities(stacked([replace(each, slices=n) for each in line]))))
        for n in {step.slices, max(1, fitted)}
    )


def _faint(fit: Fit) -> str | None:
    if (contrast := _contrast(fit)) >= MIN_CONTRAST:
        return None
    span, kept = abs(fit.x[TOP] - fit.x[FLOOR]), math.exp(-fit.x[DAMPING])
    if span * kept > 2 * MIN_CONTRAST:
        mend = "coherent errors have turned the eigenstates, which --tune mends"
    elif span < kept:
        mend = f"even short attempts span only {span:.2g}, so mend the probe's readout and reset"
    else:
        mend = f"an attempt keeps {kept:.2g} of its coherence, so {_shorter(fit)}"
    return f"too little contrast: the line is {contrast:.2g} high; {mend}"


def _second_peak(fit: Fit) -> str | None:
    step, counted = fit.model.step, fit.likelihood
    excess = counted.decays / counted.shots - fit.probabilities(counted.settings)
    far = abs(_energies(fit) - fit.x[CENTRE]) > 2 * line_width(step)
    stray = far & (fit.residuals > 5) & [is_on_the_line(count, step) for count in fit.counts]
    if not stray.any() or excess[stray].max() < _contrast(fit) / 2:
        return None
    second = fit.counts[int(np.argmax(excess * stray))]
    return (
        f"two peaks: no coherent error explains a second line at omega = {second.omega:.4g}, "
        f"alpha = {second.alpha:.4g}; leave it out of the scan, or lower --coupling"
    )


def _misfitted(fit: Fit) -> str | None:
    if not fit.is_poor:
        return None
    step, worst = fit.model.step, fit.counts[int(np.argmax(abs(fit.residuals)))]
    mend = f"repeat that setting to check for drift, and if it is noise, {_shorter(fit)}"
    if all(is_on_the_line(count, step) for count in fit.counts):
        mend = "check that count, and add the scans of kind 'errors', which tell the errors apart"
    return (
        f"poor fit: the deviance is {fit.misfit:.3g} times its expectation, most of all at "
        f"omega = {worst.omega:.4g} with {worst.slices} slices; {mend}"
    )


def _time_open(fit: Fit) -> str | None:
    shortfall = 4 * fit.errors[_TIME] / fit.model.quantities(fit.x)[_TIME]
    if shortfall <= 1:
        return None
    mend = f"take about {shots_needed(fit, 1.5 * shortfall)} shots in all"
    if len({count.slices for count in fit.counts}) < 3:
        mend = "add a Rabi scan"
    return f"poor fit: the counts do not fix the time; {mend}"
