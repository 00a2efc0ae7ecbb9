"""Solving the resonance condition of a step with a flat pulse, for its ω, α, c, τ and slices.

The probe decays fastest when E_i - α·E_(i-1) = ω, and then with probability sin²(cgt), where g is
the overlap of the two ground states (Wang and Xiang, arXiv:2306.17363). The energies used here are
the quasi-energies of one slice, a Trotter step of length τ. So the condition holds for long slices
too, until the quasi-energies wrap round, when τ or ατ reaches 2π.
"""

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
    """The resonant flat step from the Hamiltonian `source` to `target`, timed to transfer fully.

    Resonance is E_i - α·E_(i-1) = ω, and a full transfer takes the time π / (2cg), where g is the
    overlap of the ground states. Any ω, c, τ or number of slices that `options` fix is kept.
    """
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
    """Solve a flat pulse's ω or α, and return the resonant step of one slice of length `tau`.

    By default α = 1, and ω is the difference of the two quasi-energies. If `options` fix ω, α is
    solved instead. The coupling is the user's, or else a fifth of the gap.
    """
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
    """Solve -α·E(ατ) = `depth` for α, the factor on the step's old Hamiltonian, `source`.

    E(s) is that Hamiltonian's ground quasi-energy in a slice of length s. With `depth` = ω - E_i,
    where E_i is the new Hamiltonian's, this is the resonance condition.
    """
    from scipy.optimize import brentq  # slow to import, and most plans do not need it

    def excess(alpha: float) -> float:
        return -alpha * sliced_ground(source, alpha * tau).energy - depth

    # Quasi-energies lie in [-1, -1/2] until they wrap, and within π/s of H's energy after.
    return float(brentq(excess, depth / 2, 2.5 * depth + 2 * math.pi / tau, xtol=1e-300))


def _transfer_time(step: Step) -> float:
    """The time π / (2cg) in which a resonant step moves all its population."""
    rate = 2 * step.coupling * abs(overlap(step.start, step.goal))
    return math.pi / rate if rate else math.inf


def _with_slice_count(source: Level, target: Level, options: ScheduleOptions, slices: int) -> Step:
    """The resonant flat step that transfers fully in exactly so many `slices`.

    It iterates τ = t / slices, since the transfer time t itself depends a little on τ. If τ would
    exceed its default and `options` leave the coupling open, the coupling is raised instead.
    """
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
    """Lengthen `step` from `slices`, and weaken its coupling, until 90% of attempts reach the goal.

    Far levels shift the resonance by about c²/gap. That matters when the line's width, c·g, is
    narrow, as it is when a set is far smaller than the one before. If no length tried reaches 90%,
    the step has `slices` slices.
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
    """Warnings that a step's slices are too long, its coupling too strong or its transfer poor.

    Poor means that under 80% of noiseless attempts reach the goal. The list is empty for a sound
    step.
    """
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
