"""Pulses for a step and for a chain. docs/pulses.md has the method."""

import itertools
import math
from dataclasses import replace
from functools import lru_cache

import numpy as np

from mqc_cirq.schedule.dynamics import Basis, Complex
from mqc_cirq.schedule.options import ScheduleOptions
from mqc_cirq.schedule.pulse_search import Job, grover_slices
from mqc_cirq.schedule.shaping import MAX_FALSE_DECAY
from mqc_cirq.schedule.spectrum import Level, sliced_ground
from mqc_cirq.schedule.step import Step

SHAPED_SUCCESS = 0.971  # of a pass with one attempt a step
ROBUST_SUCCESS = 0.87  # the product of each step's worst transfer
# At 2π a slice at weight 1/2 is a whole Grover iteration, and quasi-energies begin to wrap.
_LONG_SLICE = 6.0
_ROBUST_TURN = 1.5  # the most that τ·sqrt(N_i / N) may be, lest one slice hang on the set's size


@lru_cache(maxsize=64)
def shaped_chain(levels: tuple[Level, ...], options: ScheduleOptions) -> tuple[Step, ...]:
    """A pulse into each of `levels` after the first, tuned on the state that the chain brings."""
    tolerance = options.tolerance or 0
    bare = [bare_step(*pair, options.slice_time, tolerance) for pair in itertools.pairwise(levels)]
    # Allowing a loss saves a share of a step's length, so the long steps get most of it.
    shares = (np.array([grover_slices(step) for step in bare]) + 4) ** (0.5 if tolerance else 1.5)
    shares /= shares.sum()
    basis, steps = Basis.of_steps(bare), []
    register, width = basis.uniform.astype(complex), len(basis.shells)
    for step, share, spent in zip(bare, shares, np.cumsum(shares), strict=True):
        brought = _on_own_shells(register, basis, step)
        inside = float(np.vdot(brought, brought).real)
        # All that lies outside the step's own shells may decay falsely.
        outside = 1 - inside / float(np.vdot(register, register).real)
        false_decay = max(MAX_FALSE_DECAY - outside, MAX_FALSE_DECAY / 2)
        job = Job(step, tolerance, brought / math.sqrt(inside), false_decay)
        wanted = ROBUST_SUCCESS**share if tolerance else SHAPED_SUCCESS**spent / inside
        steps.append(job.best(options.slices) if options.slices else job.shortest(1 - wanted))
        register = basis.attempt_unitary(steps[-1])[:width, width:] @ register
    return tuple(steps)


def best_pulse(step: Step, slices: int) -> Step:
    """`step` with the honest pulse of `slices` slices that best takes its start to its goal.

    The step's ω, α and τ stay, and `ideal_attempt` gives the transfer.

    Raises:
        InputError: If no honest pulse is found.
    """
    return Job(replace(step, pulse=(), slices=1)).best(slices)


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
    return min(_LONG_SLICE, _ROBUST_TURN / math.sqrt(level.fraction)) if tolerance else _LONG_SLICE


def _on_own_shells(register: Complex, basis: Basis, step: Step) -> Complex:
    """The part of a state of the whole chain that lies in the three shells of `step`."""
    own = (basis.shells >= step.source.index).astype(int) + (basis.shells >= step.target.index)
    members = np.sqrt(basis.sizes) * (own == np.arange(3)[:, None])
    return members @ register / np.maximum(np.linalg.norm(members, axis=1), 1e-30)
