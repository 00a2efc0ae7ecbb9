"""Run the two studies of heralding, and give the manual's tables and picture."""

from pathlib import Path
from typing import Any

import mqc_cirq as mqc
from mqc_cirq.results.display import Table
from mqc_cirq.results.labels import axis_label
from mqc_cirq.results.plotting import new_figure, save_figure

Row = dict[str, Any]
ROOT = Path(__file__).parents[1]
# Each model's key, and the strength that the tables show.
NOISES = {
    "depolarizing": ("p", 1e-3),
    "amplitude_damping": ("p", 1e-3),
    "detuning": ("delta", 0.01),
    "over_rotation": ("epsilon", 0.03),
}
METHODS = {
    "flat chain": ("multistep", "flat", "C0-"),
    "shaped chain": ("multistep", "shaped", "C1-"),
    "robust chain": ("multistep", "robust", "C2-"),
    "one step, flat": ("one_step", "flat", "C0--"),
    "one step, shaped": ("one_step", "shaped", "C1--"),
    "Grover": ("grover", None, "k:"),
}
QUANTITIES = {
    "success_probability": "success of a pass",
    "success_if_heralded": "success, given every decay",
    "calls_per_success": "calls for each success",
}


def run_studies() -> list[Row]:
    rows = []
    for name in ("heralding", "heralding_coherent"):
        db = ROOT / f"out/{name}.sqlite"
        print(mqc.run_study(ROOT / f"experiments/studies/{name}.toml", db), flush=True)
        rows += mqc.export_study(db).rows()
    return rows


def curve(rows: list[Row], model: str, name: str) -> dict[float, Row]:
    """A method's rows under a model, by its strength."""
    wanted = (model, *METHODS[name][:2])
    chosen = [row for row in rows if (row["model"], row["method"], row["pulse"]) == wanted]
    return dict(sorted((row[NOISES[model][0]], row) for row in chosen))


def print_tables(rows: list[Row]) -> None:
    for quantity, title in QUANTITIES.items():
        table = []
        for name in METHODS:
            points = [curve(rows, model, name)[at] for model, (_, at) in NOISES.items()]
            table.append([name, points[0]["slices"], *(f"{p[quantity]:.3g}" for p in points)])
        headers = [title, "slices", *(f"{model} {at:g}" for model, (_, at) in NOISES.items())]
        print(Table(headers, table).render("github"), end="\n\n")


def draw(rows: list[Row]) -> None:
    figure = new_figure(11, 7.5)
    panels = figure.subplots(len(QUANTITIES), len(NOISES), sharex="col", sharey="row")
    for line, (quantity, title) in zip(panels, QUANTITIES.items(), strict=True):
        line[0].set_ylabel(title)
        for axes, model in zip(line, NOISES, strict=True):
            for name, (*_, style) in METHODS.items():
                points = curve(rows, model, name)
                axes.semilogx(
                    list(points), [p[quantity] for p in points.values()], style, label=name
                )
    for top, bottom, (model, (key, _)) in zip(panels[0], panels[-1], NOISES.items(), strict=True):
        top.set_title(model.replace("_", " "))
        bottom.set(xlabel=axis_label(key).replace(" (", "\n("), yscale="log", ylim=(8, 1e4))
    figure.legend(handles=panels[0, 0].lines, loc="outside lower center", ncols=len(METHODS))
    save_figure(figure, ROOT / "docs/images/heralding.png")


if __name__ == "__main__":
    results = run_studies()
    print_tables(results)
    draw(results)
