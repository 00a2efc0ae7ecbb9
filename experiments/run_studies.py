"""Run and report every study in experiments/studies, and copy the manual's figures."""

import shutil
from pathlib import Path

from mqc_cirq.studies.report.page import report_study
from mqc_cirq.studies.run.runner import run_study

ROOT = Path(__file__).parents[1]
FIGURES = {
    "channels": "curves_1",
    "probe_or_register": "curves_1",
    "grid_size": "budget_1",
    "paper_probe_noise": "heat_map_3",
    "price_on_qsim": "curves_1",
    "best_coupling": "curves_2",
    "size_error": "curves_1",
}

for name, figure in FIGURES.items():
    db, folder = ROOT / f"out/{name}.sqlite", ROOT / f"out/{name}"
    print(run_study(ROOT / f"experiments/studies/{name}.toml", db), flush=True)
    report_study(db, folder)
    shutil.copy(folder / f"{figure}.png", ROOT / f"docs/images/study_{name}.png")
