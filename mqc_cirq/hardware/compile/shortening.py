"""Choosing the length of each step for a device, where every slice costs gates."""

import math
import numbers
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cache

import numpy as np

from mqc_cirq.arrays import Complex, normalised
from mqc_cirq.circuits.multiplexed import can_multiplex, is_lone
from mqc_cirq.errors import InputError
from mqc_cirq.schedule.options import ScheduleOptions
from mqc_cirq.schedule.plan import Schedule, resolve
from mqc_cirq.schedule.pulses.chain import best_pulse
from mqc_cirq.schedule.pulses.optimal_control import MAX_FALSE_DECAY, MAX_MIXING
from mqc_cirq.schedule.resonance import on_resonance
from mqc_cirq.shells.basis import Basis
from mqc_cirq.shells.noiseless import after_decay, false_decays
from mqc_cirq.shells.propagator import attempt_unitary, history
from mqc_cirq.shells.step import Step

DEFAULT_MIN_TRANSFER = 0.9
_SLICE_TIMES = math.pi * np.arange(6, 38) / 20  # up to where the quasi-energies wrap
_MIXING_ANGLES = np.geomspace(0.005, MAX_MIXING, 160)
_LONGEST_TRIED = 500
Rank = tuple[float, float]
_WORST: Rank = -1.0, 0.0


def transfer_floor(schedule: Schedule, min_transfer: float | None) -> float:
    """The user's `min_transfer`, checked, or the default."""
    if min_transfer is None:
        return DEFAULT_MIN_TRANSFER
    if not isinstance(min_transfer, numbers.Real) or not 0 <= min_transfer <= 1:
        raise InputError(
            f"--min-transfer is a probability; {min_transfer!r} is not between 0 and 1"
        )
    if schedule.options.pulse == "robust":
        raise InputError(
            "a robust pulse is not shortened, since it would lose its tolerance; drop "
            "--min-transfer, or lower --tolerance"
        )
    return float(min_transfer)


def is_as_planned(schedule: Schedule) -> bool:
    """Whether the steps are still those of `plan`, and so hold nothing that was measured."""
    return schedule.steps == resolve(schedule.problem, schedule.options).steps


def can_shorten(options: ScheduleOptions) -> bool:
    """Whether the options leave anything to choose."""
    return options.pulse == "flat" or (options.pulse == "shaped" and not options.slices)


def for_multiplexing(schedule: Schedule) -> Schedule:
    """A flat lone step moved to τ = π, where its options allow. Any other schedule stays."""
    step, options = schedule.steps[0], schedule.options
    if options.pulse != "flat" or not is_lone(step):
        return schedule
    held = on_resonance(step.source, step.target, options, options.slice_time or math.pi)
    if not can_multiplex(held) or (options.coupling or 0) * math.pi > MAX_MIXING:
        return schedule
    slices = options.slices or max(1, round(step.time / math.pi))
    coupling = options.coupling or step.coupling * step.time / (slices * math.pi)
    return replace(schedule, steps=(replace(held, coupling=coupling, slices=slices),))


def shorten(
    schedule: Schedule, slice_errors: Sequence[float], min_transfer: float, keep_tau: bool
) -> Schedule:
    """For each step in turn, the resonant settings with the most transfer × exp(-errors).

    Only settings whose noiseless transfer reaches `min_transfer` are taken, or the nearest to it if
    there are none. What the schedule's options fix stays fixed, and so does a robust pulse.
    """
    options = schedule.options
    if not can_shorten(options):
        return schedule
    basis = Basis.of_steps(schedule.steps)
    state, steps = basis.uniform.astype(complex), list[Step]()
    for planned, errors in zip(schedule.steps, slice_errors, strict=True):
        goal = _Goal(basis, state, errors, min_transfer)
        if options.pulse == "shaped":
            steps.append(_best_shaped(planned, steps, goal))
        else:
            steps.append(_best_flat(planned, options, goal, keep_tau))
        state = normalised(goal.decayed(steps[-1]))
    return replace(schedule, steps=tuple(steps))


@dataclass(frozen=True)
class _Goal:
    """What a step starts from, what each slice costs, and the transfer that it must keep."""

    basis: Basis
    state: Complex
    errors: float
    min_transfer: float

    def decayed(self, step: Step) -> Complex:
        return after_decay(attempt_unitary(self.basis, step), self.state)

    def rank(self, transfer: float, slices: int) -> Rank:
        return min(transfer, self.min_transfer), math.log(transfer + 1e-300) - slices * self.errors

    def rank_of(self, step: Step) -> Rank:
        amplitude = complex(np.vdot(self.basis.state(step.goal), self.decayed(step)))
        return self.rank(abs(amplitude) ** 2, step.slices)


def _best_shaped(planned: Step, earlier: Sequence[Step], goal: _Goal) -> Step:
    """Shorten the pulse while that pays, and if it never does, lengthen it."""

    @cache
    def tried(slices: int) -> tuple[Rank, Step]:
        try:
            step = best_pulse(planned, slices, earlier)
        except InputError:
            return _WORST, planned
        sound = false_decays([*earlier, step])[-1] <= MAX_FALSE_DECAY
        return goal.rank_of(step) if sound else _WORST, step

    best, stride = planned.slices, math.ceil(planned.slices / 12)
    for move in (-stride, stride):
        while (
            0 < best + move <= planned.slices + 2 * stride
            and tried(best + move)[0] > tried(best)[0]
        ):
            best += move
    if tried(best)[0] == _WORST:
        raise InputError(
            f"no pulse with few enough false decays was found for step {planned.index} after the "
            "shortened ones; raise --min-transfer"
        )
    return tried(best)[1]


def _best_flat(planned: Step, options: ScheduleOptions, goal: _Goal, keep_tau: bool) -> Step:
    longest = min(planned.slices, _LONGEST_TRIED)
    slice_times = [options.slice_time or planned.tau]
    if not (keep_tau or options.slice_time):
        slice_times += (_SLICE_TIMES / max(1, planned.alpha)).tolist()
    resonant = (on_resonance(planned.source, planned.target, options, t) for t in slice_times)
    found = (_best_drive(step, options, goal, longest) for step in resonant)
    (reached, _), step = max(found, key=lambda candidate: candidate[0])
    return planned if reached < goal.min_transfer and planned.slices > longest else step


def _best_drive(
    step: Step, options: ScheduleOptions, goal: _Goal, longest: int
) -> tuple[Rank, Step]:
    """The best coupling and slice count at the step's τ, with how it ranks."""
    couplings = np.array([options.coupling]) if options.coupling else _MIXING_ANGLES / step.tau
    angles = step.segments[0].angles._replace(mixing=couplings * step.tau)
    start = np.r_[0 * goal.state, goal.state][None]
    states = history(goal.basis.slice_unitary(step, angles), start, longest)[:, :, 0]
    by_count = np.abs(states[..., : len(goal.state)] @ goal.basis.state(step.goal)).T ** 2
    best = _WORST, step
    for count, transfers in enumerate(by_count, 1):
        k = int(np.argmax(transfers))
        rank = goal.rank(transfers[k], count)
        if rank > best[0] and options.slices in (None, count):
            best = rank, replace(step, coupling=float(couplings[k]), slices=count)
    return best
