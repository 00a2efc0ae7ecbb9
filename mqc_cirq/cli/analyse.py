"""`mqc analyse`."""

import click

from mqc_cirq.cli.options import json_option, show


@click.command("analyse")
@click.argument("folder", metavar="DIR")
@click.argument("files", metavar="RESULTS...", nargs=-1, required=True)
@json_option
def command(folder: str, files: tuple[str, ...], as_json: bool) -> None:
    """Analyse saved cirq.Results of a compiled folder."""
    from mqc_cirq.hardware.analysis.analyse import analyse_results
    from mqc_cirq.hardware.experiment import load_experiment
    from mqc_cirq.hardware.run.sampling import load_results

    show(analyse_results(load_experiment(folder), map(load_results, files)), as_json)
