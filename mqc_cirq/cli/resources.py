"""`mqc resources`."""

import click

from mqc_cirq.cli.options import json_option, show, value_bits_option, with_schedule
from mqc_cirq.schedule.plan import Schedule


@click.command("resources")
@with_schedule
@click.option("--oracle", help="cubes, value or arithmetic. Default: all three.")
@value_bits_option
@json_option
def command(schedule: Schedule, oracle: str | None, value_bits: int | None, as_json: bool) -> None:
    """Count the qubits and gates of a slice, a step and a pass."""
    from mqc_cirq.circuits.resources import resources

    show(resources(schedule, oracle=oracle, value_bits=value_bits), as_json)
