"""The propagator, which carries pure states through slices on the shells.

A state is a column of 2S amplitudes for S basis states, with the probe as the high index. A segment
repeats one slice, so its cost grows only as the logarithm of its length. Bases and segments may
hold arrays, whose axes then lead those of the result, so that one call serves a whole sweep.
"""

from collections.abc import Sequence
from dataclasses import fields, replace
from operator import attrgetter
from typing import Any

import numpy as np
from numpy.typing import NDArray

from mqc_cirq.arrays import Complex, Integers, adjoint
from mqc_cirq.shells.basis import Basis
from mqc_cirq.shells.step import Segment, Step

# The real part of a slice times this phase has the slice's eigenvectors, unless two eigenphases
# mirror each other about it. No symmetry of a step makes them do so.
_GENERIC_PHASE = np.exp(1.2345j)
_values = attrgetter(*(each.name for each in fields(Segment)))


def stacked(attempts: Sequence[Step] | Sequence[Sequence[Segment]]) -> list[Segment]:
    """Segments that hold an array with a value for each of some steps, or lists of segments.

    An attempt with fewer segments than another ends in some that have no slices.
    """
    lists, stack = [each.segments if isinstance(each, Step) else each for each in attempts], []
    for position in range(max(map(len, lists), default=0)):
        row = (a[position] if position < len(a) else replace(a[0], slices=0) for a in lists)
        arrays: list[Any] = [np.array(each) for each in zip(*map(_values, row), strict=True)]
        stack.append(Segment(*arrays))
    return stack


def powered(matrices: NDArray[Any], exponents: Any, states: NDArray[Any]) -> NDArray[Any]:
    """Each of `matrices` to its own power, times the columns `states`, by repeated squaring."""
    if not np.ndim(exponents):
        return np.linalg.matrix_power(matrices, exponents) @ states
    remaining = exponents[..., None, None]
    while True:
        states = np.where(remaining & 1, matrices @ states, states)
        if not (remaining := remaining >> 1).any():
            return states
        matrices = matrices @ matrices


def propagate(
    basis: Basis,
    step: Step,
    states: Complex,
    segments: Sequence[Segment] | None = None,
    after_slice: Complex | None = None,
) -> Complex:
    """The columns `states` after the step's own segments, or else `segments`.

    `after_slice` is a unitary error that follows each slice.
    """
    for segment in segments or step.segments:
        if after_slice is not None or not np.ndim(segment.slices) or np.max(segment.slices) > 2:
            one = basis.slice_unitary(step, segment.angles)
            states = powered(
                one if after_slice is None else after_slice @ one, segment.slices, states
            )
            continue
        for done in range(np.max(segment.slices)):  # too few to be worth a matrix each
            split = states.reshape(*states.shape[:-2], 2, -1, states.shape[-1])
            after = basis.apply_slice(split, step, segment.angles)
            after = after.reshape(*after.shape[:-3], *states.shape[-2:])
            states = np.where(np.asarray(segment.slices)[..., None, None] > done, after, states)
    return states


def attempt_unitary(basis: Basis, step: Step, segments: Sequence[Segment] | None = None) -> Complex:
    """A whole attempt as a matrix."""
    segments = segments or step.segments
    unitary = propagate(basis, step, np.eye(2 * len(basis.shells), dtype=complex), segments)
    if np.max(sum(each.slices for each in segments)) < 10_000:
        return unitary
    left, _, right = np.linalg.svd(unitary)  # rounding grows with the power: restore unitarity
    return left @ right


def history(unitary: Complex, rows: Complex, count: int) -> Complex:
    """The states in `rows` after 1, 2, …, `count` slices, with axes slice, row and amplitude."""
    power, total = unitary.swapaxes(-1, -2), count * len(rows)
    found = rows @ power
    while (done := found.shape[-2]) < total:
        found = np.concatenate([found, found[..., : total - done, :] @ power], axis=-2)
        power = power @ power
    return found.reshape(*found.shape[:-2], count, *rows.shape)


def propagate_with_derivatives(
    slices: Complex, lengths: Integers, states: Complex
) -> tuple[Complex, Complex]:
    """An attempt U, and the exact derivatives that optimal control needs, at any length.

    A slice is a symmetric unitary, so it has real eigenvectors. In their basis a segment's power of
    it, and the derivatives of that power, are elementwise.

    Args:
        slices: One slice, and then its derivative by each control; by segment; by case.
        lengths: The slices in each segment.
        states: Columns, by case.

    Returns:
        U by case, and U†·dU·`states` by control, segment and case.
    """
    vectors = np.linalg.eigh((_GENERIC_PHASE * slices[0]).real)[1].astype(complex)
    inverse = vectors.swapaxes(-1, -2)
    diagonalised = inverse @ slices @ vectors
    phases, counts = np.angle(diagonalised[0].diagonal(0, -1, -2)), lengths[:, None, None]

    so_far = np.empty((len(lengths) + 1, *slices.shape[2:]), dtype=complex)
    so_far[0] = np.eye(slices.shape[-1])
    for k, power in enumerate((vectors * np.exp(1j * counts * phases)[..., None, :]) @ inverse):
        np.matmul(power, so_far[k], out=so_far[k + 1])
    entering = inverse @ so_far[:-1]

    # (z^n - w^n) / (z - w) for each pair of eigenvalues, in a form that is exact as they meet.
    half = (phases[..., :, None] - phases[..., None, :]) / 2 + 1e-30
    slopes = diagonalised[1:] * (np.sin(counts[..., None] * half) / np.sin(half))
    inward = np.exp(0.5j * (counts - 1) * phases)[..., None] * (entering @ states)
    outward = np.exp(-0.5j * (counts + 1) * phases)[..., None] * (slopes @ inward)
    return so_far[-1], adjoint(entering) @ outward
