"""Finding a pulse for each step of a chain, so that the whole pass reaches a target success."""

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

# Targets: the success of a pass with one attempt a step, which is 0.97 with a margin for rounding;
# and for robust pulses the product of each step's worst transfer, at the default tolerance.
SHAPED_SUCCESS, ROBUST_SUCCESS = 0.971, 0.87
# Physics: at 2π a slice at weight 1/2 is a whole Grover iteration, and quasi-energies wrap.
_LONG_SLICE = 6.0
# Heuristic: the most that τ·sqrt(N_i / N) times the tolerance may be. Past it, the turn that one
# slice makes depends so much on the set's size that no pulse serves all sizes.
_ROBUST_TURN = 0.375


def shaped_chain(levels: tuple[Level, ...], options: ScheduleOptions) -> tuple[Step, ...]:
    """The steps between consecutive Hamiltonians of `levels`, each with the shortest pulse found.

    Each pulse is optimised for the state that the earlier steps really leave, as well as the ideal
    one. If `options` fix the number of slices, it is instead the best pulse of that length.
    """
    return _shaped_chain(levels, options.tolerance or 0, options.slice_time, options.slices)


@lru_cache(maxsize=64)
def _shaped_chain(
    levels: tuple[Level, ...], tolerance: float, tau: float | None, slices: int | None
) -> tuple[Step, ...]:
    bare = [bare_step(*pair, tau, tolerance) for pair in itertools.pairwise(levels)]
    # Allowing a loss saves a share of a step's length, so the long steps get most of it.
    # The powers, the offset and the least share are heuristics: any split gives the same success.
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
    """Optimise a pulse for each of the `bare` steps, which are resonant but have no coupling yet.

    `shares`, which sum to 1, divide among the steps the failure that a whole pass is allowed. Each
    pulse is the shortest found within its share, or if `slices` is given, the best of that length.
    `tolerance` is the relative error in the sets' sizes that the pulses must bear.
    """
    width = (tolerance / DEFAULT_TOLERANCE) ** 2
    chain, robust = _Chain(), SHAPED_SUCCESS ** (1 - width) * ROBUST_SUCCESS**width
    for step, share, spent in zip(bare, shares, np.cumsum(shares), strict=True):
        control_problem = chain.control_problem(step, tolerance)
        wanted = robust**share if tolerance else SHAPED_SUCCESS**spent / chain.arriving
        chain.add(control_problem.best(slices) if slices else control_problem.shortest(1 - wanted))
    return tuple(chain.steps)


def best_pulse(step: Step, slices: int, after: Sequence[Step] = ()) -> Step:
    """`step` with the pulse of exactly `slices` slices that best takes its start to its goal.

    The step's ω, α and τ stay, and `ideal_attempt` gives the transfer. If the steps that come
    before it are given as `after`, the pulse also serves the state that they leave.

    Raises:
        InputError: If no pulse is found that keeps false decays within their limit.
    """
    flat = replace(step, pulse=(), slices=1)
    return (_Chain(after).control_problem(flat) if after else ControlProblem(flat)).best(slices)


def bare_step(source: Level, target: Level, tau: float | None = None, tolerance: float = 0) -> Step:
    """The resonant step from the Hamiltonian `source` to `target`, with no coupling or pulse yet.

    With `tau` given, α is 1. Otherwise each Hamiltonian has a slice length of its own, which is τ
    in the step into it and ατ in the step out, so that one step's goal is exactly the next one's
    start. `tolerance`, the relative size error that a robust pulse must bear, may shorten those
    lengths.
    """
    before, after = (tau or _duration(level, tolerance) for level in (source, target))
    start, goal, alpha = sliced_ground(source, before), sliced_ground(target, after), before / after
    return Step(start, goal, goal.energy - alpha * start.energy, alpha, 0.0, after, 1)


def _duration(level: Level, tolerance: float) -> float:
    """The slice length for the Hamiltonian `level`: 6, just short of where quasi-energies wrap.

    It is π at weight 0 or 1. It is shorter than 6 if the set is large and the pulse must bear a
    relative error of `tolerance` in its size.
    """
    if level.weight in (0, 1):
        return math.pi  # there are only the energies 0 and -1, which this puts furthest apart
    return (
        min(_LONG_SLICE, _ROBUST_TURN / tolerance / math.sqrt(level.fraction))
        if tolerance
        else _LONG_SLICE
    )


class _Chain:
    """The steps whose pulses are chosen so far, and the state that they leave if none is retried.

    Later steps cannot tell apart the shells outside the newest set. So of the register's part out
    there, only the uniform superposition matters to them. The rest counts as lost.
    """

    def __init__(self, steps: Sequence[Step] = ()) -> None:
        self.steps: list[Step] = []
        self._outside_and_inside = np.array([0j, 1])
        self._lost = 0.0
        for step in steps:
            self.add(step)

    @property
    def arriving(self) -> float:
        """The chance that the steps so far decay at once, and leave a state that later ones use.

        That state is any combination of the uniform superpositions inside and outside the newest
        set.
        """
        return float(np.linalg.norm(self._outside_and_inside) ** 2)

    def control_problem(self, step: Step, tolerance: float = 0) -> ControlProblem:
        """The task of finding a pulse for the next `step`, from the state that the chain leaves."""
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
        """The register's unnormalised state after the steps so far, as three amplitudes for `step`.

        They are those of the points outside its old set, between its two sets, and inside its new
        set.
        """
        outside, inside = self._outside_and_inside
        return np.append(outside, inside * normalised(Basis.of_steps([step]).uniform[1:]))
