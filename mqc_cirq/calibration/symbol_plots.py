"""The picture of a calibrated experiment."""

from matplotlib.axes import Axes
from matplotlib.figure import Figure

from mqc_cirq.calibration.chain import Calibration
from mqc_cirq.calibration.plots import draw_successes, plot_chain
from mqc_cirq.calibration.stored import CalibrationFile
from mqc_cirq.results.labels import axis_label, plain_label, shortened
from mqc_cirq.results.plotting import axes_for, new_figure

_MOST_COLUMNS = 3


def plot_calibration(calibration: Calibration, ax: Axes | None) -> Figure:
    stored = calibration.stored
    return _plot_symbols(stored, ax) if stored.experiment else plot_chain(calibration, ax)


def _plot_symbols(stored: CalibrationFile, ax: Axes | None) -> Figure:
    """Draw each scan of an experiment's symbols, and the success before and after tuning.

    Each scan marks its symbol's value before and after. Given an `ax`, only the success is drawn.
    """
    tuned, check = stored.experiment, stored.tuning
    assert tuned and check
    if ax is None:
        columns = min(len(tuned.lines) + 1, _MOST_COLUMNS)
        rows = 1 + len(tuned.lines) // columns
        figure = new_figure(3.6 * columns, 3.4 * rows)
        for place, line in enumerate(tuned.lines, 1):
            axes = figure.add_subplot(rows, columns, place)
            axes.plot(line.values, line.shares, ".-")
            axes.axvline(tuned.before[line.symbol], color="0.6", ls="--", label="before")
            axes.axvline(tuned.parameters[line.symbol], color="C2", label="tuned")
            axes.set(xlabel=axis_label(line.symbol), ylabel="success of the step", ylim=(0, 1.08))
            if place == 1:
                axes.legend(fontsize="small")
        ax = figure.add_subplot(rows, columns, len(tuned.lines) + 1)
    axes = axes_for(ax)
    draw_successes(axes, "before", check.planned_success, check.success)
    axes.set(ylabel="success, as read", xlabel=plain_label(shortened(tuned.engine, 40)))
    return axes.figure.figure
