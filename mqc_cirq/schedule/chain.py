"""Planning the steps through nested sets, which depend on nothing but the sets' sizes."""

import itertools
import math
from collections.abc import Sequence
from dataclasses import replace

from mqc_cirq.schedule.options import ScheduleOptions
from mqc_cirq.schedule.pulses.chain import shaped_chain
from mqc_cirq.schedule.resonance import resolve_step
from mqc_cirq.shells.spectrum import Level, sliced_ground
from mqc_cirq.shells.step import Step, on_sizes


def resolve_chain(sizes: Sequence[int], options: ScheduleOptions) -> tuple[Step, ...]:
    """The step into each set after the first, for sets of `sizes` N_0 … N_m.

    Each set's Hamiltonian gets its weight b here. With a size error in `options`, the weights and
    the settings are those for the assumed sizes, and are then put on the true ones.
    """
    assumed, whole = options.assumed(sizes), sizes[0]
    inner = [0.5 if options.weights == "balanced" else marked / whole for marked in assumed[1:-1]]
    levels = tuple(
        Level(index, assumed[index], whole, weight)
        for index, weight in enumerate([1.0, *inner, 0.0])
    )
    if options.pulse == "flat":
        return on_sizes(
            [resolve_step(*pair, options) for pair in itertools.pairwise(levels)], sizes
        )
    return on_sizes(shaped_chain(levels, options), sizes)


def grover_step(last: Level, assumed: float) -> Step:
    """Grover search for the set that `last` marks, written as a single step.

    Its number of iterations is the best for a set of `assumed` points. A slice of length 2π at
    weight 1/2 is one Grover iteration. Both states of the probe apply it, so the probe turns from 1
    to 0 whatever the register does, and heralds nothing.
    """
    level = replace(last, index=1, weight=0.5)
    half_angle, timed = (math.asin(math.sqrt(n / level.size)) for n in (level.marked, assumed))
    iterations, tau = max(1, math.floor(math.pi / (4 * timed))), 2 * math.pi
    if assumed / level.size >= 0.5:  # an iteration would overshoot, so the best search makes none
        tau = 1e-12
    state = sliced_ground(level, tau)
    start, goal = replace(state, angle=math.pi / 2 - half_angle), replace(state, angle=0.0)
    coupling = math.pi / (2 * iterations * tau)
    return Step(start, goal, 0.0, 1.0, coupling, tau, iterations, opening=1)
