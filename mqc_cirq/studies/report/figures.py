"""A study's figures: curves with error bands, and step-by-noise heat maps."""

import textwrap
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from mqc_cirq.errors import InputError
from mqc_cirq.results.display import cell_text
from mqc_cirq.results.labels import axis_label, plain_label, shortened
from mqc_cirq.results.plotting import Plot, axes_for, draw_estimates, new_figure
from mqc_cirq.simulation.sensitivity.result import Sensitivity
from mqc_cirq.studies.report.curves import Curve, find_curves
from mqc_cirq.studies.report.findings import Finding
from mqc_cirq.studies.results import PointResult, StudyResults, describe_labels, main_estimate
from mqc_cirq.studies.spec import Setting
from mqc_cirq.sweeps import differing

_MOST_CURVES = 14
_MOST_COLUMNS = 40
_MOST_ROWS = 6
_MARKERS = "os^vD"
_STEP_PANELS = {"decay": "decay probability", "fidelity": "fidelity, given a decay"}
_CHAIN_PANELS = {"success": "chance of success", "calls_per_success": "oracle calls a success"}
_BARE = ("problem", "model", "method", "pulse")
_UNTITLED = ("key", "walkers", "seed", "oracle", "thresholds", "ties")


def _words(settings: Mapping[str, Setting], keys: Sequence[str]) -> str:
    shown = ((key, shortened(cell_text(settings[key], 3), 45)) for key in keys if key in settings)
    return ", ".join(
        text if key in _BARE else f"{key.replace('_', ' ')} {text}" for key, text in shown
    )


def _title(settings: Sequence[Mapping[str, Setting]], varied: Sequence[str]) -> str:
    common = [key for key in settings[0] if key not in (*varied, *_UNTITLED)]
    return "\n".join(map(plain_label, textwrap.wrap(_words(settings[0], common), 85)))


def _families(curves: Sequence[Curve]) -> Iterator[list[Curve]]:
    """Curves that share a figure. One that would be crowded is split by its outermost setting."""
    varied = differing([curve.fixed for curve in curves])
    if len(curves) <= _MOST_CURVES:
        yield list(curves)
    elif len(varied) == 1:
        yield from (list(curves[k : k + _MOST_CURVES]) for k in range(0, len(curves), _MOST_CURVES))
    else:
        key = min(varied, key=lambda name: {"problem": 0, "step": 2, "method": 3}.get(name, 1))
        parts = defaultdict(list)
        for curve in curves:
            parts[curve.fixed.get(key)].append(curve)
        for part in parts.values():
            yield from _families(part)


def _grouped(curves: Sequence[Curve]) -> list[list[Curve]]:
    kinds = defaultdict(list)
    for curve in sorted(curves, key=lambda curve: not curve.power):
        kinds[curve.key, curve.is_chain].append(curve)
    return [family for kind in kinds.values() for family in _families(kind)]


def curve_figures(curves: Sequence[Curve]) -> Iterator[Plot]:
    for family in _grouped(curves):
        _draw_curves(family, (figure := new_figure(11, 4.2)).subplots(1, 2))
        yield figure


def plot_study(study: StudyResults, ax: Axes | None) -> Figure:
    """The first few figures of curves, one above the other. With no curve, each point alone."""
    families = _grouped(find_curves(study.results))
    if families and ax is None:
        figure = new_figure(11, 4.2 * len(shown := families[:_MOST_ROWS]))
        for family, part in zip(
            shown, figure.subfigures(len(shown), squeeze=False).flat, strict=True
        ):
            _draw_curves(family, part.subplots(1, 2))
        if len(families) > len(shown):
            figure.supxlabel(f"The first {len(shown)} of {len(families)}; the report has more.")
        return figure
    if not study.results:
        raise InputError("the store holds no results yet; use `mqc study run`")
    axes = axes_for(ax)
    if families:
        _draw_curves(families[0], [axes])
    else:
        rows = describe_labels([each.label for each in study.results])[1]
        draw_estimates(
            axes, range(len(rows)), [main_estimate(r.tally) for r in study.results], "", "o"
        )
        labels = [plain_label(shortened(", ".join(map(cell_text, row)), 50)) for row in rows]
        axes.set_xticks(range(len(rows)), labels, rotation=40, ha="right", fontsize="small")
    return axes.figure.figure


def _draw_curves(curves: Sequence[Curve], row: Sequence[Axes]) -> None:
    """Two panels that fill their figure, or only the first, on a user's axes."""
    figure, first = row[0].figure, curves[0]
    varied = differing([curve.fixed for curve in curves])
    panels = _CHAIN_PANELS if first.is_chain else _STEP_PANELS
    ordered = len(varied) == 1 and not isinstance(first.fixed.get(varied[0], ""), str)
    colours = colormaps["tab10" if len(curves) <= 10 else "tab20"](range(len(curves)))
    if ordered:
        colours = colormaps["viridis"](np.linspace(0, 0.9, len(curves)))
    everywhere = np.concatenate([curve.x for curve in curves])
    positive = everywhere[everywhere > 0]
    for axes, (quantity, name) in zip(row, panels.items(), strict=False):
        for k, (curve, colour) in enumerate(zip(curves, colours, strict=True)):
            y, _, low, high = curve.y(quantity)
            label = plain_label(_words(curve.fixed, varied))
            axes.plot(curve.x, y, marker=_MARKERS[k % 5], ms=4, color=colour, label=label)
            axes.fill_between(
                curve.x, np.maximum(low, y / 100), high, color=colour, alpha=0.2, lw=0
            )
        axes.set(xlabel=axis_label(first.key), ylabel=name)
        if everywhere.min() >= 0 and positive.max() >= 10 * positive.min():
            scale = {"value": "symlog", "linthresh": positive.min()}
            axes.set_xscale(**{"value": "log"} if everywhere.min() else scale)
        if quantity == "calls_per_success" and np.isfinite(axes.dataLim.y1):
            axes.set_yscale("log")
        elif axes.dataLim.height < 1e-9:  # or rounding errors would fill the panel
            axes.set_ylim(-0.02, 1.04)
        axes.grid(alpha=0.3)
    if len(row) == 1:
        if varied:
            axes.legend(fontsize="small")
        return
    if varied:
        axes.legend(loc="center left", bbox_to_anchor=(1.02, 0.5), fontsize="small")
    figure.suptitle(_title([curve.fixed for curve in curves], varied), fontsize="medium")


def budget_figures(budgets: Sequence[Finding]) -> Iterator[Plot]:
    """The budget against the grid's size or the step, where the study varies one."""
    signed = any((row["budget"] or 0) < 0 for row in budgets)
    for along in ("size", "step"):
        lines = defaultdict(list)
        for row in budgets:
            if row["budget"] and along in row["settings"] and row["quantity"] != "decay":
                about = row["settings"] | {key: row[key] for key in ("quantity", "level", "key")}
                about |= {"sign": "+-"[row["budget"] < 0]} if signed else {}
                x = about.pop(along)
                sizes = sorted(abs(row[key]) for key in ("low", "budget", "high"))
                lines[tuple(about.items())].append((x, *sizes))
        drawn = [(dict(about), sorted(line)) for about, line in lines.items() if len(line) > 1]
        for start in range(0, len(drawn), _MOST_CURVES):
            yield _budget_plot(along, drawn[start : start + _MOST_CURVES])


def _budget_plot(along: str, lines: Sequence[tuple[dict[str, Setting], list[Any]]]) -> Plot:
    figure, settings = new_figure(9, 4.2), [about for about, _ in lines]
    axes, varied = figure.subplots(), differing(settings)
    for k, (about, line) in enumerate(lines):
        label = plain_label(_words(about, varied))
        x, low, y, high = np.array(line).T
        axes.errorbar(
            x, y, [y - low, high - y], marker=_MARKERS[k % 5], ms=4, capsize=3, label=label
        )
    keys = {str(about["key"]) for about in settings}
    budget = f"budget: {axis_label(*keys)}" if len(keys) == 1 else "noise budget"
    axes.set(xlabel=axis_label(along), ylabel=budget, yscale="log")
    axes.set_xscale("log" if along == "size" else "linear")
    axes.grid(alpha=0.3)
    if varied:
        figure.legend(loc="outside right center", fontsize="small")
    figure.suptitle(_title(settings, varied), fontsize="medium")
    return figure


def sensitivity_maps(results: Sequence[PointResult]) -> Iterator[Figure]:
    """The loss by qubit and step, under the settings that tell the maps apart."""
    mapped = [(result.settings, result.sensitivity) for result in results if result.sensitivity]
    varied = [key for key in differing([each for each, _ in mapped]) if key != "step"]
    for settings, stored in mapped:
        figure = Sensitivity.from_dict(stored).plot()
        figure.supxlabel(plain_label(_words(settings, varied)), fontsize="medium")
        yield figure


def heat_maps(results: Sequence[PointResult]) -> Iterator[Plot]:
    """Decay probability by step and noise, for each choice of the other settings."""
    groups = defaultdict(list)
    steps = (result for result in results if not result.label.is_chain)
    for result in (result for result in steps if "added_along" not in result.label.facts):
        settings = result.settings
        groups[tuple(item for item in settings.items() if item[0] != "step")].append(result)
    for shared, members in groups.items():
        noises = list(dict.fromkeys(tuple(member.label.noise.items()) for member in members))
        if len(groups) == 1 or len(members) > len(noises):  # rows of one step only repeat curves
            for start in range(0, len(noises), _MOST_COLUMNS):
                columns = [dict(noise) for noise in noises[start : start + _MOST_COLUMNS]]
                yield _heat_map(dict(shared), members, columns)


def _heat_map(
    shared: dict[str, Setting], members: Sequence[PointResult], noises: list[dict[str, Setting]]
) -> Plot:
    steps = sorted({member.label.facts["step"] for member in members})
    values = np.full((len(steps), len(noises)), np.nan)
    for member in (member for member in members if member.label.noise in noises):
        cell = steps.index(member.label.facts["step"]), noises.index(member.label.noise)
        values[cell] = main_estimate(member.tally).value
    varied = differing(noises) or ["model"]
    figure = new_figure(max(7, 2.5 + 0.42 * len(noises)), min(3 + 0.25 * len(steps), 14))
    axes = figure.subplots()
    least = min(np.nanmin(values), 0.99)
    image = axes.imshow(values, vmin=least, vmax=1, aspect="auto")
    figure.colorbar(image, label="decay probability")
    labels = [plain_label(_words(noise, varied)) for noise in noises]
    if len(varied) == 1 and varied != ["model"]:
        labels = [plain_label(cell_text(noise.get(varied[0]), 3)) for noise in noises]
        axes.set_xlabel(axis_label(varied[0]))
    axes.set_xticks(range(len(noises)), labels, rotation=40, ha="right", fontsize="small")
    if len(steps) > 1:
        axes.set(yticks=range(len(steps)), yticklabels=map(str, steps), ylabel="step")
    else:
        axes.set_yticks([])
        shared = shared | {"step": steps[0]}
    for row, column in np.argwhere(np.isfinite(values)):
        shade = "black" if values[row, column] > (1 + least) / 2 else "white"
        text = f"{values[row, column]:.2f}"
        axes.text(column, row, text, ha="center", va="center", color=shade, fontsize=7)
    figure.suptitle(_title([shared | noises[0]], varied), fontsize="medium")
    return figure
