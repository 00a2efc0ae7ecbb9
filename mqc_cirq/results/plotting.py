"""What every plot shares. Figures are made without pyplot, so no display is needed."""

import io
import threading
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.backend_bases import FigureCanvasBase
from matplotlib.figure import Figure
from numpy.typing import ArrayLike

from mqc_cirq.arrays import Real
from mqc_cirq.errors import InputError, quoted, require_type
from mqc_cirq.results.estimate import Estimate

_DRAWING = threading.RLock()  # Matplotlib shares one parser of formulas among its threads


class Plot(Figure):
    """A Matplotlib figure that a notebook shows without pyplot having been set up."""

    def savefig(self, *arguments: Any, **options: Any) -> None:
        with _DRAWING:
            super().savefig(*arguments, **options)

    def _repr_png_(self) -> bytes:
        image = io.BytesIO()
        self.savefig(image, format="png", dpi=110)
        return image.getvalue()


def new_figure(width: float = 6.4, height: float = 4.2) -> Plot:
    """An empty figure, sized in inches."""
    return Plot(figsize=(width, height), layout="constrained")


def axes_for(ax: Axes | None, width: float = 6.4, height: float = 4.2) -> Axes:
    """The user's axes, or else those of a new figure of this size."""
    if ax is None:
        return new_figure(width, height).subplots()
    require_type("ax", ax, Axes, "give Matplotlib axes, or leave it out")
    return ax


def check_figure_path(path: str | Path) -> None:
    """Refuse a name that no figure can be saved under, before the work that it would show."""
    target = Path(path)
    if target.suffix[1:].lower() not in FigureCanvasBase.get_supported_filetypes():
        raise InputError(f"cannot save a plot as {quoted(target.name)}; use .png, .pdf or .svg")
    if target.is_dir():
        raise InputError(f"{quoted(target)} is a folder; name a file for the plot")
    target.parent.mkdir(parents=True, exist_ok=True)


def save_figure(figure: Figure, path: str | Path) -> None:
    """Write `figure` in the format that the name ends with."""
    check_figure_path(path)
    figure.savefig(path, dpi=150)


def is_logarithmic(values: Real) -> bool:
    """Whether the values span decades, and are more even in their ratios than in their steps."""
    rising = np.unique(values)
    if rising[0] <= 0 or rising[-1] <= 30 * rising[0]:
        return False
    steps, ratios = np.diff(rising), np.diff(np.log(rising))
    return bool(ratios.std() / ratios.mean() <= steps.std() / steps.mean())


def _edges(values: Real) -> Real:
    """Those of the cells round `values`, as they look on the axis."""
    logarithmic = is_logarithmic(values)
    along = np.log(values) if logarithmic else values
    middles = (along[1:] + along[:-1]) / 2
    edges = np.r_[2 * along[0] - middles[0], middles, 2 * along[-1] - middles[-1]]
    return np.asarray(np.exp(edges) if logarithmic else edges)


def draw_estimates(
    axes: Axes, x: ArrayLike, estimates: Sequence[Estimate | None], label: str, style: str = "o-"
) -> None:
    """Probabilities with their 95% intervals. Markers and caps are left off a crowded curve."""
    y, low, high = np.array([(e.value, e.low, e.high) if e else [np.nan] * 3 for e in estimates]).T
    few = len(y) <= 25
    style = style if few else style[1:] or style
    axes.errorbar(x, y, np.abs([y - low, high - y]), fmt=style, capsize=3 * few, label=label)
    has_bars = (high > low).any() or "95%" in axes.get_ylabel()
    axes.set(ylim=(-0.02, 1.04), ylabel="probability" + " (95% intervals)" * bool(has_bars))


def draw_map(axes: Axes, x: Real, y: Real, table: Real, labels: Sequence[str]) -> None:
    """A heat map of a `gridded` probability. `labels` name x, y and the probability."""
    mesh = axes.pcolormesh(_edges(x), _edges(y), table.T, vmin=0, vmax=1, rasterized=True)
    axes.figure.colorbar(mesh, ax=axes, label=labels[2])
    for axis, label, values in zip("xy", labels, (x, y), strict=False):
        axes.set(**{f"{axis}scale": "log" if is_logarithmic(values) else "linear"})
        axes.set(**{f"{axis}label": label, f"{axis}lim": _edges(values)[[0, -1]]})
