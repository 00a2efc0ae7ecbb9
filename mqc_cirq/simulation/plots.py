"""The pictures of a decay curve and of a map."""

from collections.abc import Mapping
from typing import Any, cast

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from mqc_cirq.results.display import Rounded
from mqc_cirq.results.labels import axis_label, plain_label, shortened
from mqc_cirq.results.plotting import axes_for, draw_estimates, draw_map, is_logarithmic
from mqc_cirq.shells.spectrum import sliced_ground
from mqc_cirq.simulation.curve import DecayCurve
from mqc_cirq.simulation.points import setting_name

_NARROW = 1e-3


def plot_decay(curve: DecayCurve, ax: Axes | None) -> Figure:
    axes = axes_for(ax)
    (_draw_map if len(curve.swept_keys) == 2 else _draw_curve)(curve, axes)
    axes.set_title(
        plain_label(
            f"{shortened(curve.problem, 40)}, step {curve.step}, engine {curve.engine}"
            + " (approximate)" * curve.approximate
            + f", logical noise, {curve.oracle} oracle"
            * (curve.points[0].expected_faults is not None)
        ),
        wrap=True,
    )
    return cast(Figure, axes.figure)


def _origin(curve: DecayCurve, key: str | None) -> float:
    """The value subtracted from a swept `key` on its axis, to keep a narrow sweep's ticks short.

    It is the planned value of that setting if the whole sweep lies within 0.1% of it, and otherwise
    0.
    """
    if not (key and curve.planned and (name := setting_name(key))):
        return 0.0
    planned = float(getattr(curve.planned, name))
    furthest = max(abs(point.parameters[key] - planned) for point in curve.points)
    return planned if 0 < furthest < _NARROW * abs(planned) else 0.0


def _label(curve: DecayCurve, key: str) -> str:
    if name := setting_name(key):
        origin = _origin(curve, key)
        return axis_label(name) + f"\nas an offset from the plan's {origin!r}" * bool(origin)
    models = " + ".join(part.partition(":")[0] for part in curve.points[0].noise.split("+"))
    return axis_label(key if "." in key else f"{shortened(models, 30)}.{key}")


def _draw_curve(curve: DecayCurve, axes: Axes) -> None:
    points = sorted(curve.points, key=lambda point: point.swept_value or 0.0)
    origin = _origin(curve, curve.swept_key)
    x = np.array([point.swept_value or 0.0 for point in points]) - origin
    draw_estimates(axes, x, [point.decay_probability for point in points], "decay probability")
    draw_estimates(axes, x, [point.fidelity for point in points], "fidelity, given a decay", "s--")
    noiseless = {"color": "grey", "linestyle": ":", "label": "noiseless decay probability"}
    if not setting_name(curve.swept_key or ""):
        axes.axhline(points[0].ideal or curve.ideal, **noiseless)  # type: ignore[arg-type]
    elif points[0].noise != "none":
        axes.plot(x, np.array([point.ideal for point in points]), **noiseless)  # type: ignore[arg-type]
    if line := curve.line:
        centre, width = line.centre.value - origin, line.width.value
        label = f"centre {Rounded.to(centre, width, 4).text}, width {width:.3g}"
        ends = centre + np.array([-0.5, 0.5]) * width
        axes.plot(ends, [line.height.value / 2] * 2, "k|-", linewidth=1, label=label)
    if curve.swept_key is None:
        axes.set_xticks(x, [plain_label(shortened(points[0].noise, 70))] * len(x))
    else:
        axes.set_xlabel(_label(curve, curve.swept_key))
        axes.set_xscale("log" if is_logarithmic(x) else "linear")
    axes.legend(fontsize="small")


def _draw_map(curve: DecayCurve, axes: Axes) -> None:
    x, y, decays = curve.grid()
    labels = [*(_label(curve, key) for key in curve.swept_keys), "decay probability"]
    names, step = [setting_name(key) or "" for key in curve.swept_keys], curve.planned
    origins = [_origin(curve, key) for key in curve.swept_keys]
    draw_map(axes, x - origins[0], y - origins[1], decays, labels)

    def placed(settings: Mapping[str, Any]) -> list[Any]:
        return [settings[name] - origin for name, origin in zip(names, origins, strict=True)]

    if step and set(names) == {"omega", "alpha"}:
        swept = (x, y)[names.index("alpha")]
        alphas = np.linspace(max(swept[0], 1e-9), swept[-1], 200)
        sources = np.array([sliced_ground(step.source, a * step.tau).energy for a in alphas])
        resonance = {"alpha": alphas, "omega": step.goal.energy - alphas * sources}
        label = "resonance: $ω = E_i - α E_{i-1}$"
        axes.plot(*placed(resonance), "r--", linewidth=1, label=label)
    if step and all(names):
        axes.plot(*placed(vars(step)), "r+", markersize=11, label="plan")
        axes.legend(loc="upper left", fontsize="small")
