"""`mqc plan`."""

import click

from mqc_cirq.cli import options
from mqc_cirq.schedule.plan import Schedule


@click.command("plan")
@options.with_schedule
@options.plot_option
@options.json_option
def command(schedule: Schedule, plot: str | None, as_json: bool) -> None:
    """Resolve every step, with no circuit simulation."""
    options.show(schedule, as_json, plot)
