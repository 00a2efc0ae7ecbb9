"""Run and report the studies behind docs/findings.md, and pick out a figure from each."""

import shutil
import tomllib
from pathlib import Path

import click

import mqc_cirq as mqc

STUDIES, OUT = Path(__file__).parents[1] / "studies", Path("out")
FIGURES = {
    "channels": "curves_1",
    "probe_or_register": "curves_1",
    "grid_size": "budget_1",
    "paper_probe_noise": "heat_map_3",
    "price_on_qsim": "curves_1",
    "best_coupling": "curves_2",
    "size_error": "curves_1",
}


def run(study: mqc.Study | Path, name: str, figure: str, workers: int | None = None) -> None:
    db, folder = OUT / f"{name}.sqlite", OUT / name
    print(mqc.run_study(study, db, workers=workers), flush=True)
    mqc.report_study(db, folder)
    shutil.copy(folder / f"{figure}.png", OUT / f"study_{name}.png")


@click.command(help=__doc__)
@click.option("--tiny", is_flag=True, help="Run at a size that takes seconds.")
def main(tiny: bool) -> None:
    if tiny:
        settings = tomllib.loads((STUDIES / "price_on_qsim.toml").read_text("utf-8"))
        settings |= {"problem": {"name": "price", "points": 4}, "steps": 1, "trajectories": 10}
        run(mqc.Study(**settings), "tiny", FIGURES["price_on_qsim"], workers=1)
    else:
        for name, figure in FIGURES.items():
            run(STUDIES / f"{name}.toml", name, figure)


if __name__ == "__main__":
    main()
