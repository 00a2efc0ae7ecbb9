"""Choosing τ, c and the slice count for a device, where every slice costs gates."""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from mqc_cirq.schedule.dynamics import Basis, Complex
from mqc_cirq.schedule.options import ScheduleOptions
from mqc_cirq.schedule.plan import Schedule
from mqc_cirq.schedule.resonance import on_resonance
from mqc_cirq.schedule.step import Step

_SLICE_TIMES = math.pi * np.arange(6, 38) / 20  # up to where the quasi-energies wrap
# cτ. Beyond 1.2 one slice all but flips the probe, and the transfer is no longer a resonance.
_MIXING_ANGLES = np.geomspace(0.005, 1.2, 160)
_LONGEST_TRIED = 500


def tune(
    schedule: Schedule, slice_errors: Sequence[float], min_transfer: float, most_slices: int
) -> Schedule:
    """For each step in turn, the resonant settings with the most transfer × exp(-errors).

    Only settings whose noiseless transfer reaches `min_transfer` are taken, or the nearest to it if
    there are none. What the schedule's options fix stays fixed.
    """
    basis = Basis.of_steps(schedule.steps)
    state, steps = basis.uniform.astype(complex), []
    for planned, errors in zip(schedule.steps, slice_errors, strict=True):
        longest = min(planned.slices, most_slices, _LONGEST_TRIED)
        candidates = [
            _best_at(
                float(tau), planned, schedule.options, basis, state, errors, min_transfer, longest
            )
            for tau in _slice_times(planned, schedule.options)
        ]
        (reached, _), step = max(candidates, key=lambda candidate: candidate[0])
        step = planned if reached < min_transfer and planned.slices > longest else step
        state = basis.attempt_unitary(step)[: len(state), len(state) :] @ state
        state /= np.linalg.norm(state)
        steps.append(step)
    return replace(schedule, steps=tuple(steps))


def _slice_times(planned: Step, options: ScheduleOptions) -> list[float]:
    if options.slice_time:
        return [options.slice_time]
    return [planned.tau, *_SLICE_TIMES / max(1, planned.alpha)]


def _best_at(
    tau: float,
    planned: Step,
    options: ScheduleOptions,
    basis: Basis,
    state: Complex,
    errors: float,
    min_transfer: float,
    longest: int,
) -> tuple[tuple[float, float], Step]:
    """The best coupling and slice count for one τ, with how it ranks."""
    step = on_resonance(planned.source, planned.target, options, tau)
    couplings = np.array([options.coupling]) if options.coupling else _MIXING_ANGLES / tau
    slices = basis.slice_unitary(step, step.angles._replace(mixing=couplings * tau))
    joint, goal = np.r_[0 * state, state][:, None], np.r_[basis.state(step.goal), 0 * state]
    best = (-1.0, 0.0), step
    for count in range(1, longest + 1):
        joint = slices @ joint
        transfers = np.abs(joint[..., 0] @ goal) ** 2
        k = int(np.argmax(transfers))
        rank = min(transfers[k], min_transfer), math.log(transfers[k] + 1e-300) - count * errors
        if rank > best[0] and options.slices in (None, count):
            best = rank, replace(step, coupling=float(couplings[k]), slices=count)
    return best
