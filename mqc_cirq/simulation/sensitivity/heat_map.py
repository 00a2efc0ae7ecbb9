"""The picture of a `Sensitivity`."""

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.colors import Colormap, LinearSegmentedColormap, LogNorm, Normalize, SymLogNorm
from matplotlib.figure import Figure

from mqc_cirq.arrays import Real
from mqc_cirq.results.labels import plain_label, shortened
from mqc_cirq.results.plotting import axes_for
from mqc_cirq.simulation.sensitivity.device_map import device_map
from mqc_cirq.simulation.sensitivity.result import Sensitivity

_DECADES = 4
_MOST_TICKS = 16
_LONGEST_NAME = 32


def plot_loss(found: Sensitivity, ax: Axes | None) -> Figure:
    return (device_map if found.device_qubits else heat_map)(found, ax)


def heat_map(found: Sensitivity, ax: Axes | None) -> Figure:
    """Draw the loss as a heat map of qubit against step, with each qubit's sum beside its row."""
    verdict = "" if found.expansion_holds else " (beyond leading order)"
    noise = shortened(found.noise, 60)
    noise = noise if len(found.steps) > 1 else f"step {found.steps[0]}, {noise}"
    noise += " (the plain circuit)" * bool(found.notes)
    title = (
        f"{shortened(found.problem, 30)}: loss {found.loss:.3g} of {found.ideal:.3g}{verdict}",
        noise,
    )
    steps, totals = found.steps, found._totals("qubit", "step")
    qubits = [*range(len(found.qubit_names)), *{None} & {qubit for qubit, _ in totals}]
    rows = {found._qubit_label(qubit): [totals[qubit, step] for step in steps] for qubit in qubits}
    ax = axes_for(ax, 5.6 + 0.2 * min(len(steps), _MOST_TICKS), max(3.2, 1.6 + 0.22 * len(rows)))
    cells = np.array(list(rows.values()))
    colours, norm, label = _scale(cells)
    image = ax.imshow(cells, colours, norm, aspect="auto", interpolation="nearest")
    columns = range(0, len(steps), 1 + (len(steps) - 1) // _MOST_TICKS)
    ax.set_xticks(columns, [str(steps[k]) for k in columns])
    names = (n if len(n) <= _LONGEST_NAME else f"{n[:15]}…{n[-16:]}" for n in rows)
    ax.set_yticks(range(len(rows)), list(map(plain_label, names)))
    sums = ax.secondary_yaxis("right")
    sums.set_yticks(range(len(rows)), [f"{total:.2g}" for total in cells.sum(axis=1)])
    sums.set_ylabel("sum over the steps" if len(steps) > 1 else "")
    for axes in (ax, sums):
        axes.tick_params(length=0, labelsize="small")
    ax.figure.colorbar(image, ax=ax, label=label, pad=0.02)
    ax.set_title("\n".join(map(plain_label, title)), fontsize="medium")
    if len(steps) > 1:
        ax.set_xlabel("step")
    else:
        ax.set_xticks([])
    return ax.figure.figure


def _scale(cells: Real) -> tuple[Colormap, Normalize, str]:
    """The colours, the scale and the label for a heat map of the losses in `cells`.

    The scale is logarithmic, as the last steps are far the longest. Gains that matter are blue.
    """
    largest, reds = float(abs(cells).max()), colormaps["Reds"].with_extremes(bad="white")
    if not largest:
        return reds, Normalize(0, 1), "loss"
    if cells.min() < -largest / 100:
        both = [*colormaps["Blues"](np.linspace(1, 0, 9)), *reds(np.linspace(0, 1, 9))]
        norm = SymLogNorm(10 ** np.ceil(np.log10(largest / 1000)), vmin=-largest, vmax=largest)
        return LinearSegmentedColormap.from_list("signed", both), norm, "loss (blue is a gain)"
    floor = np.clip(cells[cells > 0].min(), largest / 10**_DECADES, largest / 10)
    return reds, LogNorm(floor, largest), "loss"
