"""`mqc sensitivity`."""

from typing import Any

import click

import mqc_cirq
from mqc_cirq.cli import options
from mqc_cirq.schedule.plan import Schedule


@click.command("sensitivity")
@options.with_calibrated_schedule
@click.option(
    "--noise", required=True, metavar="SPEC", help="A preset, a file or NAME:key=value,..."
)
@click.option("--step", type=int, help="Counted from 1. Default: a pass, with one attempt a step.")
@options.plot_option
@options.json_option
def command(schedule: Schedule, plot: str | None, as_json: bool, **settings: Any) -> None:
    """Which noise, on which qubit and in which step, costs most."""
    options.show(
        options.call(mqc_cirq.sensitivity, schedule, **options.given(settings)), as_json, plot
    )
