"""Settings of one step: changing them, and evolving many at once."""

import math
from collections.abc import Sequence
from dataclasses import fields, replace

import numpy as np

from mqc_cirq.calibration.counts import Count
from mqc_cirq.schedule.dynamics import Basis, Complex
from mqc_cirq.schedule.step import Segment, Step


def with_weights(step: Step, source: float, target: float) -> Step:
    """`step` with other weights asked of the machine. Its ideal states stay as they were."""
    return replace(
        step,
        start=replace(step.start, level=replace(step.source, weight=source)),
        goal=replace(step.goal, level=replace(step.target, weight=target)),
    )


def with_slice_time(step: Step, tau: float) -> Step:
    """`step` with another τ. Each segment of its pulse keeps the phase that it adds to a slice."""
    pulse = tuple(part._replace(detuning=part.detuning * step.tau / tau) for part in step.pulse)
    return replace(step, tau=tau, pulse=pulse)


def count_at(setting: Step, shots: int, decays: int, scan: str) -> Count:
    weights = setting.source.weight, setting.target.weight
    return Count(
        setting.omega,
        setting.alpha,
        setting.slices,
        shots,
        decays,
        scan,
        setting.coupling,
        *weights,
    )


def setting_of(count: Count, planned: Step) -> Step:
    """The attempt that `count` was taken at."""
    weighted = with_weights(
        planned,
        planned.source.weight if count.source_weight is None else count.source_weight,
        planned.target.weight if count.target_weight is None else count.target_weight,
    )
    coupling = count.coupling or planned.coupling
    return replace(
        weighted, omega=count.omega, alpha=count.alpha, slices=count.slices, coupling=coupling
    )


def is_on_the_line(count: Count, planned: Step) -> bool:
    """Whether `count` differs from the plan in ω, α and length alone."""
    pairs = (
        (count.coupling, planned.coupling),
        (count.source_weight, planned.source.weight),
        (count.target_weight, planned.target.weight),
    )
    return all(given is None or math.isclose(given, plan, rel_tol=1e-3) for given, plan in pairs)


def stacked(settings: Sequence[Step]) -> list[Segment]:
    """Segments that hold an array with a value for each of `settings`.

    A setting with fewer segments than another ends in some that have no slices.
    """
    each = [setting.segments for setting in settings]
    names, stack = [field.name for field in fields(Segment)], []
    for position in range(max(map(len, each), default=0)):
        row = [s[position] if position < len(s) else replace(s[0], slices=0) for s in each]
        stack.append(Segment(*(np.array([getattr(part, name) for part in row]) for name in names)))
    return stack


def evolved(basis: Basis, step: Step, segments: Sequence[Segment], states: Complex) -> Complex:
    """The columns `states` after `segments`, in which each case may have its own length."""
    for segment in segments:
        power = basis.slice_unitary(step, segment.angles)
        remaining = np.asarray(segment.slices)[..., None, None]
        while True:
            states = np.where(remaining & 1, power @ states, states)
            if not (remaining := remaining >> 1).any():
                break
            power = power @ power
    return states
