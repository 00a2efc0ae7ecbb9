"""`mqc show`."""

from pathlib import Path

import click

import mqc_cirq
from mqc_cirq.cli import options
from mqc_cirq.errors import InputError
from mqc_cirq.files.output import write_text


@click.command("show")
@click.argument("file")
@options.plot_option
@click.option("--csv", metavar="FILE", help="Save its main table.")
@options.json_option
def command(file: str, plot: str | None, csv: str | None, as_json: bool) -> None:
    """Print, draw or tabulate a result that --json printed or `save` wrote."""
    result = mqc_cirq.load(file)
    if csv is not None and Path(csv).exists() and Path(csv).samefile(file):
        raise InputError("--csv names the result itself; name another file")
    options.show(result, as_json, plot)
    if csv is not None:
        write_text(csv, result.to_csv())
