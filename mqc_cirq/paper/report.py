"""Reproduce arXiv:2306.17363 and write the report."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np

from mqc_cirq.errors import require_count
from mqc_cirq.files.output import make_folder
from mqc_cirq.paper import claims, comparisons
from mqc_cirq.paper.figures import paper_figures
from mqc_cirq.problems.builtin import BUILTINS, builtin_problem
from mqc_cirq.progress import Progress, no_progress
from mqc_cirq.provenance import Seeded, choose_seed
from mqc_cirq.results.base import Result
from mqc_cirq.results.display import Blocks, Table
from mqc_cirq.results.page import VERDICTS, Section, write_page
from mqc_cirq.results.schema import JSON_HEAD, Format, keys
from mqc_cirq.sets.table import TableSets


@dataclass(frozen=True, eq=False, repr=False)
class Reproduction(Result, Seeded):
    """Where the report is, and what it finds."""

    path: Path
    sections: tuple[Section, ...]
    verdicts: dict[str, bool | None] | None = field(default=None, kw_only=True)  # once loaded

    _format = Format(
        printed=keys("seed", "package_version", claims="verdicts"),
        saved=keys("path"),
        not_saved=("sections",),
        attributes=(*JSON_HEAD, "claims", "engine", "report"),
    )

    @property
    def _claims(self) -> dict[str, bool | None]:
        if self.verdicts is not None:
            return self.verdicts
        return {each.title: each.reproduced for each in self.sections if each.verdict}

    def blocks(self) -> Blocks:
        rows = [[claim, VERDICTS[holds]] for claim, holds in self._claims.items()]
        return [Table(["claim", "verdict"], rows), f"Wrote {self.path} (engine shells)."]

    def _record(self) -> dict[str, Any]:
        about = {"report": str(self.path), "engine": "shells", "claims": self._claims}
        return about | self.provenance

    def _rows(self, record: Mapping[str, Any]) -> Iterable[Mapping[str, Any]]:
        return [{"claim": claim, "reproduced": holds} for claim, holds in record["claims"].items()]


def reproduce_paper(
    out: str | Path, *, seeds: int = 50, seed: int | None = 0, progress: Progress = no_progress
) -> Reproduction:
    """Check the paper, in report.html with its figures and CSV files beside it.

    Args:
        out: The folder to write into.
        seeds: The number of runs of each classical optimiser on each function.
        seed: Makes the run repeat.
        progress: Told how far the work has come.

    Returns:
        Where the page is, and a verdict on each of the paper's claims.

    Raises:
        InputError: If the folder cannot be made.
    """
    seeds, seed = require_count("--seeds", seeds), choose_seed(seed)
    folder, rng = make_folder(out), np.random.default_rng(seed)
    problems = {name: builtin_problem(name) for name in BUILTINS}
    sets = {name: TableSets(p, p.thresholds or (), "exclude") for name, p in problems.items()}
    sections = [
        *claims.set_sizes(sets),
        claims.degeneracy(sets),
        claims.gap(),
        claims.overlaps(sets),
        *claims.sine_law(sets),
        claims.wrong_estimate(sets),
        claims.settings(sets),
        paper_figures(problems),
        comparisons.scaling(rng),
        comparisons.classical(problems, seeds, rng, progress),
    ]
    introduction = (
        "This checks Wang and Xiang, “Quantum optimization algorithm based on multistep quantum "
        f"computation”. Numbers not marked as the paper's are computed afresh (seed {seed}), "
        "without noise. Here a = N_i/N, b = M_i/N and Δ² = (1 - 2b)² + 4ab(1 - b). Balanced "
        "weights are b = 1/2. The tolerances are ours, and each section states its own."
    )
    path = write_page(folder, "Reproducing arXiv:2306.17363", introduction, sections)
    return Reproduction(path, tuple(sections), seed=seed)
