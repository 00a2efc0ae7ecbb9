"""`mqc plan`."""

import click

from mqc_cirq.cli.options import json_option, show, with_schedule
from mqc_cirq.schedule.plan import Schedule


@click.command("plan")
@with_schedule
@click.option("--plot", metavar="FILE", help="Draw the pulses and the probe: .png, .pdf or .svg.")
@json_option
def command(schedule: Schedule, plot: str | None, as_json: bool) -> None:
    """Resolve every step, with no circuit simulation."""
    if plot is not None:
        from mqc_cirq.results.plotting import save_figure

        save_figure(schedule.plot(), plot)
        click.echo(f"Saved the plot as {plot}", err=True)
    show(schedule, as_json)
