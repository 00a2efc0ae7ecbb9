"""The pictures that open the manual's guides. Most come from running a guide's first example."""

import contextlib
import re
import runpy
import shutil
import tempfile
from pathlib import Path
from typing import Any

import click
import numpy as np
from matplotlib import colormaps
from matplotlib.figure import Figure

import mqc_cirq as mqc

DOCS = Path(__file__).resolve().parents[2] / "docs"
OUT = Path("out")


def first_block(page: str, language: str) -> str:
    text = (DOCS / f"{page}.md").read_text("utf-8")
    return str(re.findall(rf"```{language}\n(.*?)```", text, re.DOTALL)[0])


def example(page: str) -> dict[str, Any]:
    """The names that a guide's first Python example defines."""
    Path("example.py").write_text(first_block(page, "python"), "utf-8")
    return runpy.run_path("example.py")


def nested_sets(problem: mqc.Problem) -> Figure:
    sets = mqc.plan(problem).sets
    x, y = (axis.values_at(np.arange(len(axis))) for axis in problem.grid.axes)
    left, right = (figure := Figure(figsize=(9.6, 4), layout="constrained")).subplots(1, 2)
    values = np.ma.masked_invalid(-problem.values.T)
    figure.colorbar(left.pcolormesh(x, y, values), label="$F$")
    count = len(sets.sizes)
    colours = colormaps["Blues"].resampled(count)
    shells = right.pcolormesh(x, y, sets.shells.T, cmap=colours, vmin=-0.5, vmax=count - 0.5)
    bar = figure.colorbar(shells, label="points in the set")
    bar.set_ticks(range(count), labels=list(map(str, sets.sizes)))
    for axes, title in (left, "The function, where $x + y ≤ 4$"), (right, "The nested sets"):
        axes.set(xlabel="$x$", ylabel="$y$", title=title, aspect="equal")
    return figure


@click.command(help=__doc__)
@click.option("--tiny", is_flag=True, help="Run at a size that takes seconds.")
def main(tiny: bool) -> None:
    OUT.mkdir(exist_ok=True)
    out, curves = OUT.resolve(), {"results": "saved", "noise": "noise", "large": "large"}
    with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
        nested_sets(example("problems")["problem"]).savefig(out / "problem_sets.png", dpi=150)
        for page in ["results"] if tiny else curves:
            example(page)["figure"].savefig(out / f"{curves[page]}_curve.png", dpi=150)
        Path("study.toml").write_text(first_block("studies", "toml"), "utf-8")
        if tiny:
            print(mqc.preview_study("study.toml"))
            return
        mqc.run_study("study.toml", "study.sqlite")
        mqc.report_study("study.sqlite", "report")
        shutil.copy("report/curves_2.png", out / "study_guide.png")


if __name__ == "__main__":
    main()
