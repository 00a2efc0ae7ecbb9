"""The chosen qubits, on a map of the device's errors."""

from typing import cast

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.colors import LogNorm
from matplotlib.figure import Figure

from mqc_cirq.hardware.experiment import Experiment
from mqc_cirq.results.labels import plain_label, shortened
from mqc_cirq.results.plotting import axes_for

_LEAST_SHOWN = 1e-5  # the scale is logarithmic, and a calibration may list no error at all


def plot_qubits(experiment: Experiment, ax: Axes | None) -> Figure:
    processor, about = experiment.processor, experiment.manifest
    errors = {
        tuple((q.col, q.row) for q in op.qubits): max(error, _LEAST_SHOWN)
        for op, error in processor.properties.gate_pauli_errors.items()
        if op.gate_type is type(processor.gate) and op.qubits in processor.graph.edges
    }
    axes = axes_for(ax, 7.5, 6)
    figure = cast(Figure, axes.figure)
    couplers = LineCollection(
        list(errors), array=np.array([*errors.values()]), norm=LogNorm(), lw=4, cmap="YlGnBu"
    )
    axes.add_collection(couplers)
    figure.colorbar(couplers, ax=axes, label=f"Pauli error of {about.two_qubit_gate}", shrink=0.8)
    columns, rows = np.array([(q.col, q.row) for q in processor.graph]).T
    axes.scatter(columns, rows, s=40, c="grey", zorder=2)
    names = dict.fromkeys(experiment.sites, "w")
    names |= {each.qubit: f"r{k}" for k, each in enumerate(about.register_qubits)}
    fresh = about.form == "fresh_probes"
    names |= {each.qubit: f"p{k}" if fresh else "p" for k, each in enumerate(about.probes, 1)}
    for (row, column), name in names.items():
        colour = "tab:red" if name.startswith("p") else "black"
        axes.scatter(column, row, s=300, c=colour, zorder=3)
        axes.text(column, row, name, color="white", ha="center", va="center", fontsize=9)
    title = f"{shortened(about.device, 30)}: probe p, register r from the top bit"
    axes.set(aspect="equal", xlabel="column", ylabel="row", title=plain_label(title))
    axes.invert_yaxis()
    return figure
