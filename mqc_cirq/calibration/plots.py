"""The picture of a fit."""

import numpy as np
from scipy.stats import mode

from mqc_cirq.calibration.line import CENTRE, LineFit, settings_of
from mqc_cirq.calibration.scans import fine_scan
from mqc_cirq.plotting import Plot, new_figure


def plot_fit(fit: LineFit) -> Plot:
    model, step = fit.model, fit.model.step
    figure = new_figure(12, 4.2)
    axes = figure.subplot_mosaic("LRC;lrC", height_ratios=[3, 1])
    row, name = (1, "α") if model.vary_alpha else (0, "ω")
    settings = settings_of(fit.counts)
    rates = np.array([count.decays / count.shots for count in fit.counts])
    fitted = model.probabilities(fit.x, settings)
    # The line is the commonest length, and the Rabi curve is the commonest setting.
    line, rabi = (values == mode(values).mode for values in (settings[2], settings[row]))
    panels = ("L", line, settings[row], name), ("R", rabi, settings[2] * step.tau, "time")
    for key, chosen, along, label in panels:
        order = np.flatnonzero(chosen)[np.argsort(along[chosen])]
        axes[key].plot(along[order], fitted[order], color="C1", label="fit")
        axes[key].plot(along[order], rates[order], ".", label="counts")
        axes[key].set(ylabel="decay probability", ylim=(-0.03, 1.03))
        axes[key.lower()].plot(along[order], fit.residuals[order], ".")
        axes[key.lower()].set(xlabel=label, ylabel="residual (σ)")
    axes["L"].legend()
    across = settings_of(fine_scan(step, float(fit.x[CENTRE]), model.vary_alpha))
    lengths = np.unique(np.linspace(1, 6 * step.slices, 60).round())
    rows = [np.vstack([across[:2], np.full(across.shape[1], length)]) for length in lengths]
    chevron = [model.probabilities(fit.x, each) for each in rows]
    mesh = axes["C"].pcolormesh(across[row], lengths * step.tau, chevron, vmin=0, vmax=1)
    limits = {"xlim": axes["C"].get_xlim(), "ylim": axes["C"].get_ylim()}
    times = settings[2] * step.tau
    axes["C"].scatter(settings[row], times, 16, rates, vmin=0, vmax=1, edgecolors="white", lw=0.4)
    axes["C"].set(xlabel=name, ylabel="time", title="The fit, with counts as dots", **limits)
    figure.colorbar(mesh, label="decay probability")
    return figure
