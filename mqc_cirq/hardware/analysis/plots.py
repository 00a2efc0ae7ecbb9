"""The pictures of an experiment's results."""

from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from mqc_cirq.arrays import gridded
from mqc_cirq.hardware.analysis.result import Analysis, SettingAnalysis
from mqc_cirq.problems.grid import describe_point
from mqc_cirq.results.labels import axis_label, plain_label, shortened
from mqc_cirq.results.plotting import axes_for, draw_estimates, draw_map

_MOST_BARS = 16


def plot_analysis(analysis: Analysis, ax: Axes | None) -> Figure:
    axes, about, swept = axes_for(ax), analysis.manifest, analysis.swept
    settings, first = analysis.settings, analysis.settings[0]
    if any(each.job for each in settings) and len(swept) != 1:
        places = range(1, len(settings) + 1)
        _draw_shares(axes, places, settings, "setting and job" if swept else "job", "raw")
        axes.locator_params(axis="x", integer=True)
    elif len(swept) == 2 and all(
        len(each.parameters) == len(first.parameters) for each in settings
    ):
        rows = [(s.parameters, s.success.raw) for s in settings]
        table = gridded((at[swept[0]], at[swept[1]], p.value if p else np.nan) for at, p in rows)
        draw_map(axes, *table, [*map(axis_label, swept), "success, as read"])
    elif len(swept) == 1:
        along = [each.parameters.get(swept[0], np.nan) for each in settings]
        _draw_shares(axes, along, settings, axis_label(swept[0]), "raw")
    elif swept:
        _draw_shares(axes, range(1, len(settings) + 1), settings, "setting", "raw")
    elif first.folds:
        _draw_shares(
            axes,
            [each.fold for each in first.folds],
            first.folds,
            "fold $λ$ of each two-qubit gate",
            "corrected",
        )
        for k, each in enumerate(first.named_extrapolations.values()):
            draw_estimates(axes, [0], [each.estimate], "", f"*C{k}")
        ticks = [each.fold for each in first.folds]
        axes.set_xticks([0, *ticks], ["extrapolated", *map(str, ticks)])
    else:
        points = first.points[:_MOST_BARS]
        if points:
            draw_estimates(axes, range(len(points)), [each.share.raw for each in points], "", "o")
        labels = [plain_label(describe_point(about.variables, each.point)) for each in points]
        axes.set_xticks(range(len(points)), labels, rotation=40, ha="right")
        axes.set_xlabel("point read, given every decay")
    axes.set_title(
        plain_label(f"{shortened(about.problem, 30)} on {about.device}, engine {analysis.engine}")
    )
    return axes.figure.figure


def _draw_shares(
    axes: Axes, x: Sequence[float], settings: Sequence[SettingAnalysis], label: str, form: str
) -> None:
    order = np.argsort(x)
    for name in settings[0].named_shares:
        shares = [getattr(settings[k].named_shares[name], form) for k in order]
        draw_estimates(axes, np.take(x, order), shares, name)
    axes.set_xlabel(label)
    axes.legend(fontsize="small", title="as read" if form == "raw" else "readout corrected")
