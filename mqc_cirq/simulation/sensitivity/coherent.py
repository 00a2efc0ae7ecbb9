"""The linear and the quadratic loss of success from coherent errors.

Each error is written as a small *rotation* after a slice, with the generator G = -iH. The *tangent*
is the first-order change in the state. A rotation's quadratic loss is its own square, and its
interference with the tangent that earlier rotations left.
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
from mqc_cirq.simulation.sensitivity.random_detuning import (
    Correlation,
    DetuningNoise,
    detuning_noises,
)
from mqc_cirq.simulation.sensitivity.rates import ModelRates
from mqc_cirq.simulation.sensitivity.residuals import ResidualBasis
from mqc_cirq.simulation.sensitivity.terms import Location, LossTerms
from mqc_cirq.simulation.sensitivity.trajectory import Attempts, NoiselessTrajectory

_ANGLE = 1e-4  # of the differences that give a slice's derivatives, which are then good to 1e-8
_AGREEMENT = 0.1
_SETTINGS = np.array([field.name for field in fields(Segment)])


class _Rotation(NamedTuple):
    """A small coherent error, written as a unitary that acts after a slice.

    Attributes:
        location: Where it arises.
        matrix: Its generator, -iH.
        curvature: How `matrix` changes with all the errors of the settings, since a slice is not
            linear in them.
    """

    location: Location
    matrix: Complex
    curvature: Complex | None = None


# In order. The rotations within one stage act at once.
_Stages = list[list[_Rotation]]


def add_coherent(
    terms: LossTerms, run: Attempts, classes: Classes, sources: Sequence[ModelRates]
) -> None:
    """Add to `terms` the loss of success from wrong settings, unitary errors and random detunings.

    The loss is taken to second order about the noiseless `run`. `sources` has each noise model's
    error rates, and `classes` groups the register's basis states that share one noiseless
    amplitude.
    """
    every = [rates for source in sources for rates in source.rates]
    if any(rates.rotations or rates.settings.any() for rates in every):
        residuals = ResidualBasis(classes, (rates.rotations for rates in every))
        noiseless = NoiselessTrajectory(run, classes, residuals.owners)
        _add_static(terms, _StaticErrors(noiseless, residuals, sources))
    for k, source in enumerate(sources):
        by_step = list(map(detuning_noises, source.programs))
        if len(set(map(len, by_step))) > 1:
            raise InputError(
                f"{source.spec} has other random detunings in other steps; give --step"
            )
        for detunings in zip(*by_step, strict=True):
            _add_random_detuning(terms, NoiselessTrajectory(run, classes), k, detunings)


def _add_static(terms: LossTerms, errors: "_StaticErrors") -> None:
    """Add to `terms` the loss of success from systematic coherent errors, to second order.

    A warning is added if applying the errors in full gives a loss that differs by over about 10%.
    """
    if any(order == 2 for *_, order in terms.losses):
        terms.warnings.append(
            "the coherent errors of the gates interfere with the other coherent errors, and that "
            "is left out"
        )
    orders, correlations = np.zeros(2), [Correlation()] * len(errors.noiseless.run.steps)
    for location, linear, quadratic in _sweep(errors.noiseless, errors.stages, correlations):
        terms.add(location, -linear)
        terms.add(location, -quadratic, order=2)
        orders -= linear, quadratic
    # Small terms prove nothing here: they may cancel, or the pulse may be flat to second order.
    whole = errors.noiseless.ideal - errors.success()
    if abs(whole - orders.sum()) > _AGREEMENT * abs(orders).sum() + 1e-8:
        terms.warnings.append(
            "the coherent errors are too large for two orders to hold: those give "
            f"{orders.sum():.3g}, and higher orders suggest {whole:.2g}"
        )


def _add_random_detuning(
    terms: LossTerms,
    noiseless: NoiselessTrajectory,
    source: int,
    detunings: Sequence[DetuningNoise],
) -> None:
    """Add to `terms` the loss of success from one random error of ω, to second order.

    `source` is the index of its noise model, and `detunings` has its size and correlation in each
    step. Its mean is zero, so it has no linear term, and it interferes with no other error.
    """

    def stages(position: int, part: int) -> _Stages:
        step = noiseless.run.steps[position]
        location = Location(source, step.index, (0,), "control")
        error = detunings[position].size * (_SETTINGS == "omega")
        return [[_Rotation(location, _control(noiseless, position, step.segments[part], error))]]

    for location, _, quadratic in _sweep(
        noiseless, stages, [each.correlation for each in detunings]
    ):
        terms.add(location, -quadratic, order=2)


class _StaticErrors:
    """The systematic coherent errors: those that are the same in every shot, and so interfere."""

    def __init__(
        self,
        noiseless: NoiselessTrajectory,
        residuals: ResidualBasis,
        sources: Sequence[ModelRates],
    ) -> None:
        self.noiseless, self._residuals, self._sources = noiseless, residuals, sources
        self._after_slice = cache(self._rotations)

    def stages(self, position: int, part: int) -> _Stages:
        """The error rotations that follow each slice of one segment, as a list of lists.

        `position` is the step's index in the run and `part` the segment's, both from 0. The
        rotations of an inner list act at once, and the lists act in turn: first the errors of the
        settings, and then each noise model's unitary errors.
        """
        every = [list(self._controls(position, part)), *self._after_slice(position)]
        return list(filter(None, every))

    def success(self) -> float:
        """The chance of success with the systematic errors applied in full, to check the expansion.

        It is only approximate for rotations of register qubits, since the basis holds just the
        states that one such rotation reaches from the noiseless ones.
        """
        noiseless = self.noiseless
        register = noiseless.starts[0][1]
        for position, step in enumerate(noiseless.run.steps):
            state, rotation = (
                np.r_[0 * register, register],
                np.eye(2 * noiseless.width, dtype=complex),
            )
            for stage in filter(None, self._after_slice(position)):
                phases, vectors = np.linalg.eigh(1j * _total(stage))
                rotation = vectors * np.exp(-1j * phases) @ vectors.conj().T @ rotation
            errors = np.sum([source.rates[position].settings for source in self._sources], axis=0)
            segments = list(map(_moved, step.segments, errors))
            state = propagate(noiseless.basis, step, state[:, None], segments, rotation)
            register = state[: noiseless.width, 0]
        return float(np.sum(abs(noiseless.adjoints[-1][:, 0] @ register) ** 2))

    def _controls(self, position: int, part: int) -> Iterator[_Rotation]:
        step = self.noiseless.run.steps[position]
        segment, control = step.segments[part], partial(_control, self.noiseless, position)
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
            location = Location(k, step.index, (0,) * on_probe, "control")
            yield _Rotation(location, control(segment, error), (ahead - behind) / (2 * share))

    def _rotations(self, position: int) -> _Stages:
        index = self.noiseless.run.steps[position].index
        return [
            [
                _Rotation(
                    Location(k, index, qubits, "after_slice"),
                    self._residuals.matrix(qubits, rotation),
                )
                for qubits, rotation in source.rates[position].rotations.items()
            ]
            for k, source in enumerate(self._sources)
        ]


def _total(stage: Sequence[_Rotation]) -> Complex:
    return np.sum([rotation.matrix for rotation in stage], axis=0)


def _moved(segment: Segment, error: Real) -> Segment:
    changed = zip(_SETTINGS[error != 0], error[error != 0], strict=True)
    return replace(segment, **{name: getattr(segment, name) + by for name, by in changed})


def _small_share(segment: Segment, error: Real) -> float:
    """The finite-difference step along `error`: a factor that keeps a slice's angles within 1e-4.

    `error` has a change for each field of `segment`. Scaled by this factor, it moves no field, and
    no angle of the slice, by more than about 1e-4.
    """
    if not error.any():
        return 1.0
    trial = _ANGLE / abs(error).max()
    moved = np.abs(np.subtract(_moved(segment, trial * error).angles, segment.angles)).max()
    return trial * _ANGLE / max(moved, _ANGLE)


def _control(
    noiseless: NoiselessTrajectory, position: int, segment: Segment, error: Real
) -> Complex:
    """The generator -iH of the rotation after a slice that mimics an `error` in its settings.

    It is U'·U†, where U is a slice of `segment` and U' its derivative along `error`, which has a
    change for each field of the segment. `position` is the step's index in the run, from 0.
    """
    step, share = noiseless.run.steps[position], _small_share(segment, error)
    behind, here, ahead = (
        noiseless.basis.slice_unitary(step, _moved(segment, s * error).angles)
        for s in (-share, 0, share)
    )
    rotation = (ahead - behind) @ here.conj().T / (2 * share)
    return (rotation - rotation.conj().T) / 2


def _sweep(
    noiseless: NoiselessTrajectory,
    stages_of: Callable[[int, int], _Stages],
    correlations: Sequence[Correlation],
) -> Iterator[tuple[Location, float, float]]:
    """Yield each error rotation's location, and its first- and second-order change in success.

    The changes are summed over a batch of slices, so a rotation is yielded once for each batch.
    `stages_of(step, segment)`, with indices from 0, gives the rotations after a slice, in groups
    that act in turn. `correlations` says for each step how the errors of its slices are correlated.
    """
    noiseless.run.require_time(5e-6 + 1e-7 * noiseless.width**2)
    tangent = np.zeros(2 * noiseless.width, complex)
    for position, (carried, kept, own) in enumerate(correlations):
        tangent = carried * np.r_[np.zeros(noiseless.width), tangent[: noiseless.width]]
        overlaps = np.tensordot(noiseless.adjoints[position].conj(), noiseless.starts[position], 2)
        for batch in noiseless.batches(position):
            stages = stages_of(position, batch.part)
            states = batch.states.reshape(-1, len(tangent))
            bras = batch.adjoints.reshape(len(states), len(overlaps), -1).conj()
            kicks = [states @ _total(stage).T for stage in stages]
            total = sum(kicks, 0 * states)
            tangents = _accumulated(tangent, kept * batch.unitary, total)
            earlier = np.concatenate([tangent[None], tangents[:-1]]) @ batch.unitary.T
            tangent, wanted = tangents[-1], overlaps.conj() @ bras
            linear = wanted.T @ states
            for stage, kick in zip(stages, kicks, strict=True):
                midway, earlier = earlier + own * kick / 2, earlier + kick
                seen = (bras @ midway[..., None]).conj()
                quadratic = wanted.T @ midway + (seen * bras).sum(axis=1).T @ states
                for location, matrix, curvature in stage:
                    curved = 0 if curvature is None else np.sum(curvature * linear).real
                    first, second = (2 * np.sum(matrix * each).real for each in (linear, quadratic))
                    yield location, first, second + curved


def _accumulated(start: Complex, matrix: Complex, kicks: Complex) -> Complex:
    """Solve x[t] = matrix·x[t-1] + kicks[t] for every t, from x[-1] = `start`, by doubling."""
    sums, power, reach = kicks.copy(), matrix.T, 1
    sums[0] += matrix @ start
    while reach < len(sums):
        sums[reach:] += sums[:-reach] @ power
        power, reach = power @ power, 2 * reach
    return sums
