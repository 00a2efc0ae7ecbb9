"""The pictures of a step's fit and of a calibrated chain."""

from dataclasses import replace
from typing import cast

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from scipy.stats import mode

from mqc_cirq.calibration.chain import Calibration
from mqc_cirq.calibration.fitting.errors import CoherentErrors
from mqc_cirq.calibration.fitting.model import CENTRE
from mqc_cirq.calibration.result import StepCalibration
from mqc_cirq.calibration.scans.lines import fine_scan, rabi_lengths
from mqc_cirq.calibration.scans.settings import is_on_the_line
from mqc_cirq.results.estimate import Estimate
from mqc_cirq.results.labels import axis_label
from mqc_cirq.results.plotting import axes_for, new_figure
from mqc_cirq.shells.propagator import stacked


def plot_fit(result: StepCalibration, ax: Axes | None) -> Figure:
    """Draw a step's counts and their fit: the resonance, the Rabi curve, residuals and the chevron.

    Given an `ax`, it draws only the resonance. Counts at another coupling or weight than the plan's
    are left out.
    """
    fit = result.fit
    step, key = fit.model.step, "alpha" if fit.model.vary_alpha else "omega"
    name, time = axis_label(key), axis_label("time")
    shown = np.flatnonzero([is_on_the_line(count, step) for count in fit.counts])
    along = np.array([getattr(count, key) for count in fit.counts])
    times = np.array([count.slices * step.tau for count in fit.counts])
    rates = fit.likelihood.decays / fit.likelihood.shots
    fitted = fit.probabilities(fit.likelihood.settings)

    def draw(axes: Axes, x: np.ndarray, held: np.ndarray) -> np.ndarray:
        """The counts that share the commonest value of `held`, against `x`."""
        chosen = shown[held[shown] == mode(held[shown]).mode] if len(shown) else shown
        order = chosen[np.argsort(x[chosen])]
        axes.plot(x[order], fitted[order], color="C1", label="fit")
        axes.plot(x[order], rates[order], ".", label="counts")
        axes.set(ylabel="decay probability", ylim=(-0.03, 1.03))
        return order

    if ax is not None:
        draw(axes_for(ax), along, times)
        ax.set(xlabel=name)
        ax.legend()
        return cast(Figure, ax.figure)
    figure = new_figure(12, 4.2)
    axes = figure.subplot_mosaic("LRC;lrC", height_ratios=[3, 1])
    for panel, x, held, label in ("L", along, times, name), ("R", times, along, time):
        order = draw(axes[panel], x, held)
        axes[panel.lower()].plot(x[order], fit.residuals[order], ".")
        axes[panel.lower()].set(xlabel=label, ylabel="residual (σ)")
    axes["L"].legend()
    line = fine_scan(step, float(fit.x[CENTRE]), fit.model.vary_alpha)
    lengths = rabi_lengths(step, 60)
    chevron = fit.probabilities(stacked([replace(s, slices=n) for n in lengths for s in line]))
    across, up = [getattr(setting, key) for setting in line], np.multiply(lengths, step.tau)
    mesh = axes["C"].pcolormesh(across, up, chevron.reshape(len(up), -1), vmin=0, vmax=1)
    limits = {"xlim": axes["C"].get_xlim(), "ylim": axes["C"].get_ylim()}
    dots = along[shown], times[shown], 16, rates[shown]
    axes["C"].scatter(*dots, vmin=0, vmax=1, edgecolors="white", lw=0.4)
    axes["C"].set(xlabel=name, ylabel=time, title="The fit, with counts as dots", **limits)
    figure.colorbar(mesh, label="decay probability")
    return figure


def draw_successes(axes: Axes, untuned: str, before: Estimate, after: Estimate) -> None:
    """Draw the success `before` and `after` tuning as two bars, ± two standard errors.

    `untuned` is the label of the first.
    """
    values, spreads = [before.value, after.value], [2 * before.stderr, 2 * after.stderr]
    bars = axes.bar([untuned, "tuned"], values, yerr=spreads, color=["0.6", "C2"])
    axes.bar_label(bars, fmt="%.3f")
    axes.set_ylim(0, 1.08)


def plot_chain(calibration: Calibration, ax: Axes | None) -> Figure:
    """Draw each step's fitted coherent errors, with lines for those fitted to all steps together.

    After tuning, and with no `ax`, a second panel has a pass's success before and after.
    """
    stored = calibration.stored
    if stored.tuning and ax is None:
        errors, passes = new_figure(9.6, 4.2).subplots(1, 2, width_ratios=[3, 1])
        draw_successes(passes, "planned", stored.tuning.planned_success, stored.tuning.success)
        passes.set(ylabel="passes that read a best point")
    else:
        errors = axes_for(ax)
    for colour, name in enumerate(CoherentErrors._fields):
        found = [(step.step, step.errors[name]) for step in stored.steps if name in step.errors]
        if not found and name not in stored.errors:
            continue
        places = [index + 0.06 * (colour - 2) for index, _ in found]
        values, spreads = [e.value for _, e in found], [2 * e.stderr for _, e in found]
        errors.errorbar(
            places, values, spreads, fmt="o", color=f"C{colour}", label=name.replace("_", " ")
        )
        if name in stored.errors:
            errors.axhline(stored.errors[name].value, color=f"C{colour}", linewidth=0.7)
    errors.set_ylabel("error (bars are two standard errors)")
    if len(stored.steps) == 1:
        errors.set(xticks=[], title=f"Coherent errors of step {stored.steps[0].step}")
    else:
        together = ", with lines for all together" * bool(stored.errors)
        errors.set_xticks([step.step for step in stored.steps])
        errors.set(xlabel="step", title=f"Coherent errors by step{together}")
    if errors.containers:
        errors.legend(loc="upper center", bbox_to_anchor=(0.5, -0.14), ncols=3, frameon=False)
    return cast(Figure, errors.figure)
