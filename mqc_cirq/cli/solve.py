"""`mqc solve`."""

import contextlib
import sys
from typing import Any

import click

from mqc_cirq.cli import options
from mqc_cirq.errors import InputError
from mqc_cirq.problems.problem import Problem
from mqc_cirq.schedule.plan import plan


@click.command("solve")
@options.with_problem
@options.schedule_options
@options.noise_option
@options.engine_option("qsim")
@click.option("--samples", type=int, help="Points to draw, each by a pass of its own. Default: 1.")
@click.option("--refine", type=int, metavar="ROUNDS", help="Zoom the grid in on the best point.")
@click.option("--max-passes", type=int, help="Passes for a sample before giving up. Default: 30.")
@click.option("--blind", is_flag=True, help="Search without the table of values.")
@click.option("--budget", type=int, help="With --blind, the most calls to spend.")
@options.calibration_option
@options.oracle_options
@options.seed_option
@options.json_option
def command(
    problem: Problem,
    noise: str,
    engine: str,
    seed: int | None,
    blind: bool,
    budget: int | None,
    as_json: bool,
    **settings: Any,
) -> int:
    """Find the minimum by measuring the simulated register."""
    from mqc_cirq.search.solve import solve
    from mqc_cirq.studies.decay import simulable

    planning = options.take_schedule_options(settings)
    given = {name: value for name, value in settings.items() if value not in (None, "cubes")}
    common: dict[str, Any] = {"engine": engine, "noise": simulable(noise), "seed": seed}
    if blind and (clashing := [*planning, *given]):
        flag = clashing[0].replace("_", "-")
        raise InputError(f"--blind makes its own plan as it goes; drop --{flag}")
    if budget is not None and not blind:
        raise InputError("--budget limits a blind search; add --blind or use --max-passes")
    # Refining calls a user's function again, and its prints must not break --json.
    with options.progress_bar() as progress, contextlib.redirect_stdout(sys.stderr):
        result: Any
        if blind:
            from mqc_cirq.search.blind import solve_blind

            result = solve_blind(problem, budget=budget, progress=progress, **common)
        else:
            schedule = options.calibrated(plan(problem, **planning), given.pop("calibration", None))
            result = solve(schedule, progress=progress, **common, **given)
    options.show(result, as_json)
    if not result.found:
        click.echo("mqc: the search found nothing; lower the noise or allow more work", err=True)
    return 0 if result.found else 1
