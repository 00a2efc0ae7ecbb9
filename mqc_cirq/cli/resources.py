"""`mqc resources`."""

from typing import Any

import click

import mqc_cirq
from mqc_cirq.cli import options
from mqc_cirq.schedule.plan import Schedule


@click.command("resources")
@options.with_schedule
@click.option("--oracle", help="formula, cubes, value or arithmetic. Default: each.")
@options.value_bits_option
@options.json_option
def command(schedule: Schedule, as_json: bool, **settings: Any) -> None:
    """Count the qubits and gates of a slice, a step and a pass."""
    options.show(mqc_cirq.resources(schedule, **settings), as_json)
