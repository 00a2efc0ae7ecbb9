"""Pulses for a step and for a chain."""

import contextlib
import itertools
import math
from collections.abc import Sequence
from dataclasses import replace
from functools import lru_cache

import numpy as np

from mqc_cirq.arrays import Complex, Real, normalised
from mqc_cirq.errors import InputError
from mqc_cirq.schedule.options import DEFAULT_TOLERANCE, ScheduleOptions
from mqc_cirq.schedule.pulses.optimal_control import MAX_FALSE_DECAY
from mqc_cirq.schedule.pulses.search import ControlProblem, grover_slices
from mqc_cirq.shells.basis import Basis
from mqc_cirq.shells.propagator import attempt_unitary
from mqc_cirq.shells.spectrum import Level, sliced_ground
from mqc_cirq.shells.step import Step

SHAPED_SUCCESS = 0.971  # of a pass with one attempt a step
ROBUST_SUCCESS = 0.87  # the product of each step's worst transfer, at the default tolerance
# At 2π a slice at weight 1/2 is a whole Grover iteration, and quasi-energies begin to wrap.
_LONG_SLICE = 6.0
# The most that τ·sqrt(N_i / N) times the tolerance may be, lest one slice hang on the set's size.
_ROBUST_TURN = 0.375


def shaped_chain(levels: tuple[Level, ...], options: ScheduleOptions) -> tuple[Step, ...]:
    """A pulse into each of `levels` after the first, tuned on the state that the chain brings."""
    return _shaped_chain(levels, options.tolerance or 0, options.slice_time, options.slices)


@lru_cache(maxsize=64)
def _shaped_chain(
    levels: tuple[Level, ...], tolerance: float, tau: float | None, slices: int | None
) -> tuple[Step, ...]:
    bare = [bare_step(*pair, tau, tolerance) for pair in itertools.pairwise(levels)]
    # Allowing a loss saves a share of a step's length, so the long steps get most of it.
    shares = (np.array([grover_slices(step) for step in bare]) + 4) ** (0.5 if tolerance else 1.5)
    shares /= shares.sum()
    # But on a large grid the first steps then get so little that no pulse may be found for them.
    least = min(0.022, 0.75 / len(bare)) if tolerance else 1e-6
    if least / 5 < shares.min() < least:
        with contextlib.suppress(InputError):
            return _pulses(bare, shares, tolerance, slices)
    while shares.min() < 0.999 * least:
        shares = np.maximum(shares, least) / np.maximum(shares, least).sum()
    return _pulses(bare, shares, tolerance, slices)


def _pulses(
    bare: Sequence[Step], shares: Real, tolerance: float, slices: int | None
) -> tuple[Step, ...]:
    """A pulse for each step, which may have its share of the loss that a pass is allowed."""
    width = (tolerance / DEFAULT_TOLERANCE) ** 2
    chain, robust = _Chain(), SHAPED_SUCCESS ** (1 - width) * ROBUST_SUCCESS**width
    for step, share, spent in zip(bare, shares, np.cumsum(shares), strict=True):
        control_problem = chain.control_problem(step, tolerance)
        wanted = robust**share if tolerance else SHAPED_SUCCESS**spent / chain.arriving
        chain.add(control_problem.best(slices) if slices else control_problem.shortest(1 - wanted))
    return tuple(chain.steps)


def best_pulse(step: Step, slices: int, after: Sequence[Step] = ()) -> Step:
    """`step` with the pulse of `slices` slices that best takes its start to its goal.

    The step's ω, α and τ stay, and `ideal_attempt` gives the transfer. The pulse also serves the
    state that the steps in `after`, which come before it in a chain, bring from |ψ⟩.

    Raises:
        InputError: If no pulse is found that keeps false decays within their limit.
    """
    flat = replace(step, pulse=(), slices=1)
    return (_Chain(after).control_problem(flat) if after else ControlProblem(flat)).best(slices)


def bare_step(source: Level, target: Level, tau: float | None = None, tolerance: float = 0) -> Step:
    """The undriven step on resonance that a pulse is put on. With `tau` given, α is 1.

    Otherwise each level has a duration of its own, τ as a target and ατ as a source, so that one
    step's goal is exactly the next one's start.
    """
    before, after = (tau or _duration(level, tolerance) for level in (source, target))
    start, goal, alpha = sliced_ground(source, before), sliced_ground(target, after), before / after
    return Step(start, goal, goal.energy - alpha * start.energy, alpha, 0.0, after, 1)


def _duration(level: Level, tolerance: float) -> float:
    if level.weight in (0, 1):
        return math.pi  # there are only the energies 0 and -1, which this puts furthest apart
    return (
        min(_LONG_SLICE, _ROBUST_TURN / tolerance / math.sqrt(level.fraction))
        if tolerance
        else _LONG_SLICE
    )


class _Chain:
    """The steps so far, and the register that they bring from |ψ⟩ when each decays at once.

    Later steps cannot tell apart the shells outside the newest set. So only the register's uniform
    part out there matters to them, and the rest is lost to the search.
    """

    def __init__(self, steps: Sequence[Step] = ()) -> None:
        self.steps: list[Step] = []
        self._outside_and_inside = np.array([0j, 1])
        self._lost = 0.0
        for step in steps:
            self.add(step)

    @property
    def arriving(self) -> float:
        """The chance that a pass gets this far, in a state that is not lost."""
        return float(np.linalg.norm(self._outside_and_inside) ** 2)

    def control_problem(self, step: Step, tolerance: float = 0) -> ControlProblem:
        lost = self._lost / (self._lost + self.arriving)  # all of which may decay falsely
        false_decay = max(MAX_FALSE_DECAY - lost, MAX_FALSE_DECAY / 2)
        return ControlProblem(
            step, tolerance, self._brought(step) / math.sqrt(self.arriving), false_decay
        )

    def add(self, step: Step) -> None:
        basis = Basis.of_steps([step])
        decayed = attempt_unitary(basis, step)[:3, 3:] @ self._brought(step)
        self._outside_and_inside = np.array(
            [normalised(basis.uniform[:2]) @ decayed[:2], decayed[2]]
        )
        self._lost += float(np.linalg.norm(decayed) ** 2) - self.arriving
        self.steps.append(step)

    def _brought(self, step: Step) -> Complex:
        outside, inside = self._outside_and_inside
        return np.append(outside, inside * normalised(Basis.of_steps([step]).uniform[1:]))
