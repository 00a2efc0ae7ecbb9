"""What an attempt and a pass do without noise, exactly and for any N."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from mqc_cirq.arrays import Complex, Real, adjoint
from mqc_cirq.shells.basis import Basis, opening_phases
from mqc_cirq.shells.propagator import attempt_unitary, propagate
from mqc_cirq.shells.step import Segment, Step

_PAST_EVERY_SHELL = np.iinfo(np.int16).max


def after_decay(unitary: Complex, register: NDArray[Any]) -> Complex:
    """The register that a decay leaves of |1⟩|register⟩. Its weight is the chance of the decay."""
    width = register.shape[-1]
    return (unitary[..., :width, width:] @ register[..., None])[..., 0]


def weight(states: NDArray[Any]) -> Real:
    """The squared norm along the last axis."""
    return np.asarray((states.conj() * states).real.sum(axis=-1))


def ideal_attempt(step: Step) -> tuple[float, float]:
    """From |1⟩|start⟩: the chance of a decay, and of a decay that leaves the register in `goal`."""
    basis = Basis.of_steps([step])
    decayed = after_decay(attempt_unitary(basis, step), basis.state(step.start))
    probability = min(1.0, float(weight(decayed)))
    return probability, min(probability, float(abs(basis.state(step.goal) @ decayed) ** 2))


def decay_probabilities(
    basis: Basis, step: Step, segments: Sequence[Segment], register: Real
) -> Real:
    """The chance of a decay from |1⟩|register⟩, for each case of `basis` or of the `segments`."""
    start = np.concatenate([np.zeros_like(register), register], axis=-1).astype(complex)
    ends = propagate(basis, step, start[..., None], segments)[..., 0]
    return weight(ends[..., : len(basis.shells)]) / weight(ends)


def emptied(step: Step) -> Step:
    """`step` with a target's oracle that marks no shell."""
    return replace(
        step, goal=replace(step.goal, level=replace(step.target, index=_PAST_EVERY_SHELL))
    )


@dataclass(frozen=True, eq=False)
class NoiselessPass:
    """A pass from the register `start`. Each of `attempts` is a unitary, and may be a stack."""

    start: NDArray[Any]
    attempts: Sequence[Complex]

    @classmethod
    def of(cls, steps: Sequence[Step], basis: Basis | None = None) -> Self:
        """Through `steps` from |ψ⟩, by default on their coarsest basis."""
        basis = basis or Basis.of_steps(steps)
        return cls(_opening(basis, steps[0]), [attempt_unitary(basis, step) for step in steps])

    @cached_property
    def registers(self) -> list[Complex]:
        """Before each step and after the last, where every first attempt decays. Not normalised."""
        found = [self.start]
        for unitary in self.attempts:
            found.append(after_decay(unitary, found[-1]))
        return found

    def false_decays(self, empty: Sequence[Complex]) -> list[Real]:
        """Each step's chance of a decay if its attempt were the one in `empty`."""
        register, chances = self.start, []
        for real, false in zip(self.attempts, empty, strict=True):
            chances.append(weight(after_decay(false, register)))
            register = _unit(after_decay(real, register))
        return chances

    def with_retries(self, tries: int) -> tuple[Real, Real]:
        """The chance of ending in the last basis state, and the mean attempts at each step.

        This sums over every record of probe outcomes, with up to `tries` attempts a step.
        """
        width = self.start.shape[-1]
        made = np.zeros((len(self.attempts), *self.attempts[0].shape[:-2]))
        arrived = self.start[..., :, None] * self.start.conj()[..., None, :]
        for position, unitary in enumerate(self.attempts):
            decay, stay = unitary[..., :width, width:], unitary[..., width:, width:]
            waiting, arrived = arrived, 0 * arrived
            for _ in range(tries):
                made[position] += np.trace(waiting, axis1=-2, axis2=-1).real
                arrived = arrived + decay @ waiting @ adjoint(decay)
                waiting = stay @ waiting @ adjoint(stay)
        return np.clip(arrived[..., -1, -1].real, 0, 1), made


def false_decays(steps: Sequence[Step]) -> list[float]:
    """Each step's chance of a decay if its target's set is empty, from what the chain brings."""
    basis = Basis.of_steps(steps)
    empty = [attempt_unitary(basis, emptied(step)) for step in steps]
    return [min(1.0, float(each)) for each in NoiselessPass.of(steps).false_decays(empty)]


@dataclass(frozen=True)
class PassForecast:
    """One noiseless pass: the chance that it ends in the last set, and its mean cost."""

    success: float
    attempts: float
    slices: float
    time: float


def forecast_pass(steps: Sequence[Step], attempts: int) -> PassForecast:
    """A pass with up to `attempts` tries at each step."""
    success, tries = NoiselessPass.of(steps).with_retries(attempts)
    costs = tries @ [[1.0, step.slices, step.time] for step in steps]
    return PassForecast(float(success), *costs.tolist())


def success_on_sizes(steps: Sequence[Step], sizes: Real, attempts: int) -> Real:
    """`forecast_pass`'s success for the settings of `steps`, on each row of `sizes` N_0 … N_m.

    Each step runs on its own three shells. Of the register outside the newest set only the uniform
    part can still reach a later one, so the rest is dropped.
    """
    bases = []
    for step in steps:
        bounds = sizes[:, [0, step.source.index, step.index]]
        bases.append(replace(Basis.of_steps([step]), sizes=-np.diff(bounds, append=0)))
    maps = [attempt_unitary(basis, step) for basis, step in zip(bases, steps, strict=True)]
    for own, following, each in zip(bases, bases[1:], maps, strict=False):
        handover = np.zeros((len(sizes), 3, 3))
        handover[:, 0, :2] = _unit(own.uniform[:, :2])
        handover[:, 1:, 2] = _unit(following.uniform[:, 1:])
        each[:, :3] = handover @ each[:, :3]
    return NoiselessPass(_opening(bases[0], steps[0]), maps).with_retries(attempts)[0]


def _opening(basis: Basis, first: Step) -> NDArray[Any]:
    """|ψ⟩ with the phases that the `first` step expects."""
    return np.asarray(basis.uniform * opening_phases(first.segments[0].angles, first, basis.shells))


def _unit(states: NDArray[Any]) -> NDArray[Any]:
    """Normalised along the last axis. A state of no weight stays zero."""
    return np.asarray(states / np.sqrt(weight(states) + 1e-300)[..., None])
