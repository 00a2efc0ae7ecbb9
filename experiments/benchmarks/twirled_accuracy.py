"""How far `twirled` is from `fused`, for steps and whole passes with up to three errors."""

import itertools
from functools import partial

import click
import networkx
import numpy as np

import mqc_cirq as mqc
from mqc_cirq.engines.registry import make_simulator
from mqc_cirq.results.display import Table
from mqc_cirq.schedule.plan import grover_schedule

CHANNELS = ("depolarizing", "amplitude_damping", "phase_damping", "bit_flip")
RASTRIGIN = "20 + x^2 + y^2 - 10*cos(2*pi*x) - 10*cos(2*pi*y)"
PROBLEMS = {
    **{name: mqc.builtin_problem(name) for name in ("price", "damavandi", "griewank")},
    "Rastrigin": mqc.Problem.from_expression(RASTRIGIN, ["x=-5:5:41", "y=-5:5:41"]),
    "Max-Cut": mqc.Problem.from_graph(networkx.gnp_random_graph(12, 0.5, seed=1)),
    "a slope": mqc.Problem.from_expression("n", ["n=0:4095"]),
}


def difference(
    schedule: mqc.Schedule, step: int | None, noise: str, errors: float, effort: float
) -> list[float]:
    """Of the figures of a step or else a pass, the worst difference and its standard error."""
    steps = [schedule.step(step)] if step else schedule.steps
    per_p = make_simulator("twirled", schedule.sets, noise.format(1e-9)).expected_errors(steps)
    noise, tallies = noise.format(min(1e-9 * errors / (per_p or 1), 0.5)), []
    rng = np.random.default_rng(int(effort))
    count = int(effort * np.clip(2 ** (27 - schedule.qubits), 400, 8000))
    for engine in ("twirled", "fused"):
        simulator = make_simulator(engine, schedule.sets, noise)
        tallies.append(
            simulator.decay(steps[0], count, rng)
            if step
            else simulator.chain(steps, schedule.options.attempts, count // 2, rng)
        )
    names = ("decay", "true_decay") if step else ("success", "heralded")
    pairs = [[tally.probability(name) for tally in tallies] for name in names]
    found = [[ours.value - truth.value, truth.stderr] for ours, truth in pairs]
    return max(found, key=lambda each: abs(each[0]) - 2 * each[1])


def worst(problem: mqc.Problem, of_steps: bool, effort: float, on: str = "") -> list[str]:
    plans = {pulse: mqc.plan(problem, pulse=pulse) for pulse in ("flat", "shaped")}
    plans |= {} if of_steps else {"Grover": grover_schedule(plans["flat"])}
    last, found = len(plans["flat"].steps), {}
    channels = CHANNELS if problem.grid.qubits < 15 and effort >= 1 else CHANNELS[:2]
    for kind, channel in itertools.product(plans, channels):
        for step, errors in itertools.product((2, last) if of_steps else [None], (1, 3)):
            case = ", ".join([kind, *[f"step {step}"] * of_steps, channel, f"{errors} errors"])
            found[case] = partial(difference, plans[kind], step, channel + ":p={}" + on, errors)
    first = {case: measure(effort) for case, measure in found.items()}
    case = max(first, key=lambda case: abs(first[case][0]) - 2 * first[case][1])
    off, error = found[case](8 * effort)  # afresh, since the worst of many is partly bad luck
    return [f"{off:+.3f} ± {error:.3f}", case]


def row(name: str, problem: mqc.Problem, effort: float = 1, on: str = "") -> list[str]:
    return [name, *worst(problem, True, effort, on), *worst(problem, False, effort, on)]


@click.command(help=__doc__)
@click.option("--tiny", is_flag=True, help="Run at a size that takes seconds.")
@click.argument("names", nargs=-1, type=click.Choice(PROBLEMS))
def main(tiny: bool, names: tuple[str, ...]) -> None:
    rows = []
    for name in names or (["price"] if tiny else PROBLEMS):
        if tiny:
            rows.append(row(name, PROBLEMS[name].resized(8), effort=0.001))
            continue
        rows.append(row(name, PROBLEMS[name]))
        if name == "a slope":  # errors that all fall on one qubit undo each other
            for on in (1, 12):
                rows.append(
                    row(f"{name}, noise on qubit {on} alone", PROBLEMS[name], on=f",on={on}")
                )
    print(Table(["problem", "worst step", "where", "worst pass", "where"], rows).render("github"))


if __name__ == "__main__":
    main()
