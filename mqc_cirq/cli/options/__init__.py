"""Options and output that the commands share."""

import contextlib
import functools
import json
import sys
from collections.abc import Iterator
from typing import Any

import click

from mqc_cirq.cli.options.decorators import Command, Decorator, joined
from mqc_cirq.cli.options.problem import with_problem
from mqc_cirq.cli.options.schedule import with_schedule_options
from mqc_cirq.problems.problem import Problem
from mqc_cirq.progress import Progress, no_progress
from mqc_cirq.results.display import Report
from mqc_cirq.schedule.plan import Schedule, plan

json_option = click.option("--json", "as_json", is_flag=True, help="Print one JSON object.")
seed_option = click.option("--seed", type=click.IntRange(0), help="Makes random results repeat.")
noise_option = click.option(
    "--noise", default="none", metavar="SPEC", help="none, a preset, a file or NAME:key=value,..."
)
calibration_option = click.option("--calibration", metavar="FILE", help="From `mqc calibrate`.")
value_bits_option = click.option("--value-bits", type=int, help="The width of the value register.")
oracle_options = joined(
    click.option("--oracle", default="cubes", help="cubes (default), value or arithmetic."),
    value_bits_option,
)


def engine_option(default: str) -> Decorator:
    text = "qsim, density, shells or fused."
    return click.option("--engine", default=default, show_default=True, help=text)


def with_planning(command: Command) -> Command:
    """Give `command` a `problem`, and as `planning` the schedule's options that were given."""
    return with_problem(with_schedule_options(command))


def with_schedule(command: Command) -> Command:
    """Give `command` a `schedule` in place of the problem's and the schedule's options."""

    @functools.wraps(command)
    def wrapper(problem: Problem, planning: dict[str, Any], **options: Any) -> Any:
        return command(schedule=plan(problem, **planning), **options)

    return with_planning(wrapper)


def calibrated(schedule: Schedule, calibration: str | None) -> Schedule:
    """`schedule`, with the measured settings of a calibration file if one is named."""
    if calibration is None:
        return schedule
    from mqc_cirq.calibration.chain import load_calibration

    return load_calibration(calibration).apply(schedule)


def show(report: Report, as_json: bool) -> None:
    click.echo(json.dumps(report.to_dict()) if as_json else str(report))


@contextlib.contextmanager
def progress_bar() -> Iterator[Progress]:
    """A bar on stderr, if that is a terminal."""
    if not sys.stderr.isatty():
        yield no_progress
        return
    from tqdm import tqdm

    with tqdm(leave=False, delay=0.5) as bar:

        def advance(label: str, done: int, total: int) -> None:
            if (label, total) != (bar.desc, bar.total) or done < bar.n:
                bar.desc = label
                bar.reset(total)
            bar.update(done - bar.n)

        yield advance
