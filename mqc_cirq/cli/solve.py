"""`mqc solve`."""

import contextlib
import sys
from typing import Any

import click

from mqc_cirq.cli import options
from mqc_cirq.schedule.plan import Schedule


@click.command("solve")
@options.with_schedule
@options.noise_option
@options.engine_option("qsim")
@click.option("--samples", type=int, help="Points to draw, each by a pass of its own. Default: 1.")
@click.option("--refine", type=int, metavar="ROUNDS", help="Zoom the grid in on the best point.")
@click.option("--max-passes", type=int, help="Passes for a sample before giving up. Default: 30.")
@options.calibration_option
@options.oracle_options
@options.seed_option
@options.json_option
def command(
    schedule: Schedule, noise: str, calibration: str | None, as_json: bool, **settings: Any
) -> int:
    """Find the minimum by measuring the simulated register."""
    from mqc_cirq.hardware.simulable import simulable
    from mqc_cirq.search.solve import solve

    given = {name: value for name, value in settings.items() if value is not None}
    schedule = options.calibrated(schedule, calibration)
    # Refining calls a user's function again, and its prints must not break --json.
    with options.progress_bar() as progress, contextlib.redirect_stdout(sys.stderr):
        result = solve(schedule, noise=simulable(noise), progress=progress, **given)
    options.show(result, as_json)
    if not result.found:
        click.echo("mqc: the search found nothing; lower the noise or allow more work", err=True)
    return 0 if result.found else 1
