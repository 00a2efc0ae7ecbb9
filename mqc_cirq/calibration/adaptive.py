"""Choosing the next settings from the counts so far."""

from dataclasses import replace

import numpy as np

from mqc_cirq.calibration.line import CENTRE, LineFit, settings_of
from mqc_cirq.calibration.scans import fine_scan
from mqc_cirq.schedule.step import Step


def next_probes(fit: LineFit, targets: tuple[float, float], shots: int, longest: int) -> list[Step]:
    """Eight settings, each the one that most shrinks the variances of energy and overlap."""
    line = fine_scan(fit.model.step, float(fit.x[CENTRE]), fit.model.vary_alpha)[5:-5]
    lengths = np.unique(np.linspace(1, longest, 24).round())
    candidates = [replace(probe, slices=int(length)) for probe in line for length in lengths]
    scores = fit.scores(settings_of(candidates)) * np.sqrt(shots)
    wanted = fit.gradients[:2] / np.array(targets)[:, None]
    covariance, chosen = fit.covariance, []
    for _ in range(8):
        pulls = scores @ covariance
        damping = 1 + (pulls * scores).sum(axis=1)
        best = int(np.argmax(((pulls @ wanted.T) ** 2).sum(axis=1) / damping))
        covariance = covariance - np.outer(pulls[best], pulls[best]) / damping[best]
        chosen.append(candidates[best])
    return chosen
