"""The paper's claims. Each verdict follows from its table, by the rule that its text states."""

from collections.abc import Mapping

import numpy as np

from mqc_cirq.paper.continuous import balanced_path, paper_path
from mqc_cirq.paper.figures import chart, degeneracies
from mqc_cirq.paper.published import DEGENERACIES, TABLES
from mqc_cirq.results.display import Table
from mqc_cirq.results.page import Section
from mqc_cirq.sets.nested import NestedSets
from mqc_cirq.sets.table import TableSets
from mqc_cirq.shells.spectrum import Level, ground, splitting

Sets = Mapping[str, NestedSets]
SMALL_COUPLING = 0.02  # our reading of c ≪ 1: the paper gives no value


def set_sizes(sets: Sets) -> list[Section]:
    tables, strict, inclusive, rates = {}, [], [], []
    for name, ours in sets.items():
        printed, rows = TABLES[name], []
        included = TableSets(ours.problem, ours.thresholds, "include").sizes
        for i, (size, rate) in enumerate(zip(printed.sizes, printed.rates, strict=True), 1):
            our_rate = ours.sizes[i] / ours.sizes[i - 1]
            rows.append([ours.thresholds[i - 1], size, ours.sizes[i], included[i], rate, our_rate])
            strict.append(size == ours.sizes[i])
            inclusive.append(size == included[i])
            rates.append(abs(rate - our_rate) <= 0.5001 * 10**-printed.rate_digits)
        headers = ["d", "printed size", "F < d", "F ≤ d", "printed rate", "our rate"]
        tables[f"sizes-{name}"] = Table(headers, rows)
    return [
        Section(
            "The set sizes and reduction rates (section III)",
            f"With F < d, {sum(strict)} of {len(strict)} sizes agree exactly, and {sum(rates)} "
            "rates agree to the printed digits. The verdict needs all of them.",
            all(strict + rates),
            tables,
        ),
        Section(
            "The tables follow the rule F ≤ d (equation 7)",
            f"With F ≤ d, {sum(inclusive)} of {len(inclusive)} sizes above agree. The verdict "
            "needs all of them. A value within rounding error of d counts as equal to it.",
            all(inclusive),
        ),
    ]


def degeneracy(sets: Sets) -> Section:
    rows, close = [], []
    for name, (width, printed) in DEGENERACIES.items():
        found = [int(degeneracies(sets[name].problem, k / 10).max()) for k in range(10)]
        close.append(any(abs(count - printed) <= 0.1 * printed for count in found))
        agrees = "yes" if close[-1] else "no"
        rows.append([name, width, printed, found[0], min(found), max(found), agrees])
    headers = ["function", "bin", "printed", "edges from 0", "least", "most", "within 10%"]
    return Section(
        "The largest degeneracies (section III)",
        "The paper does not place its bin edges, so we try ten placements. The verdict needs one "
        "within 10% for each function. The algorithm does not use these counts.",
        all(close),
        {"degeneracy": Table(headers, rows)},
    )


def gap() -> Section:
    size, rows = 128, []
    for marked in (2, 4, 8, 16, 32, 48, 64, 96, 120):
        a = marked / size
        energies = np.linalg.eigvalsh(-a / size - (1 - a) * np.diag(np.arange(size) < marked))
        true = ground(Level(1, marked, size, a)).gap
        rows.append([a, splitting(a, a), true, float(energies[1] - energies[0])])
    fractions, printed, ours, dense = np.array(rows).T
    figure, axes = chart("The gap at b = a", "a", "gap", xscale="log", yscale="log")
    axes.plot(fractions, printed, label="Δ, the paper's formula")
    axes.plot(fractions, ours, label="b - 1/2 + Δ/2")
    axes.plot(fractions, dense, "ko", label=f"dense diagonalisation, N = {size}")
    axes.legend()
    return Section(
        "The gap is Δ (appendix)",
        "The appendix also finds N_i - 1 levels at -(1 - b), which lie between the two that Δ "
        f"separates. Dense diagonalisation differs from Δ by up to {max(abs(printed - dense)):.2g} "
        f"and from b - 1/2 + Δ/2 by {max(abs(ours - dense)):.1g}. The verdict allows 1e-9.",
        bool(max(abs(printed - dense)) < 1e-9),
        {"gap": Table(["a", "Δ", "true gap", "dense"], rows)},
        {"gap": figure},
    )


def overlaps(sets: Sets) -> Section:
    rows, agree = [], []
    for name, each in sets.items():
        path = paper_path(each.sizes)
        states = np.array([np.linalg.eigh(path.hamiltonian(i))[1][:, 0] for i in [0, *path.steps]])
        numeric = np.abs((states[1:] * states[:-1]).sum(axis=1))
        error = float(np.abs(numeric - path.overlaps).max())
        rows.append([name, min(path.overlaps), max(path.overlaps), error])
        agree.append(error < 1e-4 and min(path.overlaps) > 0.1)
    return Section(
        "Neighbouring ground states overlap well (appendix)",
        "The closed form beside numerical eigenvectors in the shell basis, at M_i = N_i. The "
        "verdict needs agreement to 1e-4 and every overlap above 0.1.",
        all(agree),
        {"overlaps": Table(["function", "least g", "greatest g", "largest difference"], rows)},
    )


def sine_law(sets: Sets) -> list[Section]:
    path, step, sections = paper_path(sets["price"].sizes), 8, []
    phases = np.linspace(0, 2, 201)
    law = np.sin(np.pi / 2 * phases) ** 2
    couplings = {"c = gap/10": path.gap(step) / 10, f"c = {SMALL_COUPLING}": SMALL_COUPLING}
    for i, (label, c) in enumerate(couplings.items(), 1):
        exact = np.array([path.decay(step, c, x * path.time(step, c)) for x in phases])
        figure, axes = chart(f"Price, step {step}, {label}", "t / (π/2cg)", "decay probability")
        axes.plot(phases, exact, label="exact")
        axes.plot(phases, law, "--", label="sin²(cgt)")
        axes.legend()
        error = float(np.abs(exact - law).max())
        text = (
            f"With the paper's weights the gap at this step is {path.gap(step):.2g}. The exact "
            f"probability departs from the law by up to {error:.2g}; the verdict allows 0.05."
        )
        title = f"The sin² law at {label} (section II)"
        sections.append(Section(title, text, error < 0.05, figures={f"sine-law-{i}": figure}))
    return sections


def wrong_estimate(sets: Sets) -> Section:
    rows = []
    for factor in (0.5, 0.8, 1.0, 1.25, 2.0):
        path = paper_path(sets["price"].sizes, factor)
        rows.append([factor, min(path.overlaps), *path.run_below_gap(10)])
    return Section(
        "An approximate M_i is enough (appendix)",
        "Price with every M_i off by one factor (b at most 0.99) and c = gap/10. Resonance and "
        "time are set for the Hamiltonian in use, as if measured. The verdict needs success "
        "above 0.9 throughout.",
        all(row[2] > 0.9 for row in rows),
        {"wrong-estimate": Table(["M_i / N_i", "least g", "success", "mean time"], rows)},
    )


def settings(sets: Sets) -> Section:
    rows, works = [], []
    for name, each in sets.items():
        path = paper_path(each.sizes)
        fixed = path.run([SMALL_COUPLING] * len(path.steps))
        works.append(fixed[0] > 0.5)
        rows += [
            [name, f"paper, c = {SMALL_COUPLING}", *fixed],
            [name, "paper, c = gap/10", *path.run_below_gap(10)],
            [name, "balanced, c = gap/5", *balanced_path(each.sizes).run_below_gap(5)],
        ]
    return Section(
        "The published weights work at a coupling well below Δ (sections II and III)",
        "One pass in continuous time, with ω = 1 and up to four attempts a step. The paper asks "
        f"for c ≪ 1 and names no value: {SMALL_COUPLING} is our choice. The verdict needs success "
        "above 1/2 there. The other rows set c from the true gap.",
        all(works),
        {"settings": Table(["function", "weights, coupling", "success", "mean time"], rows)},
    )
