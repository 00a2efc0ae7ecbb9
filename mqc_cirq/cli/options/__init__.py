"""Options and output that the commands share."""

import contextlib
import functools
import json
import sys
from collections.abc import Callable
from typing import Any, TypeVar

import click
from click.core import ParameterSource

import mqc_cirq
from mqc_cirq.cli.options.decorators import Command, joined
from mqc_cirq.cli.options.problem import with_problem
from mqc_cirq.cli.options.progress import progress_bar
from mqc_cirq.cli.options.schedule import with_schedule_options
from mqc_cirq.errors import InputError, advise
from mqc_cirq.problems.problem import Problem
from mqc_cirq.results.base import PlottedResult, Result
from mqc_cirq.schedule.plan import Schedule, plan

T = TypeVar("T")

json_option = click.option("--json", "as_json", is_flag=True, help="Print one JSON object.")
seed_option = click.option("--seed", type=click.IntRange(0), help="Makes random results repeat.")
noise_option = click.option(
    "--noise", default="none", metavar="SPEC", help="none, a preset, a file or NAME:key=value,..."
)
calibration_option = click.option("--calibration", metavar="FILE", help="From `mqc calibrate`.")
value_bits_option = click.option("--value-bits", type=int, help="The width of the value register.")
oracle_options = joined(
    click.option(
        "--oracle", default="cubes", help="cubes (default), formula, value or arithmetic."
    ),
    value_bits_option,
)


engine_option = click.option(
    "--engine", default="qsim", show_default=True, help="qsim, density, shells, twirled or fused."
)


def with_calibrated_schedule(command: Command) -> Command:
    """`with_schedule`, and --calibration to put measured settings into it."""

    @functools.wraps(command)
    def wrapper(schedule: Schedule, calibration: str | None, **options: Any) -> Any:
        return command(schedule=calibrated(schedule, calibration), **options)

    return with_schedule(calibration_option(wrapper))


def with_schedule(command: Command) -> Command:
    """Give `command` a `schedule` in place of the problem's and the schedule's options.

    --seed seeds the walkers too. A command that draws nothing else is not given it.
    """
    draws = any(each.name == "seed" for each in vars(command).get("__click_params__", ()))

    @functools.wraps(command)
    def wrapper(
        problem: Problem, planning: dict[str, Any], seed: int | None, **options: Any
    ) -> Any:
        schedule = call(plan, problem, seed=seed, **planning)
        if draws:  # so that the one seed in the result repeats it all
            options["seed"] = schedule.options.seed if seed is None else seed
        return command(schedule=schedule, **options)

    return with_problem(with_schedule_options(wrapper if draws else seed_option(wrapper)))


def calibrated(schedule: Schedule, calibration: str | None) -> Schedule:
    """`schedule`, with the measured settings of a calibration file if one is named."""
    return (
        schedule if calibration is None else mqc_cirq.load_calibration(calibration).apply(schedule)
    )


def _checked_plot(context: click.Context, option: click.Parameter, path: str | None) -> str | None:
    if path is not None:
        from mqc_cirq.results.plotting import check_figure_path  # Matplotlib is slow to import

        check_figure_path(path)
    return path


plot_option = click.option(
    "--plot", metavar="FILE", callback=_checked_plot, help="Save a picture as .png, .pdf or .svg."
)


def show(result: Result, as_json: bool, plot: str | None = None) -> None:
    """Print `result`, and save its picture if a file is named."""
    if plot is not None and not isinstance(result, PlottedResult):
        raise InputError(f"a {type(result).__name__} has no picture; drop --plot")
    click.echo(text := result.to_json() if as_json else str(result))
    for warning in json.loads(text).get("warnings", ()) if as_json else ():  # or nobody sees them
        advise(warning)
    if plot is not None and isinstance(result, PlottedResult):
        from mqc_cirq.results.plotting import save_figure

        save_figure(result.plot(), plot)
        click.echo(f"Saved the plot as {plot}", err=True)


def given(settings: dict[str, Any]) -> dict[str, Any]:
    """The options that have a value from the user. The rest are left to the function's defaults."""
    source, default = click.get_current_context().get_parameter_source, ParameterSource.DEFAULT
    return {
        k: x for k, x in settings.items() if source(k) != default or (k == "seed" and x is not None)
    }


def call(function: Callable[..., T], *arguments: Any, **settings: Any) -> T:
    """Call a long function, with a progress bar. A user's own prints must not break --json."""
    with progress_bar() as progress, contextlib.redirect_stdout(sys.stderr):
        return function(*arguments, progress=progress, **settings)
