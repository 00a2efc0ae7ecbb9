"""`mqc calibrate`."""

from collections.abc import Iterable
from typing import Any

import click

import mqc_cirq
from mqc_cirq.cli import options
from mqc_cirq.cli.options.experiment import (
    checkpoint_option,
    with_schedule_or_experiment,
)
from mqc_cirq.cli.options.problem import TableFile
from mqc_cirq.errors import InputError
from mqc_cirq.schedule.plan import Schedule

# Scripts written for release 0.1 may give these with --counts, so they are not refused.
_IDLE_WITH_COUNTS = ("shots", "engine", "seed")


@click.command("calibrate")
@with_schedule_or_experiment
@click.option("--step", type=int, help="Counted from 1. Default: the whole chain.")
@click.option("--tune", is_flag=True, help="Go on to the settings that work best, and try them.")
@click.option("--shots", type=int, default=300, show_default=True, help="At each setting.")
@click.option("--max-shots", type=int, help="The most that --tune may spend in all.")
@click.option(
    "--precision",
    type=(float, float),
    metavar="ENERGY OVERLAP",
    help="Choose settings adaptively until these standard errors are reached.",
)
@click.option("--prepared", is_flag=True, help="The earlier steps run before each attempt.")
@click.option("--counts", type=TableFile, metavar="FILE", help="Fit these counts, and run nothing.")
@click.option("--save-counts", metavar="FILE", help="Save one step's counts as CSV.")
@click.option("--out", metavar="FILE", help="Save the result, for --calibration.")
@options.plot_option
@options.noise_option
@click.option("--engine", help="shells (default), twirled, fused, density or qsim.")
@click.option("--device", help="Run on the virtual willow_pink, rainbow or weber.")
@options.oracle_options
@checkpoint_option
@options.seed_option
@options.json_option
def command(
    schedule: Any,
    step: int | None,
    counts: TableFile | None,
    save_counts: str | None,
    out: str | None,
    plot: str | None,
    as_json: bool,
    **settings: Any,
) -> None:
    """Resolve ω and α from counts, and name or mend coherent errors."""
    from mqc_cirq.calibration.collect import collect
    from mqc_cirq.calibration.scans.counts import save_counts as write_counts

    given = options.given(settings)
    if not isinstance(schedule, Schedule) and (step is not None or counts or save_counts):
        raise InputError("an --experiment is tuned whole; drop --step, --counts and --save-counts")
    if counts:
        _require_nothing_to_run(given)
    if given.keys() & {"tune", "max_shots"}:
        if save_counts or step is not None:
            single = "--step" if not save_counts else "--step and --save-counts"
            raise InputError(f"--tune and --max-shots are for the whole chain; drop {single}")
    elif step is None and (counts or save_counts):
        raise InputError("--counts and --save-counts are for one step; add --step")
    result: Any
    if step is None:
        result = options.call(mqc_cirq.calibrate_chain, schedule, **given)
    elif counts:
        read = mqc_cirq.read_counts(counts.path, schedule, step, **counts.dialect)
        result = mqc_cirq.fit_counts(schedule, step, read, prepared=settings["prepared"])
        if idle := given.keys() & _IDLE_WITH_COUNTS:
            click.echo(f"mqc: --counts runs nothing, so {_flags(idle)} had no effect", err=True)
    else:
        result = options.call(mqc_cirq.calibrate, schedule, step, **given)
    options.show(result, as_json, plot)
    if out:
        whole = (
            result
            if step is None
            else collect(schedule, [result], seed=result.seed, **result._about)
        )
        whole.save(out)
    if save_counts:
        write_counts(result.fit.counts, save_counts)


def _require_nothing_to_run(given: dict[str, Any]) -> None:
    names = given.keys() - {"prepared", *_IDLE_WITH_COUNTS}
    if unused := [name for name in names if given[name] != "none"]:
        raise InputError(f"--counts runs nothing; drop {_flags(unused)}")


def _flags(names: Iterable[str]) -> str:
    *others, last = (f"--{name.replace('_', '-')}" for name in sorted(names))
    return f"{', '.join(others)} and {last}" if others else last
