"""`mqc sensitivity`."""

import click

from mqc_cirq.cli import options
from mqc_cirq.schedule.plan import Schedule


@click.command("sensitivity")
@options.with_schedule
@click.option(
    "--noise", required=True, metavar="SPEC", help="A preset, a file or NAME:key=value,..."
)
@click.option("--step", type=int, help="Counted from 1. Default: a pass, with one attempt a step.")
@click.option("--plot", metavar="FILE", help="Save the heat map as .png, .pdf or .svg.")
@options.calibration_option
@options.json_option
def command(
    schedule: Schedule,
    noise: str,
    step: int | None,
    plot: str | None,
    calibration: str | None,
    as_json: bool,
) -> None:
    """Which noise, on which qubit and in which step, costs most."""
    from mqc_cirq.simulation.sensitivity.expansion import sensitivity

    if plot:
        from mqc_cirq.results.plotting import (  # Matplotlib is slow to import
            check_figure_path,
            save_figure,
        )

        check_figure_path(plot)
    with options.progress_bar() as progress:
        calibrated = options.calibrated(schedule, calibration)
        found = sensitivity(calibrated, noise, step=step, progress=progress)
    options.show(found, as_json)
    if plot:
        save_figure(found.plot(), plot)
        click.echo(f"Saved the plot as {plot}", err=True)
