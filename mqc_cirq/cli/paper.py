"""`mqc paper`."""

from typing import Any

import click

import mqc_cirq
from mqc_cirq.cli import options


@click.command("paper")
@click.option("--out", required=True, metavar="DIR", help="The folder for the report.")
@click.option("--seeds", default=50, show_default=True, help="Runs of each classical optimiser.")
@options.seed_option
@options.json_option
def command(as_json: bool, **settings: Any) -> None:
    """Check the paper's figures, tables and claims, in one HTML report."""
    options.show(options.call(mqc_cirq.reproduce_paper, **options.given(settings)), as_json)
