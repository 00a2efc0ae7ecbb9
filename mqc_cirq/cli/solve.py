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
@options.with_planning
@options.noise_option
@options.engine_option("qsim")
@click.option("--samples", type=int, help="Points to draw, each by a pass of its own. Default: 1.")
@click.option("--refine", type=int, metavar="ROUNDS", help="Zoom the grid in on the best point.")
@click.option("--max-passes", type=int, help="Passes for a sample before giving up. Default: 30.")
@click.option("--blind", is_flag=True, help="Search without the table of values.")
@click.option("--budget", type=int, help="With --blind, the most calls to spend.")
@click.option("--direct", is_flag=True, help="With --blind, reach each level in one step.")
@options.calibration_option
@options.oracle_options
@options.seed_option
@options.json_option
def command(
    problem: Problem,
    planning: dict[str, Any],
    noise: str,
    engine: str,
    seed: int | None,
    blind: bool,
    budget: int | None,
    direct: bool,
    as_json: bool,
    **settings: Any,
) -> int:
    """Find the minimum by measuring the simulated register."""
    given = {name: value for name, value in settings.items() if value not in (None, "cubes")}
    clashing = [name for name in (*planning, *given) if name not in ("pulse", "tolerance")]
    if blind and clashing:
        flag = clashing[0].replace("_", "-")
        raise InputError(f"--blind makes its own plan as it goes; drop --{flag}")
    if not blind and (budget is not None or direct):
        raise InputError("--budget and --direct are for a blind search; add --blind")
    from mqc_cirq.search.blind import solve_blind
    from mqc_cirq.search.blind_solution import BlindSolution
    from mqc_cirq.search.solution import Solution
    from mqc_cirq.search.solve import solve

    result: Solution | BlindSolution
    # Refining calls a user's function again, and its prints must not break --json.
    with options.progress_bar() as progress, contextlib.redirect_stdout(sys.stderr):
        given |= {"engine": engine, "noise": noise, "seed": seed, "progress": progress}
        if blind:
            result = solve_blind(problem, budget=budget, direct=direct, **planning, **given)
        else:
            schedule = options.calibrated(plan(problem, **planning), given.pop("calibration", None))
            result = solve(schedule, **given)
    options.show(result, as_json)
    if not result.found:
        click.echo("mqc: the search found nothing; lower the noise or allow more work", err=True)
    return 0 if result.found else 1
