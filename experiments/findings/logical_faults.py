"""What a fault in the formula oracle's circuit costs a shaped pass, and the rate that it bears.

With no part named it runs them all, in about 40 minutes of one core.
"""

import math
import statistics
from typing import NamedTuple

import cirq
import click
import networkx
import numpy as np

import mqc_cirq as mqc
from mqc_cirq.engines.registry import make_simulator
from mqc_cirq.results.display import Table
from mqc_cirq.results.plotting import save_figure

MOST_SIMULATED_NODES = 20
FEW_FAULTS = 0.01  # so that nearly every pass with a fault has just one


class Measured(NamedTuple):
    """The share of a pass that one fault loses, and the faults in a pass that halve success."""

    share: mqc.Estimate
    halving: mqc.Estimate


def sites_in(circuit: cirq.AbstractCircuit) -> int:
    """The places for a fault: each qubit of each gate."""
    return sum(
        op.repetitions * sites_in(op.circuit)
        if isinstance(op, cirq.CircuitOperation)
        else len(op.qubits) * (op.gate not in (cirq.I, cirq.ResetChannel()))
        for op in circuit.all_operations()
    )


def sites_in_pass(schedule: mqc.Schedule) -> int:
    steps = range(1, len(schedule.steps) + 1)
    attempts = (mqc.attempt_circuit(schedule, k, oracle="formula", gates="toffoli") for k in steps)
    return sum(map(sites_in, attempts))


def measured(schedule: mqc.Schedule, sites: int, samples: int) -> Measured:
    def loss_rate(faults: float) -> mqc.Estimate:
        """-ln(success ÷ noiseless success), for each fault that is expected."""
        noise = f"depolarizing:p={faults / sites},placement=logical"
        simulator = make_simulator("fused", schedule.sets, noise, "formula")
        rng, attempts = np.random.default_rng(1), schedule.options.attempts
        success = simulator.chain(schedule.steps, attempts, samples, rng).probability("success")
        loss = math.log(schedule.minimizer_probability / success.value)
        return mqc.Estimate.normal(loss / faults, success.stderr / success.value / faults)

    share = loss_rate(FEW_FAULTS)
    # Success is nearly exponential, so one run near the half is enough to place it.
    rate = loss_rate(math.log(2) / share.value)
    faults = math.log(2) / rate.value
    return Measured(share, mqc.Estimate.normal(faults, faults * rate.stderr / rate.value))


def shaped(name: str, tiny: bool) -> mqc.Schedule:
    problem = mqc.builtin_problem(name)
    return mqc.plan(problem.resized(3) if tiny else problem, pulse="shaped")


def functions(tiny: bool) -> None:
    rows: list[list[object]] = []
    for name in ["price"] if tiny else ["price", "damavandi", "griewank"]:
        sites = sites_in_pass(schedule := shaped(name, tiny))
        found = measured(schedule, sites, 20 if tiny else 800)
        rows.append([name, f"{sites:.2g}", *found, f"{found.halving.value / sites:.2g}"])
    show(rows)


def random_cut(nodes: int, seed: int) -> mqc.Schedule:
    problem = mqc.Problem.from_graph(networkx.gnp_random_graph(nodes, 0.5, seed=seed))
    is_small = nodes <= MOST_SIMULATED_NODES
    return mqc.plan(problem, pulse="shaped", sets="table" if is_small else "sampled", seed=1)


def mean_of(estimates: list[mqc.Estimate]) -> mqc.Estimate:
    error = math.hypot(*(each.stderr for each in estimates)) / len(estimates)
    return mqc.Estimate.normal(statistics.mean(each.value for each in estimates), error)


def cuts(tiny: bool) -> None:
    """Means over the graphs, with the median of their sites. Past 20 nodes, it extrapolates."""
    rows = []
    for nodes in [4] if tiny else [10, 12, 14, 16, 18, 20, 50, 60]:
        schedules = [random_cut(nodes, seed) for seed in range(1 if tiny else 3)]
        sites = list(map(sites_in_pass, schedules))
        if is_simulated := nodes <= MOST_SIMULATED_NODES:
            samples = 20 if tiny else 500
            each = [measured(*pair, samples) for pair in zip(schedules, sites, strict=True)]
            found = Measured(*(mean_of(list(column)) for column in zip(*each, strict=True)))
        typical, label = statistics.median(sites), ", extrapolated" * (not is_simulated)
        rate = found.halving.value / typical
        rows.append([f"Max-Cut on {nodes} nodes{label}", f"{typical:.2g}", *found, f"{rate:.2g}"])
    show(rows)


def show(rows: list[list[object]]) -> None:
    headers = ["problem", "sites", "share that a fault loses", "faults that halve", "at p"]
    print(Table(headers, rows).render("github"), end="\n\n", flush=True)


def curve(tiny: bool) -> None:
    schedule = shaped("price", tiny)
    found = mqc.decay(
        schedule,
        len(schedule.steps),
        "depolarizing:placement=logical",
        sweep=f"p=1e-8:3e-5:{2 if tiny else 15}:log",
        engine="fused",
        oracle="formula",
        trajectories=10 if tiny else 400,
        seed=1,
    )
    print(found)
    save_figure(found.plot(), "out/logical_curve.png")


PARTS = {each.__name__: each for each in (functions, cuts, curve)}


@click.command(help=__doc__)
@click.option("--tiny", is_flag=True, help="Run at a size that takes seconds.")
@click.argument("parts", nargs=-1, type=click.Choice(PARTS))
def main(tiny: bool, parts: tuple[str, ...]) -> None:
    for name in parts or PARTS:
        PARTS[name](tiny)


if __name__ == "__main__":
    main()
