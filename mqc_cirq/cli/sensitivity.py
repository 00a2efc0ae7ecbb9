"""`mqc sensitivity`."""

from typing import Any

import click

import mqc_cirq
from mqc_cirq.cli import options
from mqc_cirq.cli.options.experiment import with_schedule_or_experiment


@click.command("sensitivity")
@with_schedule_or_experiment
@options.calibration_option
@click.option("--noise", metavar="SPEC", help="A preset, a file or NAME:key=value,...")
@click.option("--step", type=int, help="Counted from 1. Default: a pass, with one attempt a step.")
@options.plot_option
@options.json_option
def command(
    schedule: Any, calibration: str | None, plot: str | None, as_json: bool, **settings: Any
) -> None:
    """Which noise, on which qubit and in which step, costs most."""
    schedule = options.calibrated(schedule, calibration)
    options.show(
        options.call(mqc_cirq.sensitivity, schedule, **options.given(settings)), as_json, plot
    )
