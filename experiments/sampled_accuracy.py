"""How near sampled sizes are to exact ones, and how often two standard errors cover them."""

import math
import sys
from collections.abc import Callable
from typing import Any

import networkx
import numpy as np
from scipy.signal import fftconvolve

import mqc_cirq as mqc
from mqc_cirq.results.display import Table

SEEDS = int(sys.argv[1]) if len(sys.argv) > 1 else 20
Count = Callable[[float], float]


def ring() -> tuple[mqc.Problem, Count]:
    """Each even number of cut edges comes of two sides."""
    problem = mqc.Problem.from_graph(networkx.cycle_graph(40))
    return problem, lambda d: sum(2 * math.comb(40, k) for k in range(0, 41, 2) if -k <= d)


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


def row(problem: mqc.Problem, count: Count, thresholds: range | None = None) -> list[object]:
    misses, covered, found, warned, silent = [], [], 0, 0, 0
    for seed in range(SEEDS):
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


cases: dict[str, Any] = {
    "Max-Cut on a ring of 40": (*ring(), range(21, 40, 2)),
    "a bowl on 1024⁴ points": bowl(),
    "Damavandi on 281² points": needle(281),
    "Damavandi on 2048² points": needle(2048),
}
headers = ["worst size: median", "worst size: of all runs", "within two errors"]
headers += ["found the optimum", "warned", "missed it unwarned"]
rows = [[name, *row(*case)] for name, case in cases.items()]
print(Table([f"{SEEDS} seeds", *headers], rows).render("github"))
