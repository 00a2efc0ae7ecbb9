"""How near sampled sizes are to exact ones, and how often two standard errors cover them."""

import math
from collections.abc import Callable
from typing import Any

import click
import networkx
import numpy as np
from scipy.signal import fftconvolve
from tabulate import tabulate

import mqc_cirq as mqc

Count = Callable[[float], float]


def ring(nodes: int) -> tuple[mqc.Problem, Count]:
    """Each even number of cut edges comes of two sides."""
    problem = mqc.Problem.from_graph(networkx.cycle_graph(nodes))
    cuts = range(0, nodes + 1, 2)
    return problem, lambda d: sum(2 * math.comb(nodes, k) for k in cuts if -k <= d)


def bowl() -> tuple[mqc.Problem, Count]:
    """A sum of whole numbers, whose counts are a convolution."""
    terms = dict(zip("xyzw", [(1, 300), (2, 512), (3, 700), (1, 90)], strict=True))
    formula = " + ".join(f"{k}*({name} - {centre})^2" for name, (k, centre) in terms.items())
    counts = np.ones(1)
    for k, centre in terms.values():
        counts = fftconvolve(counts, np.bincount(k * (np.arange(1024) - centre) ** 2)).round()
    problem = mqc.Problem.from_expression(formula, [f"{name}=0:1023" for name in terms])
    return problem, lambda d: counts[: math.floor(d) + 1].sum()


def needle(points: int) -> tuple[mqc.Problem, Count]:
    problem = mqc.builtin_problem("damavandi").resized(points)
    return problem, lambda d: problem.marked(d, problem.ties).sum()


def row(
    seeds: int, problem: mqc.Problem, count: Count, thresholds: range | None = None
) -> list[object]:
    misses, covered, found, warned, silent = [], [], 0, 0, 0
    for seed in range(seeds):
        schedule = mqc.plan(problem, sets="sampled", seed=seed, thresholds=thresholds)
        sets = schedule.sets
        exact = np.array([count(d) for d in sets.thresholds])
        off, errors = abs(sets.sizes[1:] - exact), np.array(sets.size_errors[1:])
        misses.append((off / exact).max())
        covered += list((off <= 2 * errors)[errors > 0])
        best = problem.signed(schedule.to_dict()["best_seen"])
        found += (is_best := count(best - 1e-9) == 0)
        warned += bool(sets.warnings)
        silent += not is_best and not sets.warnings
    figures = np.median(misses), max(misses), np.mean(covered)
    return [*(f"{x:.1%}" for x in figures), found, warned, silent]


@click.command(help=__doc__)
@click.option("--tiny", is_flag=True, help="Run at a size that takes seconds.")
@click.argument("seeds", default=20, type=click.IntRange(1))
def main(tiny: bool, seeds: int) -> None:
    cases: dict[str, Any]
    if tiny:
        seeds, cases = 1, {"Max-Cut on a ring of 20": (*ring(20), range(11, 20, 2))}
    else:
        cases = {
            "Max-Cut on a ring of 40": (*ring(40), range(21, 40, 2)),
            "a bowl on 1024⁴ points": bowl(),
            "Damavandi on 281² points": needle(281),
            "Damavandi on 2048² points": needle(2048),
        }
    headers = ["worst size: median", "worst size: of all runs", "within two errors"]
    headers += ["found the optimum", "warned", "missed it unwarned"]
    rows = [[name, *row(seeds, *case)] for name, case in cases.items()]
    print(tabulate(rows, [f"{seeds} seeds", *headers], "github"))


if __name__ == "__main__":
    main()
