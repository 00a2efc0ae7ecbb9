"""`mqc run`."""

from typing import Any

import click

from mqc_cirq.cli.options import json_option, seed_option, show
from mqc_cirq.errors import InputError, quoted


@click.command("run")
@click.argument("folder", metavar="DIR")
@click.option("--shots", default=1000, show_default=True, help="At each setting and fold.")
@click.option("--sweep", "sweeps", multiple=True, metavar="SYMBOL=LO:HI:POINTS", help="Vary it.")
@click.option("--fold", metavar="1,3,5", help="Repeat each two-qubit gate, and extrapolate.")
@click.option("--twirl", type=int, metavar="K", help="Share the shots among K random gauges.")
@click.option("--engine", help="density or qsim. Default: the cheaper.")
@seed_option
@json_option
def command(
    folder: str, sweeps: tuple[str, ...], fold: str | None, as_json: bool, **settings: Any
) -> None:
    """Run a compiled folder on its device's virtual machine."""
    from mqc_cirq.hardware.analysis.analyse import analyse_results
    from mqc_cirq.hardware.experiment import load_experiment
    from mqc_cirq.hardware.run.sampling import run_experiment, save_results

    experiment = load_experiment(folder)
    results = run_experiment(experiment, sweep=sweeps, fold=_folds(fold), **settings)
    path = save_results(results, folder)
    show(analyse_results(experiment, results), as_json)
    click.echo(f"Saved the shots as {path}", err=True)


def _folds(text: str | None) -> list[int] | None:
    try:
        return None if text is None else [int(part) for part in text.split(",")]
    except ValueError:
        raise InputError(f"cannot read --fold {quoted(text)}; write odd numbers: 1,3,5") from None
