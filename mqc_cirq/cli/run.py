"""`mqc run`."""

from typing import Any

import click

import mqc_cirq
from mqc_cirq.cli import options
from mqc_cirq.cli.options.experiment import checkpoint_option
from mqc_cirq.errors import InputError, quoted


@click.command("run")
@click.argument("folder", metavar="DIR")
@click.option("--shots", default=1000, show_default=True, help="At each setting and fold.")
@click.option("--sweep", multiple=True, metavar="SYMBOL=LO:HI:POINTS", help="Vary it.")
@click.option("--fold", metavar="1,3,5", help="Repeat each two-qubit gate, and extrapolate.")
@click.option("--twirl", type=int, metavar="K", help="Share the shots among K random gauges.")
@click.option("--engine", help="density or qsim. Default: the cheaper.")
@options.calibration_option
@checkpoint_option
@options.seed_option
@options.plot_option
@options.json_option
def command(
    folder: str,
    fold: str | None,
    calibration: str | None,
    plot: str | None,
    as_json: bool,
    **settings: Any,
) -> None:
    """Run a compiled folder on its device's virtual machine."""
    experiment = mqc_cirq.load_experiment(folder)
    if calibration is not None:
        experiment = mqc_cirq.load_calibration(calibration).apply(experiment)
    results = mqc_cirq.run_experiment(experiment, fold=_folds(fold), **settings)
    path = mqc_cirq.save_results(results, folder)
    click.echo(f"Saved the shots as {path}", err=True)
    options.show(mqc_cirq.analyse_results(experiment, results), as_json, plot)


def _folds(text: str | None) -> list[int] | None:
    try:
        return None if text is None else [int(part) for part in text.split(",")]
    except ValueError:
        raise InputError(f"cannot read --fold {quoted(text)}; write odd numbers: 1,3,5") from None
