"""`mqc calibrate`."""

from typing import Any

import click

from mqc_cirq.cli import options
from mqc_cirq.errors import InputError
from mqc_cirq.schedule.plan import Schedule


@click.command("calibrate")
@options.with_schedule
@click.option("--step", type=int, help="Counted from 1. Default: the whole chain.")
@click.option("--shots", type=int, default=300, show_default=True, help="At each setting.")
@click.option(
    "--precision",
    type=(float, float),
    metavar="ENERGY OVERLAP",
    help="Choose settings adaptively until these standard errors are reached.",
)
@click.option("--out", metavar="FILE", help="Save the result, for --calibration.")
@click.option("--plot", metavar="FILE", help="Save one step's scans as .png, .pdf or .svg.")
@options.noise_option
@options.engine_option("shells")
@options.seed_option
@options.json_option
def command(
    schedule: Schedule,
    step: int | None,
    out: str | None,
    plot: str | None,
    as_json: bool,
    **settings: Any,
) -> None:
    """Resolve ω, α and the time from simulated measurements."""
    from mqc_cirq.calibration.calibrate import calibrate, calibrate_chain, collect
    from mqc_cirq.plotting import check_figure_path, save_figure

    if plot:
        if step is None:
            raise InputError("--plot shows one step; add --step")
        check_figure_path(plot)
    if step is None:
        with options.progress_bar() as progress:
            chain = calibrate_chain(schedule, progress=progress, **settings)
        options.show(chain, as_json)
    else:
        with options.progress_bar() as progress:
            result = calibrate(schedule, step, progress=progress, **settings)
        options.show(result, as_json)
        chain = collect(schedule, [result])
        if plot:
            save_figure(result.plot(), plot)
    if out:
        chain.save(out)
