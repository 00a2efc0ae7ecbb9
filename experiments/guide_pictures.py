"""The pictures that open the manual's guides. Most come from running a guide's first example."""

import contextlib
import re
import runpy
import shutil
import tempfile
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib import colormaps
from matplotlib.figure import Figure

import mqc_cirq as mqc
from mqc_cirq.results.plotting import new_figure, save_figure

DOCS = Path(__file__).resolve().parents[1] / "docs"


def first_block(page: str, language: str) -> str:
    text = (DOCS / f"{page}.md").read_text("utf-8")
    return str(re.findall(rf"```{language}\n(.*?)```", text, re.DOTALL)[0])


def example(page: str) -> dict[str, Any]:
    """The names that a guide's first Python example defines."""
    Path("example.py").write_text(first_block(page, "python"), "utf-8")
    return runpy.run_path("example.py")


def nested_sets(problem: mqc.Problem) -> Figure:
    sets, (x, y) = (
        mqc.plan(problem).sets,
        (axis.values_at(np.arange(len(axis))) for axis in problem.grid.axes),
    )
    left, right = (figure := new_figure(9.6, 4)).subplots(1, 2)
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


with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
    for page, name in {"noise": "noise", "large": "large", "results": "saved"}.items():
        save_figure(example(page)["figure"], DOCS / f"images/{name}_curve.png")
    save_figure(nested_sets(example("problems")["problem"]), DOCS / "images/problem_sets.png")
    Path("study.toml").write_text(first_block("studies", "toml"), "utf-8")
    mqc.run_study("study.toml", "study.sqlite")
    mqc.report_study("study.sqlite", "report")
    shutil.copy("report/curves_2.png", DOCS / "images/study_guide.png")
