"""The options that fix parts of a schedule."""

import functools
from dataclasses import fields
from typing import Any

import click

from mqc_cirq.cli.options.decorators import Command, joined
from mqc_cirq.errors import InputError, quoted
from mqc_cirq.schedule.options import ScheduleOptions

_schedule_options = joined(
    click.option(
        "--thresholds", metavar="A,B,...", help="Loosest first. Default: from the values."
    ),
    click.option("--ties", help="include (F ≤ d) or exclude (F < d)."),
    click.option("--weights", help="balanced (default) or paper."),
    click.option("--omega", type=float, help="Fix ω and solve for α."),
    click.option("--coupling", type=float, help="Fix c. Default: a fifth of each gap."),
    click.option("--slice-time", type=float, help="Fix τ."),
    click.option("--slices", type=int, help="Fix the slices in an attempt."),
    click.option("--ratio", type=float, help="Choose thresholds that shrink sets this much."),
    click.option("--attempts", type=int, help="Tries at a step before restarting. Default: 4."),
    click.option("--pulse", help="flat (default), shaped (far shorter) or robust."),
    click.option(
        "--tolerance", type=float, help="For robust: the share a size may be off. Default: 0.25."
    ),
    click.option("--sets", help="table (default), or sampled for a grid too large to tabulate."),
    click.option("--walkers", type=int, help="For sampled sets. Default: 4000."),
    click.option(
        "--size-error",
        type=float,
        metavar="E",
        help="Plan as if each set were 1 + E times its size.",
    ),
)


def with_schedule_options(command: Command) -> Command:
    """Give `command`, as `planning`, the options that were given, as `plan` takes them."""

    @functools.wraps(command)
    def wrapper(**options: Any) -> Any:
        names = [field.name for field in fields(ScheduleOptions) if field.name != "seed"]
        given = {name: value for name in names if (value := options.pop(name)) is not None}
        if "thresholds" in given:
            given["thresholds"] = _numbers(given["thresholds"])
        return command(planning=given, **options)

    return _schedule_options(wrapper)


def _numbers(text: str) -> list[float]:
    try:
        return [float(part) for part in text.replace("−", "-").split(",")]
    except ValueError:
        raise InputError(f"cannot read the thresholds {quoted(text)}; write A,B,...") from None
