"""The picture of an experiment's `Sensitivity`: its loss on the device's qubits and couplers."""

from collections import defaultdict

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.colors import Normalize
from matplotlib.figure import Figure

from mqc_cirq.results.labels import plain_label, shortened
from mqc_cirq.results.plotting import axes_for, new_figure
from mqc_cirq.simulation.sensitivity.result import Sensitivity


def device_map(found: Sensitivity, ax: Axes | None) -> Figure:
    """Draw the loss on the device's qubits and couplers.

    A qubit shows its own errors, and a coupler those of its gates, so the figures add up.
    """
    if ax is None:
        ax, bars = new_figure(10, 4.8).subplots(1, 2, width_ratios=[2, 1])
        kinds = {kind.replace("_", " "): loss for kind, loss in found.by("kind").items()}
        bars.bar_label(bars.barh([*kinds], [*kinds.values()], color="C3"), fmt=" %.2g")
        bars.set(xlabel="loss", xmargin=0.3)
        bars.invert_yaxis()
    axes, places = axes_for(ax), np.array(found.device_qubits)[:, ::-1]
    own, ends = dict.fromkeys(range(len(places)), 0.0), defaultdict(list)
    for (coupler, qubit), loss in found._totals("coupler", "qubit").items():
        if coupler:
            ends[coupler].append(places[qubit])
        else:
            own[qubit] = loss
    couplers = {name: loss for name, loss in found.by("coupler").items() if name}
    largest = max(*own.values(), *couplers.values(), 1e-12)
    reds = colormaps["Reds"]
    span = np.ptp(places, axis=0).max() + 1
    size, box = min(9, 32 / span), {"fc": "white", "ec": "none", "pad": 1}
    for name, loss in couplers.items():
        axes.plot(*np.transpose(ends[name]), lw=12, c="0.3", zorder=1)
        axes.plot(*np.transpose(ends[name]), lw=10, color=reds(loss / largest), zorder=2)
        x, y = np.mean(ends[name], axis=0)
        axes.text(x, y, f"{loss:.2g}", ha="center", va="center", size=size, bbox=box)
    for qubit, (x, y) in enumerate(places):
        colour = reds(own[qubit] / largest)
        axes.scatter(x, y, (6.6 * size) ** 2, color=colour, edgecolors="0.3", zorder=3)
        label = f"{plain_label(found.qubit_names[qubit])}\n{own[qubit]:.2g}"
        ink = "white" if own[qubit] > 0.6 * largest else "black"
        axes.text(x, y, label, ha="center", va="center", size=size, color=ink, zorder=4)
    (left, top), (right, bottom) = places.min(axis=0), places.max(axis=0)
    axes.set(xticks=range(left, right + 1), yticks=range(top, bottom + 1), aspect="equal")
    axes.set(xlim=(left - 0.5, right + 0.5), ylim=(bottom + 0.5, top - 0.5))
    axes.set(xlabel="column", ylabel="row")
    axes.figure.colorbar(
        ScalarMappable(Normalize(0, largest), reds), ax=axes, label="loss", shrink=0.8
    )
    verdict = "" if found.expansion_holds else " (see the warnings)"
    title = f"{shortened(found.problem, 40)}: loss {found.loss:.3g} of {found.ideal:.3g}{verdict}"
    axes.set_title(
        f"{plain_label(title)}\n{plain_label(shortened(found.noise, 60))}", fontsize="medium"
    )
    return axes.figure.figure
