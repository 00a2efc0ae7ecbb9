"""The linear and the quadratic loss from coherent errors.

Each is a *turn* G = -iH after a slice. The *tangent* is the first-order change in the state. A turn
is charged for its own square, and for its interference with the tangent that earlier turns left.
"""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import fields, replace
from functools import cache, partial
from typing import NamedTuple

import numpy as np

from mqc_cirq.arrays import Complex, Real
from mqc_cirq.errors import InputError
from mqc_cirq.sets.classes import Classes
from mqc_cirq.shells.propagator import propagate
from mqc_cirq.shells.step import Segment
from mqc_cirq.simulation.sensitivity.random_detuning import Memory, Wander, wanders_of
from mqc_cirq.simulation.sensitivity.rates import Source
from mqc_cirq.simulation.sensitivity.residuals import Rests
from mqc_cirq.simulation.sensitivity.terms import Account, Ledger
from mqc_cirq.simulation.sensitivity.trajectory import Course, Run

_ANGLE = 1e-4  # of the differences that give a slice's derivatives, which are then good to 1e-8
_AGREEMENT = 0.1
_SETTINGS = np.array([field.name for field in fields(Segment)])


class _Turn(NamedTuple):
    """`bend` is how `matrix` itself changes with the errors, as a slice is not linear in them."""

    account: Account
    matrix: Complex
    bend: Complex | None = None


# In order. The turns within one stage act at once.
_Stages = list[list[_Turn]]


def charge_coherent(ledger: Ledger, run: Run, classes: Classes, sources: Sequence[Source]) -> None:
    """Charge the errors of settings, the rotations after a slice, and a wandering ω."""
    every = [rates for source in sources for rates in source.rates]
    if any(rates.turns or rates.settings.any() for rates in every):
        rests = Rests(classes, (rates.turns for rates in every))
        course = Course(run, classes, rests.owners)
        _charge_steady(ledger, _Steady(course, rests, sources))
    for k, source in enumerate(sources):
        by_step = list(map(wanders_of, source.programs))
        if len(set(map(len, by_step))) > 1:
            raise InputError(f"{source.spec} wanders in other ways in other steps; give --step")
        for wanders in zip(*by_step, strict=True):
            _charge_wander(ledger, Course(run, classes), k, wanders)


def _charge_steady(ledger: Ledger, errors: "_Steady") -> None:
    if any(order == 2 for *_, order in ledger.losses):
        ledger.warnings.append(
            "the coherent errors of the gates interfere with the other coherent errors, and that "
            "is left out"
        )
    terms, memories = np.zeros(2), [Memory()] * len(errors.course.run.steps)
    for account, linear, quadratic in _sweep(errors.course, errors.stages, memories):
        ledger.charge(account, -linear)
        ledger.charge(account, -quadratic, order=2)
        terms -= linear, quadratic
    # Small terms prove nothing here: they may cancel, or the pulse may be flat to second order.
    whole = errors.course.ideal - errors.success()
    if abs(whole - terms.sum()) > _AGREEMENT * abs(terms).sum() + 1e-8:
        ledger.warnings.append(
            "the coherent errors are too large for two orders to hold: those give "
            f"{terms.sum():.3g}, and higher orders suggest {whole:.2g}"
        )


def _charge_wander(ledger: Ledger, course: Course, source: int, wanders: Sequence[Wander]) -> None:
    """Its mean is zero, so it has no linear term, and it interferes with nothing else."""

    def stages(position: int, part: int) -> _Stages:
        step = course.run.steps[position]
        account = Account(source, step.index, (0,), "control")
        error = wanders[position].size * (_SETTINGS == "omega")
        return [[_Turn(account, _control(course, position, step.segments[part], error))]]

    for account, _, quadratic in _sweep(course, stages, [each.memory for each in wanders]):
        ledger.charge(account, -quadratic, order=2)


class _Steady:
    """The errors that are the same in every run, which all interfere."""

    def __init__(self, course: Course, rests: Rests, sources: Sequence[Source]) -> None:
        self.course, self._rests, self._sources = course, rests, sources
        self._after_slice = cache(self._rotations)

    def stages(self, position: int, part: int) -> _Stages:
        every = [list(self._controls(position, part)), *self._after_slice(position)]
        return list(filter(None, every))

    def success(self) -> float:
        """With the errors applied whole. Rotations are kept to `Rests`, so for them it is rough."""
        course = self.course
        register = course.starts[0][1]
        for position, step in enumerate(course.run.steps):
            state, rotation = np.r_[0 * register, register], np.eye(2 * course.width, dtype=complex)
            for stage in filter(None, self._after_slice(position)):
                phases, vectors = np.linalg.eigh(1j * _total(stage))
                rotation = vectors * np.exp(-1j * phases) @ vectors.conj().T @ rotation
            errors = np.sum([source.rates[position].settings for source in self._sources], axis=0)
            segments = list(map(_moved, step.segments, errors))
            state = propagate(course.basis, step, state[:, None], segments, rotation)
            register = state[: course.width, 0]
        return float(np.sum(abs(course.asked[-1][:, 0] @ register) ** 2))

    def _controls(self, position: int, part: int) -> Iterator[_Turn]:
        step = self.course.run.steps[position]
        segment, control = step.segments[part], partial(_control, self.course, position)
        errors = [source.rates[position].settings[part] for source in self._sources]
        total = np.sum(errors, axis=0)
        share = _small_share(segment, total)
        for k, error in enumerate(errors):
            if not error.any():
                continue
            if step.opening:
                raise InputError("errors of settings in Grover search cannot be split; use decay")
            ahead, behind = (control(_moved(segment, s * total), error) for s in (share, -share))
            on_probe = set(_SETTINGS[error != 0]) <= {"omega", "coupling"}
            account = Account(k, step.index, (0,) * on_probe, "control")
            yield _Turn(account, control(segment, error), (ahead - behind) / (2 * share))

    def _rotations(self, position: int) -> _Stages:
        index = self.course.run.steps[position].index
        return [
            [
                _Turn(Account(k, index, qubits, "after_slice"), self._rests.matrix(qubits, turn))
                for qubits, turn in source.rates[position].turns.items()
            ]
            for k, source in enumerate(self._sources)
        ]


def _total(stage: Sequence[_Turn]) -> Complex:
    return np.sum([turn.matrix for turn in stage], axis=0)


def _moved(segment: Segment, error: Real) -> Segment:
    changed = zip(_SETTINGS[error != 0], error[error != 0], strict=True)
    return replace(segment, **{name: getattr(segment, name) + by for name, by in changed})


def _small_share(segment: Segment, error: Real) -> float:
    """The share of `error` that moves a slice's angles by about `_ANGLE`."""
    if not error.any():
        return 1.0
    trial = _ANGLE / abs(error).max()
    moved = np.abs(np.subtract(_moved(segment, trial * error).angles, segment.angles)).max()
    return trial * _ANGLE / max(moved, _ANGLE)


def _control(course: Course, position: int, segment: Segment, error: Real) -> Complex:
    """The turn after a slice that `error` in its settings amounts to: U'·U†."""
    step, share = course.run.steps[position], _small_share(segment, error)
    behind, here, ahead = (
        course.basis.slice_unitary(step, _moved(segment, s * error).angles)
        for s in (-share, 0, share)
    )
    turn = (ahead - behind) @ here.conj().T / (2 * share)
    return (turn - turn.conj().T) / 2


def _sweep(
    course: Course,
    stages_of: Callable[[int, int], _Stages],
    memories: Sequence[Memory],
) -> Iterator[tuple[Account, float, float]]:
    """Linear and quadratic changes in success, from the turns of each step and segment."""
    course.run.require_time(5e-6 + 1e-7 * course.width**2)
    tangent = np.zeros(2 * course.width, complex)
    for position, (carried, kept, own) in enumerate(memories):
        tangent = carried * np.r_[np.zeros(course.width), tangent[: course.width]]
        overlaps = np.tensordot(course.asked[position].conj(), course.starts[position], 2)
        for stretch in course.stretches(position):
            stages = stages_of(position, stretch.part)
            states = stretch.states.reshape(-1, len(tangent))
            bras = stretch.effects.reshape(len(states), len(overlaps), -1).conj()
            kicks = [states @ _total(stage).T for stage in stages]
            total = sum(kicks, 0 * states)
            tangents = _accumulated(tangent, kept * stretch.unitary, total)
            earlier = np.concatenate([tangent[None], tangents[:-1]]) @ stretch.unitary.T
            tangent, wanted = tangents[-1], overlaps.conj() @ bras
            linear = wanted.T @ states
            for stage, kick in zip(stages, kicks, strict=True):
                midway, earlier = earlier + own * kick / 2, earlier + kick
                seen = (bras @ midway[..., None]).conj()
                quadratic = wanted.T @ midway + (seen * bras).sum(axis=1).T @ states
                for account, matrix, bend in stage:
                    bent = 0 if bend is None else np.sum(bend * linear).real
                    first, second = (2 * np.sum(matrix * each).real for each in (linear, quadratic))
                    yield account, first, second + bent


def _accumulated(start: Complex, matrix: Complex, kicks: Complex) -> Complex:
    """x[t] = matrix·x[t-1] + kicks[t], from x[-1] = `start`, by doubling."""
    sums, power, reach = kicks.copy(), matrix.T, 1
    sums[0] += matrix @ start
    while reach < len(sums):
        sums[reach:] += sums[:-reach] @ power
        power, reach = power @ power, 2 * reach
    return sums
