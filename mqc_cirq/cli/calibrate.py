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
@click.option("--prepared", is_flag=True, help="Run the earlier steps before each attempt.")
@click.option("--counts", metavar="FILE", help="Fit these counts, and simulate nothing.")
@click.option("--save-counts", metavar="FILE", help="Save one step's counts as CSV.")
@click.option("--out", metavar="FILE", help="Save the result, for --calibration.")
@click.option("--plot", metavar="FILE", help="Save one step's scans as .png, .pdf or .svg.")
@options.noise_option
@options.engine_option("shells")
@options.seed_option
@options.json_option
def command(
    schedule: Schedule,
    step: int | None,
    counts: str | None,
    save_counts: str | None,
    out: str | None,
    plot: str | None,
    as_json: bool,
    **settings: Any,
) -> None:
    """Resolve ω, α and the time from measurements."""
    from mqc_cirq.calibration import counts as count_files
    from mqc_cirq.calibration.calibrate import calibrate, calibrate_chain, collect, fit_counts
    from mqc_cirq.plotting import check_figure_path, save_figure

    if step is None and (plot or counts or save_counts):
        raise InputError("--plot, --counts and --save-counts are for one step; add --step")
    if counts and (settings["noise"] != "none" or settings["precision"] or settings["prepared"]):
        raise InputError("--counts simulates nothing; drop --noise, --precision and --prepared")
    if plot:
        check_figure_path(plot)
    if step is None:
        with options.progress_bar() as progress:
            chain = calibrate_chain(schedule, progress=progress, **settings)
        options.show(chain, as_json)
    else:
        if counts:
            given = click.get_current_context().params
            reading = {name: given[name] for name in ("encoding", "delimiter", "decimal", "sheet")}
            result = fit_counts(
                schedule, step, count_files.read_counts(counts, schedule, step, **reading)
            )
        else:
            with options.progress_bar() as progress:
                result = calibrate(schedule, step, progress=progress, **settings)
        options.show(result, as_json)
        chain = collect(schedule, [result])
        if save_counts:
            count_files.save_counts(result.fit.counts, save_counts)
        if plot:
            save_figure(result.plot(), plot)
    if out:
        chain.save(out)
