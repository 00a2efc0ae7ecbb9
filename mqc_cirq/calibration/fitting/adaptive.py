"""Optimal experimental design: the next settings, chosen by their Fisher information."""

import itertools
import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from mqc_cirq.arrays import Real
from mqc_cirq.calibration.fitting.fit import Fit
from mqc_cirq.calibration.fitting.model import CENTRE
from mqc_cirq.calibration.scans.lines import fine_scan, rabi_lengths
from mqc_cirq.calibration.scans.settings import with_weights
from mqc_cirq.shells.propagator import stacked
from mqc_cirq.shells.step import Step

ERROR_SCAN_SETTINGS = 24
_STRONGEST = 1.2  # cτ
_CANDIDATES = 240
_DRIVES = (0.6, 0.9, 1.4)


def error_scan(fit: Fit, longest: int, shots: int) -> list[Step]:
    """The 24 settings to measure next, to tell the coherent errors apart, given the `fit` so far.

    Their attempts have up to `longest` slices, and each will get `shots`. They are chosen by
    D-optimal design, or just spread about the expected resonance if the fit has no counts yet.
    """
    if not fit.counts:  # with no idea where the lines are, a spread is better than a choice
        return _varied(fit, longest, ERROR_SCAN_SETTINGS)
    return _most_telling(fit, _varied(fit, longest), shots, ERROR_SCAN_SETTINGS)


def precision_scan(fit: Fit, targets: tuple[float, float], shots: int) -> list[Step]:
    """The eight settings that most shrink the variances of the fitted energy and overlap.

    Those are the new ground state's energy, and its overlap g with the old one. `targets` are the
    standard errors that are wanted of the two, and each setting will get `shots`.
    """
    step = fit.model.step
    line = fine_scan(step, float(fit.x[CENTRE]), fit.model.vary_alpha)[5:-5]
    candidates = [replace(each, slices=n) for each in line for n in rabi_lengths(step, 24)]
    if fit.model.fits_faults:
        candidates += _varied(fit, 2 * step.slices)
    return _most_telling(fit, candidates, shots, 8, fit.gradients[:2] / np.array(targets)[:, None])


def _most_telling(
    fit: Fit, candidates: Sequence[Step], shots: int, number: int, wanted: Real | None = None
) -> list[Step]:
    """Choose `number` of the `candidates` greedily, by the Fisher information of `shots` at each.

    Each row of `wanted` is the gradient of a quantity whose variance is to shrink, and a setting
    may be chosen again. Without it, the determinant of the whole covariance of `fit` is shrunk (a
    D-optimal design), with no repeats.
    """
    scores = fit.scores(stacked(candidates)) * math.sqrt(shots)
    covariance, chosen = fit.covariance, []
    for _ in range(number):
        pulls = scores @ covariance
        damping = 1 + np.maximum((pulls * scores).sum(axis=1), 0)
        gains = damping if wanted is None else ((pulls @ wanted.T) ** 2).sum(axis=1) / damping
        best = int(np.argmax(gains))
        covariance = covariance - np.outer(pulls[best], pulls[best]) / damping[best]
        chosen.append(candidates[best])
        if wanted is None:  # repeats would leave a wrong fit fewer chances to show itself
            scores[best] = 0
    return chosen


def _varied(fit: Fit, longest: int, number: int = _CANDIDATES) -> list[Step]:
    """So many random settings near the resonance that `fit` predicts, as candidates for a scan.

    They differ in ω, α, the coupling and the weights, so that every coherent error shows in some.
    Half have `longest` slices, and the rest half as many.
    """
    model, faults = fit.model, fit.model.faults(fit.x)
    step, time = model.step, longest * model.step.tau
    mended = faults.compensated(step)
    # Shifting a weight by the gap tilts the eigenstate by 45°. Short attempts need more to see it.
    tilt = min(0.15, max(step.gap, 2 / time)) * model.parts_phases
    sources, targets = (
        [b] if b in (0, 1) else [b + sign * min(tilt, b / 2, (1 - b) / 2) for sign in (-1, 0, 1)]
        for b in (mended.source.weight, mended.target.weight)
    )
    factors = [1] if model.vary_alpha or not model.parts_phases else [0.75, 1, 1.15]
    lines = [
        faults.resonant(
            replace(with_weights(step, source, target), alpha=mended.alpha * factor),
            model.vary_alpha,
        )
        for source, target, factor in itertools.product(sources, targets, factors)
    ]
    reach = (2 if not fit.counts else 1.5) * math.pi / time
    rng, varied = np.random.default_rng(len(fit.counts)), []
    for k in range(number):
        line, slices = lines[rng.integers(len(lines))], longest if k % 2 else (longest + 1) // 2
        coupling = min(mended.coupling * step.slices / slices, _STRONGEST / step.tau)
        # Steps of the golden ratio keep any run of offsets evenly spread.
        offset = reach * (2 * (k * 0.618034 % 1) - 1)
        coupling *= _DRIVES[rng.integers(len(_DRIVES))]
        omega, alpha = line.omega + offset, line.alpha
        if model.vary_alpha:
            omega, alpha = line.omega, max(line.alpha + offset / step.start.energy, 1e-3)
        varied.append(replace(line, omega=omega, alpha=alpha, coupling=coupling, slices=slices))
    return varied
