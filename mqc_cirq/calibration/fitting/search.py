"""Maximum-likelihood fits from many starting points, since a narrow line has many local optima."""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from mqc_cirq.arrays import Real
from mqc_cirq.calibration.fitting.errors import CoherentErrors
from mqc_cirq.calibration.fitting.fit import Fit, Likelihood
from mqc_cirq.calibration.fitting.model import CENTRE, KEPT, RELATIVE_ERRORS, StepModel
from mqc_cirq.calibration.scans.counts import Count
from mqc_cirq.calibration.scans.lines import error_scan_lengths, resonant_energy
from mqc_cirq.calibration.scans.settings import is_on_the_line

_TYPICAL_ERRORS = np.array([0.03, 0.2, 0.03, 0.05])


def unmeasured(model: StepModel, expected: CoherentErrors | None = None) -> Fit:
    """The starting point for fitting coherent errors: a `Fit` with no counts yet.

    Its errors are the `expected` ones, or else zero. It takes the plan's set sizes as true.
    """
    held = replace(model, source=None, fits_size=False, fits_faults=True)
    errors = expected if expected and model.parts_phases else CoherentErrors()
    return Fit(Likelihood(held, ()), held.with_errors(held.as_planned, errors))


def with_error_scan(fit: Fit, counts: Sequence[Count]) -> Fit:
    """Refit the coherent errors, adding the `counts` of one more scan to those of `fit`.

    That scan's attempts are a few times longer than the last one's. If the old optimum no longer
    fits, other starting points are tried.
    """
    if not counts:
        return fit
    model, likelihood = fit.model, Likelihood(fit.model, (*fit.counts, *counts))
    found = likelihood.fit([fit.x])
    if found.is_plausible:
        return found
    if fit.counts:
        spread = np.linalg.cholesky(fit.covariance * 4 * max(1, fit.misfit))
        guesses = np.tile(fit.x, (60, 1))
        guesses[:, model.free] += np.random.default_rng(0).normal(size=(60, len(spread))) @ spread.T
        guesses[:, RELATIVE_ERRORS.stop :] = fit.x[RELATIVE_ERRORS.stop :]
    else:
        reach = 2 * math.pi / (max(count.slices for count in counts) * model.step.tau)
        guesses = _scattered(model, fit.x, fit.x[CENTRE] + reach * np.linspace(-1, 1, 100))
    return _unless_beaten(found, likelihood.fit(list(guesses), tries=4))


def _unless_beaten(near: Fit, far: Fit) -> Fit:
    """The fit `near` the expected errors, unless the `far` one is significantly better.

    The far one starts from scattered guesses. A machine's other resonances can mimic the wanted
    one, so a tie goes to the near one.
    """
    return far if far.beats(near, 2) else near


def fit_errors(model: StepModel, counts: Sequence[Count]) -> Fit:
    """Fit the machine's coherent errors to `counts`, going from short attempts to long."""
    fit = unmeasured(model)
    varied = [count for count in counts if not is_on_the_line(count, model.step)]
    done = 0
    for longest in error_scan_lengths(model.step):
        fit = with_error_scan(fit, [count for count in varied if done < count.slices <= longest])
        done = longest
    likelihood = Likelihood(fit.model, tuple(counts))
    found = likelihood.fit([fit.x])
    if fit.counts and found.is_plausible:
        return found
    guesses = _scattered(model, fit.x, np.resize(_highest(model, counts), 150))
    return _unless_beaten(found, likelihood.fit(list(guesses), tries=3))


def fit_line(model: StepModel, counts: Sequence[Count], faults: Fit) -> Fit:
    """Fit the size of the step's new set and the resonance's centre, with no error but a detuning.

    `faults` is a fit of all the coherent errors, which may give one of the starting points.
    """
    sizes = np.linspace(-0.02, -math.log(max(model.step.source.marked, 2)) - 0.1, 24)
    guesses = np.tile(model.as_planned, (len(sizes), 3, 1))
    guesses[..., KEPT] = sizes[:, None]
    guesses[..., CENTRE] = np.resize(_highest(model, counts), 3)
    starts = list(guesses.reshape(-1, len(faults.x)))
    if not all(is_on_the_line(count, model.step) for count in faults.counts):
        starts.append(faults.x.copy())  # error scans have found the line already
        starts[-1][RELATIVE_ERRORS] = 0
    return Likelihood(model, tuple(counts)).fit(starts)


def _highest(model: StepModel, counts: Sequence[Count]) -> list[float]:
    """Guesses at the resonance's centre: the quasi-energies probed by the three highest counts.

    Only counts at the planned coupling and weights are used. With none, the guess is the plan's.
    """
    on_line = (count for count in counts if is_on_the_line(count, model.step))
    highest = sorted(on_line, key=lambda count: -count.decays / count.shots)[:3]
    energies = [resonant_energy(model.step, count.omega, count.alpha) for count in highest]
    return energies or [float(model.as_planned[CENTRE])]


def _scattered(model: StepModel, x: Real, centres: Real) -> Real:
    """Starting points for a fit, as rows: copies of the parameters `x` with random errors added.

    Each has one of `centres` as its resonance's quasi-energy. The errors are the coherent ones.
    """
    guesses = np.tile(x, (len(centres), 1))
    guesses[:, CENTRE] = centres
    errors = np.random.default_rng(0).normal(0, _TYPICAL_ERRORS, (len(centres), 4))
    guesses[:, RELATIVE_ERRORS] += errors * model.parts_phases
    return guesses
