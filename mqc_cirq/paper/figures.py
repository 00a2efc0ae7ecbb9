"""The paper's eight figures, from our numbers."""

from collections.abc import Mapping

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from mqc_cirq.arrays import Integers, Real
from mqc_cirq.paper.published import DEGENERACIES
from mqc_cirq.problems.problem import Problem
from mqc_cirq.results.page import Section
from mqc_cirq.results.plotting import new_figure
from mqc_cirq.shells.spectrum import Level, ground, splitting


def chart(title: str, x: str, y: str, **settings: str) -> tuple[Figure, Axes]:
    figure = new_figure()
    return figure, figure.add_subplot(title=title, xlabel=x, ylabel=y, **settings)


def degeneracies(problem: Problem, offset: float = 0.0) -> Integers:
    """Points in each of the paper's bins, with the edges moved down by `offset` bins."""
    width = DEGENERACIES[problem.name][0]
    return np.bincount((problem.values.ravel() / width + offset).astype(int))


def _colour_map(axes: Axes, x: Real, y: Real, rows: Real, label: str) -> None:
    """Values at evenly spaced `x` and `y`, as an image, which draws far faster than a mesh."""
    dx, dy = (x[1] - x[0]) / 2, (y[1] - y[0]) / 2
    extent = x[0] - dx, x[-1] + dx, y[0] - dy, y[-1] + dy
    image = axes.imshow(rows, origin="lower", extent=extent, aspect="auto", interpolation="nearest")
    axes.figure.colorbar(image, label=label)


def paper_figures(problems: Mapping[str, Problem]) -> Section:
    drawn: list[Figure] = []

    def add(title: str, x: str, y: str) -> Axes:
        figure, axes = chart(f"Figure {len(drawn) + 1}. {title}", x, y)
        drawn.append(figure)
        return axes

    for name, problem in problems.items():
        x, y = (axis.coordinates for axis in problem.grid.axes)
        _colour_map(add(name.title(), "x", "y"), x, y, problem.values.T, "F")
        if name in DEGENERACIES:
            width, counts = DEGENERACIES[name][0], degeneracies(problem)
            axes = add(f"{name.title()}: values", "F", f"points in a bin of {width:g}")
            axes.plot(width * np.arange(len(counts)), counts, ".", markersize=2)
    unit = np.linspace(0, 1, 101)
    delta = np.array([[splitting(a, b) for a in unit] for b in unit])
    _colour_map(add("The splitting Δ", "a", "b"), unit, unit, delta, "Δ")
    axes = add("Δ at small a", "b", "Δ")
    for column in (0, 1, 5):
        axes.plot(unit, delta[:, column], label=f"a = {unit[column]:g}")
    axes.legend()
    ratios = [1 / np.tan(ground(Level(1, 1000 * a, 1000, a)).angle) for a in unit[10:-1]]
    add("Ground-state components at b = a", "a", "x₁ / x₂").plot(unit[10:-1], ratios)
    return Section(
        "The eight figures",
        "Surfaces are drawn as colour maps. The least ratio in figure 8 is "
        f"{min(ratios):.2f}; the paper gives 2.21.",
        figures={f"figure-{i}": figure for i, figure in enumerate(drawn, 1)},
    )
