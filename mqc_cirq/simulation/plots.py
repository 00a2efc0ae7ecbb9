"""The pictures of a decay curve and of a map."""

from typing import TYPE_CHECKING, cast

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from mqc_cirq.arrays import Real
from mqc_cirq.results.estimate import Estimate
from mqc_cirq.results.plotting import axes_for, plain_label
from mqc_cirq.shells.spectrum import sliced_ground
from mqc_cirq.simulation.points import setting_name

if TYPE_CHECKING:
    from mqc_cirq.simulation.curve import DecayCurve

_LETTERS = {"omega": "ω", "alpha": "α", "coupling": "c", "tau": "τ", "slices": "slices"}


def plot_decay(curve: "DecayCurve", ax: Axes | None) -> Figure:
    axes = axes_for(ax)
    (_draw_map if len(curve.swept_keys) == 2 else _draw_curve)(curve, axes)
    axes.set_title(plain_label(f"{curve.problem[:45]}, step {curve.step}, engine {curve.engine}"))
    return cast(Figure, axes.figure)


def _label(curve: "DecayCurve", key: str) -> str:
    if name := setting_name(key):
        return _LETTERS[name]
    models = "+".join(part.partition(":")[0] for part in curve.points[0].noise.split("+"))
    return plain_label(f"{key} of {models}")


def _is_logarithmic(values: Real) -> bool:
    """Whether the values span decades, and are more even in their ratios than in their steps."""
    rising = np.unique(values)
    if rising[0] <= 0 or rising[-1] <= 30 * rising[0]:
        return False
    steps, ratios = np.diff(rising), np.diff(np.log(rising))
    return bool(ratios.std() / ratios.mean() <= steps.std() / steps.mean())


def _draw_curve(curve: "DecayCurve", axes: Axes) -> None:
    points = sorted(curve.points, key=lambda point: point.swept_value or 0.0)
    x, few = np.array([point.swept_value or 0.0 for point in points]), len(points) <= 25
    for name, label, marker, dashes in (
        ("decay_probability", "decay probability", "o", "-"),
        ("fidelity", "fidelity, given a decay", "s", "--"),
    ):
        each = [getattr(point, name) or Estimate.normal(np.nan, 0) for point in points]
        y, low, high = np.array([(e.value, e.low, e.high) for e in each]).T
        style = marker * few + dashes
        axes.errorbar(x, y, np.abs([y - low, high - y]), fmt=style, capsize=3 * few, label=label)
    noiseless = {"color": "grey", "linestyle": ":", "label": "noiseless decay probability"}
    if not setting_name(curve.swept_key or ""):
        axes.axhline(points[0].ideal or curve.ideal, **noiseless)  # type: ignore[arg-type]
    elif points[0].noise != "none":
        axes.plot(x, np.array([point.ideal for point in points]), **noiseless)  # type: ignore[arg-type]
    if line := curve.line:
        label = f"centre {line.centre.value:.4g}, width {line.width.value:.3g}"
        ends = line.centre.value + np.array([-0.5, 0.5]) * line.width.value
        axes.plot(ends, [line.height.value / 2] * 2, "k|-", linewidth=1, label=label)
    if curve.swept_key is None:
        axes.set_xticks(x, [plain_label(points[0].noise[:70])] * len(x))
    else:
        axes.set_xlabel(_label(curve, curve.swept_key))
        axes.set_xscale("log" if _is_logarithmic(x) else "linear")
    axes.set(ylim=(-0.02, 1.04), ylabel="probability (95% intervals)")
    axes.legend(fontsize="small")


def _edges(values: Real) -> Real:
    """Those of the cells round `values`, as they look on the axis."""
    logarithmic = _is_logarithmic(values)
    along = np.log(values) if logarithmic else values
    middles = (along[1:] + along[:-1]) / 2
    edges = np.r_[2 * along[0] - middles[0], middles, 2 * along[-1] - middles[-1]]
    return np.asarray(np.exp(edges) if logarithmic else edges)


def _draw_map(curve: "DecayCurve", axes: Axes) -> None:
    x, y, decays = curve.grid()
    mesh = axes.pcolormesh(_edges(x), _edges(y), decays.T, vmin=0, vmax=1, rasterized=True)
    axes.figure.colorbar(mesh, ax=axes, label="decay probability")
    for axis, key, values in zip("xy", curve.swept_keys, (x, y), strict=True):
        axes.set(**{f"{axis}scale": "log" if _is_logarithmic(values) else "linear"})
        axes.set(**{f"{axis}label": _label(curve, key), f"{axis}lim": _edges(values)[[0, -1]]})
    names, step = [setting_name(key) for key in curve.swept_keys], curve.planned
    if step and set(names) == {"omega", "alpha"}:
        swept = (x, y)[names.index("alpha")]
        alphas = np.linspace(max(swept[0], 1e-9), swept[-1], 200)
        sources = np.array([sliced_ground(step.source, a * step.tau).energy for a in alphas])
        resonance = {"alpha": alphas, "omega": step.goal.energy - alphas * sources}
        label = "resonance: $ω = E_i - α E_{i-1}$"
        axes.plot(*(resonance[name or ""] for name in names), "r--", linewidth=1, label=label)
    if step and all(names):
        axes.plot(*(getattr(step, name or "") for name in names), "r+", markersize=11, label="plan")
        axes.legend(loc="upper left", fontsize="small")
