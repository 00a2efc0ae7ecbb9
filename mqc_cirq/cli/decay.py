"""`mqc decay`."""

from typing import Any

import click

from mqc_cirq.cli import options
from mqc_cirq.schedule.plan import Schedule


@click.command("decay")
@options.with_schedule
@click.option("--step", type=int, required=True, help="Counted from 1.")
@options.noise_option
@click.option(
    "--sweep",
    multiple=True,
    metavar="KEY=LO:HI:POINTS[:log]",
    help="Vary omega, alpha, coupling, tau, slices or a key of the noise. Twice gives a map.",
)
@click.option("--trajectories", type=int, help="For each point. Default: 500.")
@click.option("--plot", metavar="FILE", help="Save the curve or map as .png, .pdf or .svg.")
@options.engine_option("qsim")
@options.calibration_option
@options.oracle_options
@options.seed_option
@options.json_option
def command(
    schedule: Schedule, plot: str | None, calibration: str | None, as_json: bool, **settings: Any
) -> None:
    """One step's decay and fidelity, against its settings and noise."""
    from mqc_cirq.simulation.decay import decay

    if plot:
        from mqc_cirq.results.plotting import check_figure_path, save_figure

        check_figure_path(plot)
    given = {name: value for name, value in settings.items() if value is not None}
    with options.progress_bar() as progress:
        curve = decay(options.calibrated(schedule, calibration), progress=progress, **given)
    options.show(curve, as_json)
    if plot:
        save_figure(curve.plot(), plot)
        click.echo(f"Saved the plot as {plot}", err=True)
