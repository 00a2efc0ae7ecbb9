"""`mqc plan`."""

import click

from mqc_cirq.cli.options import json_option, show, with_schedule
from mqc_cirq.schedule.plan import Schedule


@click.command("plan")
@with_schedule
@json_option
def command(schedule: Schedule, as_json: bool) -> None:
    """Resolve every step, with no circuit simulation."""
    show(schedule, as_json)
