"""The noise that halves a pass's chance of success, for random Max-Cut on 10 to 60 bits."""

import math

import click
import networkx
import numpy as np

import mqc_cirq as mqc
from mqc_cirq.engines.registry import make_simulator
from mqc_cirq.results.display import Table
from mqc_cirq.results.plotting import new_figure, save_figure
from mqc_cirq.schedule.options import Pulse
from mqc_cirq.schedule.plan import grover_schedule
from mqc_cirq.sets.finding import Method

MOST_ON_FUSED = 18
PULSES: tuple[Pulse, ...] = ("flat", "shaped")
KINDS = (*PULSES, "Grover")


def schedules(bits: int, seed: int) -> dict[str, mqc.Schedule]:
    problem = mqc.Problem.from_graph(networkx.gnp_random_graph(bits, 0.5, seed=seed))
    sets: Method = "table" if bits <= MOST_ON_FUSED else "sampled"
    plans = {str(pulse): mqc.plan(problem, pulse=pulse, sets=sets, seed=seed) for pulse in PULSES}
    return {**plans, "Grover": grover_schedule(plans["flat"])}


def halving(schedule: mqc.Schedule, engine: str, p: float) -> float:
    """The p that would halve success if it fell exponentially, from a run at `p`."""
    simulator = make_simulator(engine, schedule.sets, f"depolarizing:p={p}")
    rng, attempts = np.random.default_rng(1), schedule.options.attempts
    success = simulator.chain(schedule.steps, attempts, 1500, rng).probability("success").value
    return p * math.log(2) / math.log(schedule.minimizer_probability / success)


def budget(schedule: mqc.Schedule) -> float:
    p = 1 / (schedule.slices * schedule.qubits)
    for _ in range(3):  # success is so nearly exponential that this leaves under 1%
        p = halving(schedule, "twirled", p)
    return p


@click.command(help=__doc__)
@click.option("--tiny", is_flag=True, help="Run at a size that takes seconds.")
def main(tiny: bool) -> None:
    sizes, seeds = ([5], 1) if tiny else ([10, 14, 18, 24, 30, 40, 50, 60], 3)
    on_fused = [bits for bits in sizes if bits <= MOST_ON_FUSED]
    rows, twirled, fused = [], {}, {}
    for bits in sizes:
        graphs = [schedules(bits, seed) for seed in range(seeds)]
        for kind in KINDS:
            plans = [each[kind] for each in graphs]
            budgets = list(map(budget, plans))
            middle = int(np.argsort(budgets)[seeds // 2])
            schedule, p = plans[middle], budgets[middle]
            twirled[kind, bits] = p
            if bits in on_fused:
                fused[kind, bits] = halving(schedule, "fused", p)
            errors = p * schedule.slices * schedule.qubits
            figures = schedule.slices, p, errors, fused.get((kind, bits))
            rows.append([bits, kind, *(x and f"{x:.2g}" for x in figures)])
    headers = ["bits", "search", "slices", "p", "errors a pass", "p on fused"]
    print(Table(headers, rows).render("github"))

    ax = (figure := new_figure()).subplots()
    for kind in KINDS:
        [line] = ax.semilogy(sizes, [twirled[kind, bits] for bits in sizes], ".-", label=kind)
        points = [fused[kind, bits] for bits in on_fused]
        ax.plot(on_fused, points, "o", color=line.get_color(), fillstyle="none", markersize=9)
    ax.plot([], [], "ko", fillstyle="none", markersize=9, label="on fused")
    ax.set(xlabel="nodes, or bits in the register", ylabel="$p$, for each qubit and slice")
    ax.set_title("Depolarising noise that halves success, on twirled")
    ax.legend()
    save_figure(figure, "out/noise_budget.png")


if __name__ == "__main__":
    main()
