"""`mqc analyse`."""

import click

import mqc_cirq
from mqc_cirq.cli import options


@click.command("analyse")
@click.argument("folder", metavar="DIR")
@click.argument("files", metavar="RESULTS...", nargs=-1, required=True)
@options.plot_option
@options.json_option
def command(folder: str, files: tuple[str, ...], plot: str | None, as_json: bool) -> None:
    """Analyse saved cirq.Results of a compiled folder."""
    experiment, results = mqc_cirq.load_experiment(folder), map(mqc_cirq.load_results, files)
    options.show(mqc_cirq.analyse_results(experiment, results), as_json, plot)
