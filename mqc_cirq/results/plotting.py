"""What every plot shares. Figures are made without pyplot, so no display is needed."""

import io
from pathlib import Path

from matplotlib.axes import Axes
from matplotlib.backend_bases import FigureCanvasBase
from matplotlib.figure import Figure

from mqc_cirq.errors import InputError, quoted, require_type


class Plot(Figure):
    """A Matplotlib figure that a notebook shows without pyplot having been set up."""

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


def plain_label(text: str) -> str:
    """A user's text, safe from being read as mathtext or hidden from a legend."""
    escaped = "".join(c if c.isprintable() else " " for c in text).replace("$", r"\$")
    return f" {escaped}" if escaped.startswith("_") else escaped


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
