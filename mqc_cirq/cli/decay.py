"""`mqc decay`."""

from typing import Any

import click

import mqc_cirq
from mqc_cirq.cli import options
from mqc_cirq.schedule.plan import Schedule


@click.command("decay")
@options.with_calibrated_schedule
@click.option("--step", type=int, required=True, help="Counted from 1.")
@options.noise_option
@click.option(
    "--sweep",
    multiple=True,
    metavar="KEY=LO:HI:POINTS[:log]",
    help="Vary omega, alpha, coupling, tau, slices or a key of the noise. Twice gives a map.",
)
@click.option("--trajectories", type=int, help="For each point. Default: 500.")
@options.plot_option
@options.engine_option
@options.oracle_options
@options.seed_option
@options.json_option
def command(schedule: Schedule, plot: str | None, as_json: bool, **settings: Any) -> None:
    """One step's decay and fidelity, against its settings and noise."""
    options.show(options.call(mqc_cirq.decay, schedule, **options.given(settings)), as_json, plot)
