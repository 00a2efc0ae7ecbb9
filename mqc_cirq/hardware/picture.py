"""The chosen qubits, on a map of the device's errors."""

from typing import Any

import numpy as np
from matplotlib.collections import LineCollection
from matplotlib.colors import LogNorm

from mqc_cirq.devices.processor import load_processor
from mqc_cirq.hardware.experiment import Experiment
from mqc_cirq.plotting import Plot, new_figure, plain_label


def plot_qubits(experiment: Experiment) -> Plot:
    about, processor = experiment.manifest, load_processor(experiment.manifest.device)
    errors = {
        tuple((q.col, q.row) for q in op.qubits): error
        for op, error in processor.properties.gate_pauli_errors.items()
        if op.gate_type is type(processor.gate)
    }
    figure = new_figure(7.5, 6)
    axes = figure.subplots()
    couplers = LineCollection(
        list(errors), array=np.array([*errors.values()]), norm=LogNorm(), lw=4, cmap="YlGnBu"
    )
    axes.add_collection(couplers)
    figure.colorbar(couplers, label=f"Pauli error of {about.two_qubit_gate}", shrink=0.8)
    columns, rows = np.array([(q.col, q.row) for q in processor.graph]).T
    axes.scatter(columns, rows, s=40, c="grey", zorder=2)
    used: Any = experiment.circuit.all_qubits()
    names = {(q.row, q.col): "w" for q in used}
    names |= {each.qubit: f"r{k}" for k, each in enumerate(about.register_qubits)}
    fresh = about.form == "fresh_probes"
    names |= {each.qubit: f"p{k}" if fresh else "p" for k, each in enumerate(about.probes, 1)}
    for (row, column), name in names.items():
        colour = "tab:red" if name.startswith("p") else "black"
        axes.scatter(column, row, s=300, c=colour, zorder=3)
        axes.text(column, row, name, color="white", ha="center", va="center", fontsize=9)
    title = f"{about.problem[:40]} on {about.device}: probe p, register r"
    axes.set(aspect="equal", xlabel="column", ylabel="row", title=plain_label(title))
    axes.invert_yaxis()
    return figure
