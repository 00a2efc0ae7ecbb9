"""A picture of a schedule's pulses, and of what the probe does under them."""

from dataclasses import replace

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from mqc_cirq.arrays import Real
from mqc_cirq.results.labels import plain_label, shortened
from mqc_cirq.results.plotting import axes_for, new_figure
from mqc_cirq.schedule.plan import Schedule
from mqc_cirq.shells.basis import Basis
from mqc_cirq.shells.noiseless import decay_probabilities, emptied
from mqc_cirq.shells.step import Step

_MOST_POINTS = 400  # on the curve of one step
_INSET = 0.04  # of a step's width, left free on each side
_WIDEST_RANGE = 100  # of the steps' lengths, that one scale of angles in a slice can show


def probe_population(step: Step, empty: bool = False) -> tuple[Real, Real]:
    """The probe's population of |0⟩ through a noiseless attempt, as (slices so far, probability).

    With `empty`, the oracle of the step's new set marks nothing, so any decay is false.
    """
    basis, lengths = Basis.of_steps([step]), [each.slices for each in step.segments]
    ends = np.cumsum(lengths)
    counts = np.union1d(np.linspace(0, step.slices, _MOST_POINTS).round().astype(np.int64), ends)
    parts = zip(step.segments, ends - lengths, strict=True)
    cut = [replace(each, slices=np.clip(counts - start, 0, each.slices)) for each, start in parts]
    run = emptied(step) if empty else step
    return counts.astype(float), decay_probabilities(basis, run, cut, basis.state(step.start))


def plot_schedule(schedule: Schedule, ax: Axes | None) -> Figure:
    """Draw the coupling, the detuning and the probe's population, with every step equally wide."""
    steps, about = schedule.steps, schedule.to_dict()
    title = f"{shortened(about['problem'], 45)}: {about['pulse']} pulses"
    if ax is None:
        figure: Figure = new_figure(min(max(6.4, 1.1 * len(steps)), 16), 6.4)
        panels = list(figure.subplots(3))
    else:
        axes_for(ax).set_axis_off()
        panels = [ax.inset_axes((0, bottom, 1, 0.31)) for bottom in (0.69, 0.345, 0)]
        figure = ax.figure.figure
    coupling, detuning, population = panels
    # Drives fall as steps lengthen, while the angles over a whole attempt stay about the same.
    lengths = [step.slices for step in steps]
    whole = max(lengths) > _WIDEST_RANGE * min(lengths)
    for step in steps:
        time = step.time if whole else step.tau
        left, width = step.index - 0.5 + _INSET, (1 - 2 * _INSET) / step.slices
        edges = left + width * np.cumsum([0, *(part.slices for part in step.segments)])
        mixings = [part.coupling * time for part in step.segments]
        detunings = [(part.omega - step.omega) * time for part in step.segments]
        coupling.stairs(mixings, edges, fill=True, color="C0")
        detuning.stairs(detunings, edges, fill=True, color="C1")
        for empty, style in ((True, "C7"), (False, "C2")):
            counts, chances = probe_population(step, empty)
            population.plot(left + width * counts, chances, style, linewidth=1.2)
    population.legend(
        population.lines[1::-1],
        ["as planned", "with the target's set empty"],
        loc="upper left",
        ncols=2,
        frameon=False,
        borderaxespad=0,
    )
    shown = steps[:: 1 + len(steps) // 20]
    for panel in panels:
        panel.set(xlim=(steps[0].index - 0.5, steps[-1].index + 0.5), xticks=[])
        panel.set_xticks([step.index + 0.5 for step in steps[:-1]], minor=True)
        panel.grid(which="minor", axis="x", color="0.85")
    symbol, unit = ("t", "\n(rad in an attempt)") if whole else ("τ", " (rad)")
    coupling.set(ylabel=f"drive $c{symbol}${unit}", title=plain_label(title))
    detuning.set(ylabel=f"detuning $δ{symbol}${unit}")
    for panel in (coupling, detuning) if whole and steps[0].pulse else ():
        panel.set_yscale("symlog", linthresh=10)  # brief, hard turns would dwarf the rest
    population.set(ylabel="chance of probe in 0", ylim=(0, 1.2), yticks=[0, 0.5, 1])
    if len(steps) > 1:
        labels = [
            f"{step.index}\n{step.slices:.{6 if step.slices < 1e5 else 2}g}" for step in shown
        ]
        population.set_xticks([step.index for step in shown], labels)
        population.set_xlabel("step, and its number of slices")
    else:
        counts = np.unique(np.linspace(0, step.slices, 5).round())
        population.set_xticks(left + width * counts, [f"{count:.6g}" for count in counts])
        population.set_xlabel("slices")
    return figure
