"""Changing the settings of a step, and converting between a step and the `Count` taken at it."""

import math
from dataclasses import replace

from mqc_cirq.calibration.scans.counts import Count
from mqc_cirq.shells.spectrum import overlap
from mqc_cirq.shells.step import Step


def with_weights(step: Step, source: float, target: float) -> Step:
    """`step` with the weight b of its old Hamiltonian set to `source`, and of its new to `target`.

    Its start and goal states are not recomputed.
    """
    if (source, target) == (step.source.weight, step.target.weight):
        return step
    return replace(
        step,
        start=replace(step.start, level=replace(step.source, weight=source)),
        goal=replace(step.goal, level=replace(step.target, weight=target)),
    )


def with_slice_time(step: Step, tau: float) -> Step:
    """`step` with the slice length `tau`, and its pulse's detunings scaled to keep detuning·τ."""
    pulse = tuple(part._replace(detuning=part.detuning * step.tau / tau) for part in step.pulse)
    return replace(step, tau=tau, pulse=pulse)


def flattened(step: Step) -> Step:
    """The attempt with a flat pulse that calibration scans in place of `step`.

    A flat step is returned as it is. A shaped one becomes twice as long, with the coupling that
    transfers fully. A shaped pulse has no clear resonance when its length is varied, while what a
    flat attempt shows holds for any pulse.
    """
    if not step.pulse:
        return step
    slices = 2 * step.slices
    coupling = math.pi / (2 * abs(overlap(step.start, step.goal)) * slices * step.tau)
    return replace(step, pulse=(), slices=slices, coupling=coupling)


def count_at(setting: Step, shots: int, decays: int, scan: str) -> Count:
    """The `Count` that records `decays` in `shots` attempts at `setting`."""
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
        flat=not setting.pulse,
    )


def setting_of(count: Count, planned: Step) -> Step:
    """The step that `count` was taken at: `planned`, with the settings that the count records."""
    planned = flattened(planned) if count.flat else planned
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
    """Whether `count` has the planned coupling and weights, and varies only ω, α and length."""
    pairs = (
        (count.coupling, planned.coupling),
        (count.source_weight, planned.source.weight),
        (count.target_weight, planned.target.weight),
    )
    return all(given is None or math.isclose(given, plan, rel_tol=1e-3) for given, plan in pairs)
