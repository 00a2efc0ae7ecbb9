"""Resolving ω, α, c, τ and the slice count of a step against its sliced evolution."""

import math
from dataclasses import replace

from mqc_cirq.errors import InputError
from mqc_cirq.schedule.options import MAX_SLICES, ScheduleOptions
from mqc_cirq.shells.noiseless import ideal_attempt
from mqc_cirq.shells.spectrum import Level, ground, overlap, sliced_ground
from mqc_cirq.shells.step import Step

COUPLING_OVER_GAP = 1 / 5
# As long as a slice can be while phases in [0, τ] stay clear of each other round the circle.
LONG_SLICE = 5.0
# A lone step has only the levels 0 and -1, which half a turn puts furthest apart. With ω given,
# α changes from step to step, and shorter slices keep W(τ) and W(ατ) on nearly the same state.
SHORT_SLICE = math.pi
_WANTED_TRANSFER = 0.9


def resolve_step(source: Level, target: Level, options: ScheduleOptions) -> Step:
    """The step on resonance, E_i - α·E_(i-1) = ω, for the time π / (2cg)."""
    if options.slices is not None:
        return _with_slice_count(source, target, options, options.slices)
    tau = options.slice_time or _default_slice_time(source, target, options)
    step = on_resonance(source, target, options, tau)
    slices = _transfer_time(step) / tau
    if not slices < MAX_SLICES:
        raise InputError(
            f"step {target.index} would take {slices:.1e} slices, more than double precision can "
            "follow; raise --coupling, change --slice-time or use --weights=balanced"
        )
    if options.coupling is None:
        return _slow_until_clean(step, math.ceil(slices))
    if options.slice_time is None:
        return _with_slice_count(source, target, options, math.ceil(slices))
    return replace(step, slices=max(1, round(slices)))


def _default_slice_time(source: Level, target: Level, options: ScheduleOptions) -> float:
    lone = source.weight == 1 and target.weight == 0
    tau = SHORT_SLICE if lone or options.omega is not None else LONG_SLICE
    if options.omega is not None:
        tau /= max(1, (ground(target).energy - options.omega) / ground(source).energy)
    # The probe must turn by only a little in each slice.
    return tau if options.coupling is None else min(tau, 0.5 / options.coupling)


def on_resonance(source: Level, target: Level, options: ScheduleOptions, tau: float) -> Step:
    """One slice of length `tau` with ω, α and c resolved."""
    goal = sliced_ground(target, tau)
    if options.omega is None:
        alpha, start = 1.0, sliced_ground(source, tau)
        omega = goal.energy - start.energy
    else:
        omega = options.omega
        if omega - goal.energy < 1e-9:
            raise InputError(
                f"omega = {omega:g} needs alpha ≤ 0 at step {target.index}; "
                f"choose omega above {goal.energy:.4g}, or leave it out"
            )
        alpha = solve_alpha(source, tau, omega - goal.energy)
        start = sliced_ground(source, alpha * tau)
    step = Step(start, goal, omega, alpha, 0.0, tau, 1)
    return replace(step, coupling=options.coupling or COUPLING_OVER_GAP * step.gap)


def solve_alpha(source: Level, tau: float, depth: float) -> float:
    """The α with -α·E(ατ) = depth, where the quasi-energy E depends on α too."""
    from scipy.optimize import brentq  # slow to import, and most plans do not need it

    def excess(alpha: float) -> float:
        return -alpha * sliced_ground(source, alpha * tau).energy - depth

    # Quasi-energies lie in [-1, -1/2] until they wrap, and within π/s of H's energy after.
    return float(brentq(excess, depth / 2, 2.5 * depth + 2 * math.pi / tau, xtol=1e-300))


def _transfer_time(step: Step) -> float:
    rate = 2 * step.coupling * abs(overlap(step.start, step.goal))
    return math.pi / rate if rate else math.inf


def _with_slice_count(source: Level, target: Level, options: ScheduleOptions, slices: int) -> Step:
    """Find τ = t / slices, where t itself depends a little on τ."""
    step = on_resonance(source, target, options, 1e-3 / max(1, abs(options.omega or 0)))
    longest = options.coupling is None and _default_slice_time(source, target, options)
    for _ in range(30):
        tau = _transfer_time(step) / slices
        if not tau < 1e15:
            raise InputError(f"step {target.index} is too slow to resolve; raise --coupling")
        if longest and tau > longest:
            # Too few slices for a gentle coupling: drive harder, since longer ones would wrap.
            return _timed(on_resonance(source, target, options, longest), slices)
        settled = math.isclose(tau, step.tau, rel_tol=1e-12)
        step = on_resonance(source, target, options, tau)
        if settled:
            break
    return replace(step, slices=slices)


def _timed(step: Step, slices: int) -> Step:
    """`step` with the coupling that completes the transfer in exactly `slices`."""
    coupling = step.coupling * _transfer_time(step) / (slices * step.tau)
    return replace(step, coupling=coupling, slices=slices)


def _slow_until_clean(step: Step, slices: int) -> Step:
    """Weaken the coupling while it spoils the transfer.

    Far levels shift the resonance by about c²/gap. That matters when the line's width, c·g, is
    narrow, as after a plateau of values.
    """
    tried: list[Step] = []
    while len(tried) < 40 and slices < MAX_SLICES:
        candidate = _timed(step, slices)
        transfer = ideal_attempt(candidate)[1]
        if transfer >= _WANTED_TRANSFER:
            return candidate
        tried.append(candidate)
        slices = math.ceil(1.25 * slices)
    return tried[0]


def step_warnings(step: Step) -> list[str]:
    """Ways in which the settings break the picture of two levels on resonance."""
    found = []
    if max(1, step.alpha) * step.tau >= 2 * math.pi:
        found.append(
            "the slices are so long that quasi-energies wrap round; "
            "use more --slices or a shorter --slice-time"
        )
    if step.pulse:
        if ideal_attempt(step)[1] < 0.8:
            found.append("under 80% of attempts reach the next state; give the pulse more --slices")
    elif step.coupling > step.gap / 2:
        found.append(
            "the coupling is not well below the gap, so other levels take part, sin²(cgt) fails "
            "and a failed attempt spoils the state; lower --coupling or use --weights balanced"
        )
    elif ideal_attempt(step)[1] < 0.8:
        found.append(
            "under 80% of attempts reach the next state; lower --coupling or use shorter slices"
        )
    return found
