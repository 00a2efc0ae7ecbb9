"""`mqc circuit`."""

from typing import Any

import click

import mqc_cirq
from mqc_cirq.cli import options
from mqc_cirq.schedule.plan import Schedule


@click.command("circuit")
@options.with_calibrated_schedule
@click.option("--step", type=int, required=True, help="Counted from 1.")
@click.option("--out", required=True, metavar="FILE", help="Where to write Cirq JSON.")
@options.oracle_options
@click.option(
    "--gates",
    default="controlled",
    help="controlled (default), or toffoli for the circuit that `mqc resources` counts.",
)
@options.json_option
def command(schedule: Schedule, as_json: bool, **settings: Any) -> None:
    """Export one attempt's symbolic circuit."""
    options.show(mqc_cirq.export_circuit(schedule, **settings), as_json)
