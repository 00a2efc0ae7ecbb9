"""Options and output that the commands share."""

import contextlib
import functools
import json
import sys
from collections.abc import Callable, Iterator
from dataclasses import fields
from typing import Any

import click

from mqc_cirq.display import Progress, Report, no_progress
from mqc_cirq.errors import InputError, quoted
from mqc_cirq.problems.problem import Problem
from mqc_cirq.problems.source import TABLE_OPTIONS, load_problem
from mqc_cirq.schedule.options import ScheduleOptions
from mqc_cirq.schedule.plan import Schedule, plan

Command = Callable[..., Any]
Decorator = Callable[[Command], Command]


def _stacked(*decorators: Decorator) -> Decorator:
    return lambda command: functools.reduce(lambda f, add: add(f), reversed(decorators), command)


json_option = click.option("--json", "as_json", is_flag=True, help="Print one JSON object.")
seed_option = click.option("--seed", type=click.IntRange(0), help="Makes random results repeat.")
noise_option = click.option(
    "--noise", default="none", metavar="SPEC", help="none, a preset, a file or NAME:key=value,..."
)
calibration_option = click.option("--calibration", metavar="FILE", help="From `mqc calibrate`.")
value_bits_option = click.option("--value-bits", type=int, help="The width of the value register.")
oracle_options = _stacked(
    click.option("--oracle", default="cubes", help="cubes (default), value or arithmetic."),
    value_bits_option,
)


def engine_option(default: str) -> Decorator:
    text = "qsim, density, shells or fused."
    return click.option("--engine", default=default, show_default=True, help=text)


_problem_options = _stacked(
    click.argument("name", metavar="[damavandi|griewank|price]", required=False),
    click.option("--expr", help="A formula, such as '(x-1)^2 + sin(y)'."),
    click.option("--function", metavar="MODULE:NAME", help="A Python callable."),
    click.option("--var", "variables", multiple=True, metavar="NAME=LO:HI:POINTS"),
    click.option("--table", metavar="FILE", help="A column for each variable, the value last."),
    click.option("--missing", help="A table's missing points: error (default) or outside."),
    click.option("--encoding", help="A table's text encoding."),
    click.option("--delimiter", help="A table's column separator."),
    click.option("--decimal", help="A table's decimal mark."),
    click.option("--sheet", help="A workbook's sheet."),
)
_schedule_options = _stacked(
    click.option("--thresholds", metavar="A,B,...", help="Decreasing. Default: from the values."),
    click.option("--ties", help="include (F ≤ d) or exclude (F < d)."),
    click.option("--weights", help="balanced (default) or paper."),
    click.option("--omega", type=float, help="Fix ω and solve for α."),
    click.option("--coupling", type=float, help="Fix c. Default: a fifth of each gap."),
    click.option("--slice-time", type=float, help="Fix τ."),
    click.option("--slices", type=int, help="Fix the slices in an attempt."),
    click.option("--ratio", type=float, help="Choose thresholds that shrink sets this much."),
    click.option("--attempts", type=int, help="Tries at a step before restarting. Default: 4."),
)


def with_problem(command: Command) -> Command:
    """Give `command` a `problem`, and as `planning` the schedule's options that were given."""

    @functools.wraps(command)
    def wrapper(**options: Any) -> Any:
        planning = _take_schedule_options(options)
        names = "name", "expr", "function", "table", "variables", *TABLE_OPTIONS
        source = {name: options.pop(name) for name in names}
        if options.get("counts") and not source["table"]:  # then they describe that file
            source |= dict.fromkeys(TABLE_OPTIONS)
        problem = load_problem(**source)
        return command(problem=problem, planning=planning, **options)

    return _problem_options(_schedule_options(wrapper))


def with_schedule(command: Command) -> Command:
    """Give `command` a `schedule` in place of the problem's and the schedule's options."""

    @functools.wraps(command)
    def wrapper(problem: Problem, planning: dict[str, Any], **options: Any) -> Any:
        return command(schedule=plan(problem, **planning), **options)

    return with_problem(wrapper)


def _take_schedule_options(options: dict[str, Any]) -> dict[str, Any]:
    """Remove the schedule's options, and return those that were given as `plan` takes them."""
    names = [field.name for field in fields(ScheduleOptions)]
    given = {name: value for name in names if (value := options.pop(name)) is not None}
    if "thresholds" in given:
        given["thresholds"] = _numbers(given["thresholds"])
    return given


def calibrated(schedule: Schedule, calibration: str | None) -> Schedule:
    """`schedule`, with the measured settings of a calibration file if one is named."""
    if calibration is None:
        return schedule
    from mqc_cirq.calibration.chain import load_calibration

    return load_calibration(calibration).apply(schedule)


def _numbers(text: str) -> list[float]:
    try:
        return [float(part) for part in text.replace("−", "-").split(",")]
    except ValueError:
        raise InputError(f"cannot read the thresholds {quoted(text)}; write A,B,...") from None


def show(report: Report, as_json: bool) -> None:
    echo(json.dumps(report.to_dict()) if as_json else str(report))


def echo(text: str) -> None:
    """Print, whatever the terminal's encoding."""
    encoding = sys.stdout.encoding or "utf-8"
    click.echo(text.encode(encoding, "backslashreplace").decode(encoding))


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
