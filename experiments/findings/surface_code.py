"""What a search costs on a surface code, by Qualtran's model, beside one classical core.

It needs `pip install '.[surface-code]'`, unless only the logical counts are asked for.
The large problems are the files, or else random graphs of 50 and 60 nodes. A QUBO is maximised.
"""

import time
from collections.abc import Callable
from functools import partial

import click
import networkx

import mqc_cirq as mqc
from mqc_cirq.limits import one_thread
from mqc_cirq.results.display import Table
from mqc_cirq.schedule.plan import grover_schedule

PHYSICAL_ERROR, FAILURE, CYCLE_MICROSECONDS = 1e-3, 0.1, 1.0
ROTATION_ERROR = 0.01  # of all the rotations together, whose errors may add up coherently
LARGEST_TABLE = 2**24


def on_surface_code(counted: dict[str, int]) -> list[float]:
    """T states, the code's distance, physical qubits and hours, for a pass's logical counts."""
    from qualtran.resource_counting import GateCounts
    from qualtran.surface_code import (
        BeverlandEtAlRotationCost,
        get_ccz2t_costs_from_grid_search,
        iter_ccz2t_factories,
    )
    from qualtran.surface_code.gidney_fowler_model import iter_simple_data_blocks

    each = BeverlandEtAlRotationCost.rotation_cost(ROTATION_ERROR / counted["rotations"])
    t_states = each.t * counted["rotations"]
    cost, _, data = get_ccz2t_costs_from_grid_search(
        n_logical_gates=GateCounts(toffoli=counted["ccz_states"], t=t_states),
        n_algo_qubits=counted["qubits"],
        phys_err=PHYSICAL_ERROR,
        error_budget=FAILURE,
        cycle_time_us=CYCLE_MICROSECONDS,
        # Qualtran's own ranges of distance are too short for a run of years.
        factory_iter=tuple(iter_ccz2t_factories(l1_stop=31, l2_stop=51)),
        data_block_iter=tuple(iter_simple_data_blocks(d_stop=51)),
    )
    return [t_states, data.data_d, cost.footprint, cost.duration_hr]


def costs(schedule: mqc.Schedule, logical_only: bool) -> list[object]:
    counted = mqc.resources(schedule, oracle="formula").to_dict()["oracles"]["formula"]["pass"]
    physical = [None] * 4 if logical_only else on_surface_code(counted)
    return [counted["qubits"], *(x and f"{x:.2g}" for x in (counted["ccz_states"], *physical))]


def rows_for(make: Callable[[], mqc.Problem], logical_only: bool) -> list[list[object]]:
    """The classical search is the whole table where that fits, and else the walkers of the plan."""
    began = time.process_time()
    with one_thread():
        problem = make()
        if is_small := problem.grid.size <= LARGEST_TABLE:
            best = float(problem.values.min())
        else:
            best = mqc.plan(problem, sets="sampled", seed=1).to_dict()["best_seen"]
    classical = [f"{time.process_time() - began:.2g}", f"{best:g}"]
    schedule = mqc.plan(problem, pulse="shaped", sets="table" if is_small else "sampled", seed=1)
    searches = {"shaped chain": schedule, "Grover": grover_schedule(schedule)}
    return [
        [problem.name, name, *costs(x, logical_only), *classical] for name, x in searches.items()
    ]


def random_cut(nodes: int) -> mqc.Problem:
    graph = networkx.gnp_random_graph(nodes, 0.5, seed=0)
    graph.name = f"Max-Cut on {nodes} nodes"
    return mqc.Problem.from_graph(graph)


@click.command(help=__doc__)
@click.option("--tiny", is_flag=True, help="Run at a size that takes seconds.")
@click.option("--logical-only", is_flag=True, help="Leave out the surface code.")
@click.option("--qubo", metavar="FILE")
@click.option("--maxcut", metavar="FILE")
def main(tiny: bool, logical_only: bool, qubo: str | None, maxcut: str | None) -> None:
    large: list[Callable[[], mqc.Problem]] = []
    large += [partial(mqc.Problem.from_qubo, qubo, maximize=True)] if qubo else []
    large += [partial(mqc.Problem.from_graph, maxcut)] if maxcut else []
    names, graphs = ((), (5,)) if tiny else (("price", "damavandi", "griewank"), (50, 60))
    large = large or [partial(random_cut, nodes) for nodes in graphs]
    small = [partial(mqc.builtin_problem, name) for name in names]
    problems: list[Callable[[], mqc.Problem]] = [*small, *large]
    rows = [row for make in problems for row in rows_for(make, logical_only)]
    headers = ["problem", "search", "logical qubits", "CCZ states", "T states", "distance"]
    headers += ["physical qubits", "hours", "seconds on one core", "which finds"]
    print(Table(headers, rows).render("github"))


if __name__ == "__main__":
    main()
