"""Reproduce arXiv:2306.17363 and write the report."""

import base64
import csv
import io
from dataclasses import dataclass
from importlib.resources import files
from pathlib import Path
from typing import Any

import jinja2
import numpy as np

from mqc_cirq.display import Progress, Report, Table, no_progress
from mqc_cirq.errors import require_count
from mqc_cirq.files.output import write_text
from mqc_cirq.plotting import save_figure
from mqc_cirq.problems.builtin import BUILTINS, builtin_problem
from mqc_cirq.schedule.thresholds import NestedSets

from . import claims, comparisons
from .figures import paper_figures
from .section import Section


@dataclass(frozen=True, repr=False)
class Reproduction(Report):
    """Where the report is, and what it finds."""

    path: Path
    sections: tuple[Section, ...]

    def blocks(self) -> list[str | Table]:
        rows = [[each.title, each.verdict] for each in self.sections if each.verdict]
        return [Table(["claim", "verdict"], rows), f"Wrote {self.path} (engine shells)."]

    def to_dict(self) -> dict[str, Any]:
        verdicts = {each.title: each.reproduced for each in self.sections if each.verdict}
        return {"report": str(self.path), "engine": "shells", "claims": verdicts}


def reproduce_paper(
    out: str | Path, *, seeds: int = 50, seed: int | None = 0, progress: Progress = no_progress
) -> Reproduction:
    """Write report.html into the folder `out`, with its figures and CSV files beside it.

    `seeds` is the number of runs of each classical optimiser on each function.
    """
    require_count("seeds", seeds)
    folder, rng = Path(out), np.random.default_rng(seed)
    problems = {name: builtin_problem(name) for name in BUILTINS}
    sets = {name: NestedSets(p, p.thresholds or (), "exclude") for name, p in problems.items()}
    sections = [
        *claims.set_sizes(sets),
        claims.degeneracy(sets),
        claims.gap(),
        claims.overlaps(sets),
        *claims.sine_law(sets),
        claims.wrong_estimate(sets),
        claims.settings(sets),
    ]
    _write_tables(folder, sections)  # first, so that a bad folder fails before the long part
    rest = [
        paper_figures(problems),
        comparisons.scaling(rng),
        comparisons.classical(problems, seeds, rng, progress),
    ]
    _write_tables(folder, rest)
    sections += rest
    images = {}
    for section in sections:
        for name, figure in section.figures.items():
            save_figure(figure, folder / f"{name}.png")
            images[name] = base64.b64encode((folder / f"{name}.png").read_bytes()).decode()
    source = files("mqc_cirq.paper").joinpath("report.html").read_text(encoding="utf-8")
    template = jinja2.Environment(autoescape=True).from_string(source)
    write_text(folder / "report.html", template.render(sections=sections, images=images, seed=seed))
    return Reproduction(folder / "report.html", tuple(sections))


def _write_tables(folder: Path, sections: list[Section]) -> None:
    for section in sections:
        for name, table in section.tables.items():
            text = io.StringIO()
            csv.writer(text, lineterminator="\n").writerows([table.headers, *table.rows])
            write_text(folder / f"{name}.csv", text.getvalue())
