"""Density matrices on the shells, for many settings of one step at once."""

from collections.abc import Sequence

import numpy as np

from mqc_cirq.arrays import Complex
from mqc_cirq.engines.base import State
from mqc_cirq.engines.exact.simulator import Map
from mqc_cirq.shells.basis import Basis
from mqc_cirq.shells.propagator import evolved, powered
from mqc_cirq.shells.step import Segment, Step

_WORTH_SQUARING = 20  # slices
_IN_CACHE = 32  # settings


def after_unitary(basis: Basis, step: Step, segments: Sequence[Segment], start: State) -> State:
    """A state for each setting in the stacked `segments`, with no channel between slices."""
    weights, vectors = np.linalg.eigh(start.reshape(2 * len(basis.shells), -1))
    held = weights > 1e-15
    columns = evolved(basis, step, segments, vectors[:, held])
    columns /= np.linalg.norm(columns, axis=-2, keepdims=True)  # rounding grows with the power
    states = (columns * weights[held]) @ columns.conj().swapaxes(-1, -2)
    return np.asarray(states.reshape(-1, *start.shape))


class NoisySlices:
    """Slices that are each followed by the map `noise`, which is the same for every setting.

    A Hermitian matrix is held as the sums of its entries' real and imaginary parts. That loses
    nothing, and makes every map a real matrix, which is several times quicker to square.
    """

    def __init__(self, basis: Basis, noise: Map) -> None:
        self._basis, width = basis, len(basis.shells)
        # A state of no size stands for a mixture, and is never coherent with another.
        sized = np.tile(basis.sizes > 0, 2)
        self._live = np.outer(sized, sized) | np.tile(np.eye(width, dtype=bool), (2, 2))
        units = self._matrices(np.eye(self._live.sum())).reshape(-1, 2, width, 2, width)
        self._noise = self._entries(np.array([noise(unit) for unit in units])).T

    def after(self, step: Step, segments: Sequence[Segment], start: State) -> State:
        """A state for each setting in the stacked `segments`."""
        entries = np.repeat(self._entries(start), np.size(segments[0].slices), axis=0)
        for segment in segments:
            unitaries, lengths = (
                self._basis.slice_unitary(step, segment.angles),
                np.asarray(segment.slices),
            )
            method = self._squared if lengths.max() > _WORTH_SQUARING else self._stepped
            entries = method(unitaries, lengths, entries)
        return self._matrices(entries).reshape(-1, *start.shape)

    def _stepped(self, unitaries: Complex, lengths: State, entries: State) -> State:
        adjoints = np.ascontiguousarray(unitaries.conj().swapaxes(-1, -2))
        for done in range(lengths.max()):
            turned = self._entries(unitaries @ self._matrices(entries) @ adjoints)
            entries = np.where(lengths[:, None] > done, turned @ self._noise.T, entries)
        return entries

    def _squared(self, unitaries: Complex, lengths: State, entries: State) -> State:
        (rows, columns), ends = np.nonzero(self._live), np.empty_like(entries)
        for first in range(0, len(entries), _IN_CACHE):
            part = slice(first, first + _IN_CACHE)
            left, right = unitaries[part][:, rows], unitaries[part][:, columns].conj()
            maps = (left[..., :, None] * right[..., None, :]).reshape(
                *left.shape[:2], *self._live.shape
            )
            real = (maps.real + maps.imag.swapaxes(-1, -2))[..., rows, columns]
            ends[part] = powered(self._noise @ real, lengths[part], entries[part, :, None])[..., 0]
        return ends

    def _entries(self, matrices: Complex) -> State:
        return (matrices.real + matrices.imag).reshape(-1, *self._live.shape)[:, self._live]

    def _matrices(self, entries: State) -> Complex:
        sums = np.zeros((len(entries), *self._live.shape))
        sums[:, self._live] = entries
        return np.asarray((0.5 + 0.5j) * sums + (0.5 - 0.5j) * sums.swapaxes(-1, -2))
