"""`mqc solve`."""

from typing import Any

import click

import mqc_cirq
from mqc_cirq.cli import options
from mqc_cirq.cli.options.problem import with_problem
from mqc_cirq.cli.options.schedule import with_schedule_options
from mqc_cirq.errors import InputError
from mqc_cirq.problems.problem import Problem
from mqc_cirq.schedule.plan import plan

_BLIND_OPTIONS = ("pulse", "tolerance", "engine", "noise", "seed", "budget", "direct", "refine")


@click.command("solve")
@with_problem
@with_schedule_options
@options.noise_option
@options.engine_option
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
    problem: Problem, planning: dict[str, Any], blind: bool, as_json: bool, **settings: Any
) -> int:
    """Find the minimum by measuring the simulated register."""
    given = {name: x for name, x in options.given(settings).items() if x != "cubes"}
    result: mqc_cirq.Solution | mqc_cirq.BlindSolution
    if blind:
        if clashing := [name for name in (*planning, *given) if name not in _BLIND_OPTIONS]:
            flag = clashing[0].replace("_", "-")
            raise InputError(f"--blind makes its own plan as it goes; drop --{flag}")
        result = options.call(mqc_cirq.solve_blind, problem, **planning, **given)
    else:
        if given.keys() & {"budget", "direct"}:
            raise InputError("--budget and --direct are for a blind search; add --blind")
        schedule = options.calibrated(plan(problem, **planning), given.pop("calibration", None))
        result = options.call(mqc_cirq.solve, schedule, **given)
    options.show(result, as_json)
    if not result.found:
        click.echo("mqc: the search found nothing; lower the noise or allow more work", err=True)
    return 0 if result.found else 1
