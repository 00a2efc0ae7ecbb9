"""A study's report: one HTML page, with its figures and tables beside it."""

import itertools
import math
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from matplotlib.figure import Figure

from mqc_cirq.errors import InputError
from mqc_cirq.files.output import make_folder, write_text
from mqc_cirq.results.base import Result
from mqc_cirq.results.display import Blocks, Rounded, Table
from mqc_cirq.results.page import Section, write_page
from mqc_cirq.results.schema import Format, keys
from mqc_cirq.studies.report import findings
from mqc_cirq.studies.report.curves import find_curves
from mqc_cirq.studies.report.figures import (
    budget_figures,
    curve_figures,
    heat_maps,
    sensitivity_maps,
)
from mqc_cirq.studies.report.findings import Finding
from mqc_cirq.studies.results import StudyResults, export_study, readings
from mqc_cirq.studies.run.sensitivities import MOST_MAPS
from mqc_cirq.studies.spec import StudyFile
from mqc_cirq.sweeps import differing

MAX_FIGURES = 30
_EXPLANATIONS = {
    "budgets": (
        "Noise budget",
        "The value of the key at which the quantity first falls to the level. A true decay also "
        "leaves the register in the step's goal. The error covers sampling, and the gaps between "
        "the points of the sweep. Low and high are the ends of the 95% interval.",
    ),
    "rates": (
        "Small-noise rate",
        "The leading term of the loss, fitted to the points that have lost less than a third.",
    ),
    "best_couplings": (
        "Best coupling",
        "A stronger coupling leaks to other levels, and a weaker one gives the noise more time. "
        "The peak is interpolated between the couplings tried.",
    ),
    "comparisons": (
        "Many steps, one step and Grover",
        "One pass's chance of ending on a minimiser, and the mean oracle calls for each success. "
        "Grover search has no probe, so it feels only the noise on the register and the oracle.",
    ),
}


def _rounded(row: Finding) -> Finding:
    """Each error follows its value, and both are shown to the error's second digit."""
    shown = dict(row)
    for name, error in itertools.pairwise(row):
        if error.endswith("stderr") and row[name] is not None and math.isfinite(row[name]):
            shown |= {key: Rounded(row[key], row[error]) for key in (name, error)}
    if row.get("low") is not None:
        shown |= {key: Rounded(row[key], row["stderr"]) for key in ("low", "high")}
    return shown


def _table(rows: Sequence[Finding]) -> Table:
    """`rows`, after the settings that tell them apart."""
    settings = [row["settings"] for row in rows]
    shown = differing(settings) or ["model"]
    own = list(dict.fromkeys(key for row in rows for key in row if key != "settings"))
    cells = [[*map(row["settings"].get, shown), *map(_rounded(row).get, own)] for row in rows]
    return Table([*shown, *own], cells)


@dataclass(frozen=True, repr=False)
class StudyReport(Result):
    """Where the page is, and its `findings`: budgets, rates, best_couplings and comparisons."""

    path: Path
    engines: tuple[str, ...]
    findings: dict[str, list[Finding]]

    _format = Format(printed=keys("engines", "findings", report="path"))

    def _record(self) -> dict[str, Any]:
        return {"report": str(self.path), "engines": list(self.engines), **self.findings}

    def _rows(self, record: Mapping[str, Any]) -> Iterable[Mapping[str, Any]]:
        for name, rows in self.findings.items():
            for row in rows:
                yield (
                    {"finding": name}
                    | row["settings"]
                    | {k: x for k, x in row.items() if k != "settings"}
                )

    @classmethod
    def _derived(cls, stored: Mapping[str, Any]) -> dict[str, Any]:
        return {"findings": {name: stored[name] for name in _EXPLANATIONS}}

    def blocks(self) -> Blocks:
        blocks: list[str | Table] = []
        for name, rows in self.findings.items():
            blocks += [_EXPLANATIONS[name][0], _table(rows)] if rows else []
        return [*blocks, f"Wrote {self.path} (engine {', '.join(self.engines)})."]


def _figure_section(title: str, text: str, stem: str, figures: Iterator[Figure]) -> list[Section]:
    drawn = list(itertools.islice(figures, MAX_FIGURES + 1))
    if len(drawn) > MAX_FIGURES:
        text += f" Only the first {MAX_FIGURES} are drawn; points.csv has every point."
    named: dict[str, Any] = {f"{stem}_{k}": each for k, each in enumerate(drawn[:MAX_FIGURES], 1)}
    return [Section(title, text, figures=named)] if drawn else []


def _provenance(results: StudyResults) -> Iterator[Section]:
    distinct = {(run.study, tuple(run.versions.items())): run for run in results.runs}
    for run in distinct.values():
        versions = ", ".join(f"{name} {version}" for name, version in run.versions.items())
        yield Section(f"Study file, as run at {run.started}", f"{versions}.", listing=run.study)


def report_study(
    db: str | Path, out: str | Path, *, levels: Sequence[float] | None = None
) -> StudyReport:
    """Analyse a store, and write report.html with its figures and tables.

    Args:
        db: The file that `run_study` wrote.
        out: The folder to write into.
        levels: The probabilities at which to read the noise budget. By default the study's.

    Returns:
        Where the page is, and its findings.

    Raises:
        InputError: If the store holds no results, or the folder cannot be made.
    """
    results = export_study(db)
    if not results.results:
        raise InputError(f"{db} holds no results yet; use `mqc study run`")
    study = StudyFile.parse(results.runs[-1].study, str(db))
    if not all(0 < level < 1 for level in levels or ()):
        raise InputError("a level is a probability; give one between 0 and 1")
    folder, curves = make_folder(out), find_curves(results.results)
    found = findings.analyse(results.results, levels or study.levels)
    engines = tuple(sorted({str(result.asked["engine"]) for result in results.results}))
    sections = [
        *_figure_section("Curves", "Bands are 95% intervals.", "curves", curve_figures(curves)),
        *_figure_section(
            "Step by noise", "One attempt's decay.", "heat_map", heat_maps(results.results)
        ),
        *_figure_section(
            "Budget by size and step",
            "Bars are 95% intervals.",
            "budget",
            budget_figures(found["budgets"]),
        ),
        *_figure_section(
            "Where the loss comes from",
            "The leading-order loss of a pass with one attempt a step, at the weakest noise of "
            f"each sweep. A run draws up to {MOST_MAPS}, and none for an oracle with work qubits "
            "or for noise on the gates of a large circuit.",
            "sensitivity",
            sensitivity_maps(results.results),
        ),
        *(
            Section(*_EXPLANATIONS[name], tables={name: _table(rows)})
            for name, rows in found.items()
            if rows
        ),
        Section("Points", "points.csv has every column.", tables={"summary": results.summary()}),
        *_provenance(results),
    ]
    introduction = (
        f"{len(results.results)} points, on engine {', '.join(engines)}. A step is one attempt "
        "from the ideal state before it. A search is one pass, with errors carried along."
    )
    introduction = " ".join([introduction, *readings([each.label for each in results.results])])
    if results.pending:
        introduction += f" The study is unfinished: {results.pending} more have no result yet."
    if any(result.edition for result in results.results):
        introduction += (
            " A file, a function or the method changed between runs. Each content is an edition, "
            "counted from the oldest, and no curve joins two."
        )
    write_text(folder / "points.csv", results.to_csv())
    return StudyReport(write_page(folder, study.title, introduction, sections), engines, found)
