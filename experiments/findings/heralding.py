"""Run the two studies of heralding, and give the manual's tables and picture."""

import tomllib
from pathlib import Path
from typing import Any

import click
from matplotlib.figure import Figure
from tabulate import tabulate

import mqc_cirq as mqc

Row = dict[str, Any]
STUDIES, OUT = Path(__file__).parents[1] / "studies", Path("out")
# Each model's key, and the strength that the tables show.
NOISES = {
    "depolarizing": ("p", 1e-3),
    "amplitude_damping": ("p", 1e-3),
    "detuning": ("delta", 0.01),
    "over_rotation": ("epsilon", 0.03),
}
AXES = {
    "p": "error probability $p$",
    "delta": "detuning $δ$\n(units of $‖H‖$)",
    "epsilon": "relative error $ε$",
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


def run_studies(tiny: bool) -> list[Row]:
    rows = []
    for name in ("heralding", "heralding_coherent"):
        settings = tomllib.loads((STUDIES / f"{name}.toml").read_text("utf-8"))
        if tiny:
            settings["problem"]["points"], settings["trajectories"] = 3, 10
            settings["noise"] = [
                {"model": model, key: at}
                for model, (key, at) in NOISES.items()
                if any(model in noise["model"] for noise in settings["noise"])
            ]
        db = OUT / f"{'tiny_' * tiny}{name}.sqlite"
        print(mqc.run_study(mqc.Study(**settings), db, workers=1 if tiny else None), flush=True)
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
        print(tabulate(table, headers, "github", disable_numparse=True), end="\n\n")


def draw(rows: list[Row]) -> None:
    figure = Figure(figsize=(11, 7.5), layout="constrained")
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
        bottom.set(xlabel=AXES[key], yscale="log", ylim=(8, 1e4))
    figure.legend(handles=panels[0, 0].lines, loc="outside lower center", ncols=len(METHODS))
    figure.savefig(OUT / "heralding.png", dpi=150)


@click.command(help=__doc__)
@click.option("--tiny", is_flag=True, help="Run at a size that takes seconds.")
def main(tiny: bool) -> None:
    rows = run_studies(tiny)
    print_tables(rows)
    draw(rows)


if __name__ == "__main__":
    main()
