"""Finding the shortest pulse for each step of a chain. docs/pulses.md has the method."""

import itertools
import math
from dataclasses import replace
from functools import lru_cache

import numpy as np

from mqc_cirq.errors import InputError
from mqc_cirq.schedule.dynamics import Basis, Complex
from mqc_cirq.schedule.options import ScheduleOptions
from mqc_cirq.schedule.response import Cases
from mqc_cirq.schedule.shaping import MAX_FALSE_DECAY, Shape, Shaper
from mqc_cirq.schedule.spectrum import Level, sliced_ground
from mqc_cirq.schedule.step import Step

SHAPED_SUCCESS = 0.971
ROBUST_SUCCESS = 0.8
SEGMENTS = 14
# At 2π a slice at weight 1/2 is a whole Grover iteration, and quasi-energies begin to wrap.
_LONG_SLICE = 6.0
_LONGEST = 40  # in Grover's counts: well past any flat step
_EVALUATIONS = 30


@lru_cache(maxsize=64)
def shaped_chain(levels: tuple[Level, ...], options: ScheduleOptions) -> tuple[Step, ...]:
    """A pulse into each of `levels` after the first, tuned on the state that the chain brings."""
    bare = [bare_step(*pair, options.slice_time) for pair in itertools.pairwise(levels)]
    # Length is saved as the root of the loss allowed, so the long steps get nearly all of it.
    shares = np.array([_grover_slices(step) for step in bare]) ** (
        0.5 if options.tolerance else 1.5
    )
    shares /= shares.sum()
    basis, steps = Basis.of_steps(bare), []
    register, width = basis.uniform.astype(complex), len(basis.shells)
    for step, share, spent in zip(bare, shares, np.cumsum(shares), strict=True):
        brought = _on_own_shells(register, basis, step)
        inside = float(np.vdot(brought, brought).real)
        cases = Cases.of(step, _possible_sizes(step, options.tolerance))
        cases = cases.also_from(brought / math.sqrt(inside))
        # What lies outside the step's own shells may decay falsely, all of it.
        outside = 1 - inside / float(np.vdot(register, register).real)
        false_decay = max(MAX_FALSE_DECAY - outside, MAX_FALSE_DECAY / 2)
        if options.slices:
            shape = _best_shape(step, cases, false_decay, options.slices)
        else:
            wanted = ROBUST_SUCCESS**share if options.tolerance else SHAPED_SUCCESS**spent / inside
            shape = _shortest_shape(step, cases, false_decay, 1 - wanted)
        steps.append(shape.on(step))
        register = basis.attempt_unitary(steps[-1])[:width, width:] @ register
    return tuple(steps)


def _possible_sizes(step: Step, tolerance: float | None) -> list[tuple[float, float]]:
    if not tolerance:
        return []
    factors, size = (1 - tolerance, 1, 1 + tolerance), step.target.size
    outers = [min(f * step.source.marked, size) if step.source.index else size for f in factors]
    return [(outer, min(f * step.target.marked, outer)) for outer in outers for f in factors]


def best_pulse(step: Step, slices: int) -> Step:
    """`step` with the honest pulse of `slices` slices that best takes its start to its goal.

    The step's ω, α and τ stay, and `ideal_attempt` gives the transfer.

    Raises:
        InputError: If no honest pulse is found.
    """
    flat = replace(step, pulse=(), slices=1)
    return _best_shape(flat, Cases.of(flat), MAX_FALSE_DECAY, slices).on(flat)


def bare_step(source: Level, target: Level, tau: float | None = None) -> Step:
    """The undriven step on resonance that a pulse is put on. With `tau` given, α is 1."""
    alpha = 1.0
    if tau is None and target.weight > 0:
        tau = _LONG_SLICE
    elif tau is None:
        # At weight 0 half a turn sets the marked points furthest apart, and α makes up the rest.
        tau, alpha = (math.pi, 1.0) if source.weight == 1 else (_LONG_SLICE / 2, 2.0)
    start, goal = sliced_ground(source, alpha * tau), sliced_ground(target, tau)
    return Step(start, goal, goal.energy - alpha * start.energy, alpha, 0.0, tau, 1)


def _grover_slices(step: Step) -> float:
    """The slices in which the step's fastest rotation would carry |ψ⟩ into the target's set."""
    if step.source.weight == 1 and step.target.weight == 0:
        speed = math.sin(step.tau / 2) / 2
    else:
        speed = math.sin((step.tau if step.target.weight else step.alpha * step.tau) / 4)
    return math.pi / 4 / math.sqrt(step.target.fraction) / speed


def _on_own_shells(register: Complex, basis: Basis, step: Step) -> Complex:
    """The part of a state of the whole chain that lies in the three shells of `step`."""
    own = (basis.shells >= step.source.index).astype(int) + (basis.shells >= step.target.index)
    members = np.sqrt(basis.sizes) * (own == np.arange(3)[:, None])
    return members @ register / np.maximum(np.linalg.norm(members, axis=1), 1e-30)


def _shortest_shape(step: Step, cases: Cases, false_decay: float, allowed: float) -> Shape:
    """Lengthen a pulse that is too short, improving it on the way, until it loses `allowed`."""
    unit, rng, shaper = (
        _grover_slices(step),
        np.random.default_rng(0),
        Shaper(step, cases, false_decay),
    )
    slices = math.ceil((1.3 - math.sqrt(allowed)) * unit + 1.5)
    shape = Shape.guess(step, slices, SEGMENTS, rng)
    before = math.inf
    while slices < _LONGEST * unit:
        trial = shaper.improve(shape.stretched(slices, SEGMENTS), _EVALUATIONS, allowed)
        if trial.honest and trial.loss <= allowed:
            return trial.shape
        excess = max(0, math.sqrt(trial.shortfall) - math.sqrt(allowed))
        shape = trial.shape
        if not (unit > 15 and excess < before / 2):
            slices += math.ceil(max(0.01, 0.8 * excess) * slices)
        before = excess
    raise InputError(
        f"no pulse was found for step {step.index}; change --slice-time or its threshold, "
        "or use --pulse=flat"
    )


def _best_shape(step: Step, cases: Cases, false_decay: float, slices: int) -> Shape:
    rng, found = np.random.default_rng(0), []
    for _ in range(8):
        shaper, shape = Shaper(step, cases, false_decay), Shape.guess(step, slices, SEGMENTS, rng)
        for _ in range(4):
            shape = shaper.improve(shape, _EVALUATIONS, 1e-4).shape
        found += [shaper.best] if shaper.best else []
        if shaper.best and shaper.best.loss <= 1e-4:
            break
    if not found:
        raise InputError(
            f"no pulse of {slices} slices was found for step {step.index} whose false decays stay "
            f"under {MAX_FALSE_DECAY}; give more --slices, or leave it out"
        )
    return min(found, key=lambda trial: trial.loss).shape
