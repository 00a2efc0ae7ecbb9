"""A self-contained HTML report, with its tables and figures also saved beside it."""

import base64
from collections.abc import Sequence
from dataclasses import dataclass, field
from importlib.resources import files
from pathlib import Path

import jinja2
from matplotlib.figure import Figure

from mqc_cirq.files.output import csv_text, write_text
from mqc_cirq.results.display import Table, cell_text
from mqc_cirq.results.plotting import save_figure

VERDICTS = {True: "reproduced", False: "not reproduced", None: ""}


@dataclass(frozen=True)
class Section:
    """Evidence, keyed by file name. `reproduced` is None where no claim is judged."""

    title: str
    text: str
    reproduced: bool | None = None
    tables: dict[str, Table] = field(default_factory=dict)
    figures: dict[str, Figure] = field(default_factory=dict)
    listing: str = ""

    @property
    def verdict(self) -> str:
        return VERDICTS[self.reproduced]


def write_page(folder: Path, title: str, introduction: str, sections: Sequence[Section]) -> Path:
    """Write report.html, each table as CSV, and each figure as PNG and PDF."""
    images = {}
    for section in sections:
        for name, table in section.tables.items():
            write_text(folder / f"{name}.csv", csv_text([table.headers, *table.rows]))
        for name, figure in section.figures.items():
            save_figure(figure, folder / f"{name}.png")
            figure.set_layout_engine(None)  # it is laid out now, which is most of the work
            save_figure(figure, folder / f"{name}.pdf")
            images[name] = base64.b64encode((folder / f"{name}.png").read_bytes()).decode()
    source = files("mqc_cirq.results").joinpath("page.html").read_text(encoding="utf-8")
    template = jinja2.Environment(autoescape=True).from_string(source)
    page = template.render(
        title=title, introduction=introduction, sections=sections, images=images, text=cell_text
    )
    write_text(folder / "report.html", page)
    return folder / "report.html"
