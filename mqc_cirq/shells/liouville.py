"""The propagator for density matrices, where a channel follows each slice."""

import math
from collections.abc import Callable, Sequence
from functools import cached_property, reduce
from typing import Any

import numpy as np

from mqc_cirq.arrays import Complex, Real, adjoint
from mqc_cirq.shells.basis import Basis
from mqc_cirq.shells.propagator import powered
from mqc_cirq.shells.step import Segment, Step

Map = Callable[[Complex], Complex]
"""Acts on density matrices whose last axes are probe, register, probe and register."""
_CASES_IN_CACHE = 32


def conjugated(rho: Complex, unitary: Complex) -> Complex:
    """U ρ U†, where either may have leading axes."""
    matrices = unitary @ rho.reshape(*rho.shape[:-4], *unitary.shape[-2:]) @ adjoint(unitary)
    return matrices.reshape(*matrices.shape[:-2], *rho.shape[-4:])


def segment_work(basis: Basis, slices: Any) -> tuple[float, float]:
    """The work to go through a segment slice by slice, and to square its superoperator."""
    width, cases, longest = 2 * len(basis.shells), np.size(slices), float(np.max(slices))
    sized = np.count_nonzero(basis.sizes)
    entries = 4 * (sized**2 + width // 2 - sized)
    stepping = longest * (6e-5 + cases * 2e-9 * (width + 4) ** 3)
    squaring = 3e-4 + cases * 1e-10 * entries**3 * math.log2(4 * longest + 4)
    return stepping, squaring if entries <= 48**2 else math.inf


class NoisyPropagator:
    """Slices that are each followed by `channel`.

    A long segment is a power of its superoperator. There a Hermitian matrix is held as the sums of
    its entries' real and imaginary parts, which loses nothing and makes the superoperator real.
    """

    def __init__(self, basis: Basis, channel: Map) -> None:
        self._basis, self._channel, width = basis, channel, len(basis.shells)
        self._shape = (2, width) * 2
        # A state of no size stands for a mixture, and is never coherent with another.
        sized = np.tile(basis.sizes > 0, 2)
        self._live = np.outer(sized, sized) | np.tile(np.eye(width, dtype=bool), (2, 2))

    def attempt(self, step: Step, segments: Sequence[Segment]) -> Map:
        """All of `segments`, which may be stacked."""
        maps = []
        for segment in segments:
            stepping, squaring = segment_work(self._basis, segment.slices)
            method = self._stepped if stepping < squaring else self._squared
            maps.append(method(self._basis.slice_unitary(step, segment.angles), segment.slices))
        return lambda start: reduce(lambda rho, each: each(rho), maps, start)

    def _stepped(self, unitary: Complex, slices: Any) -> Map:
        fewest, lengths = np.min(slices), np.reshape(slices, (-1, 1, 1, 1, 1))

        def run(rho: Complex) -> Complex:
            for done in range(np.max(slices)):
                after = self._channel(conjugated(rho, unitary))
                rho = after if done < fewest else np.where(lengths > done, after, rho)
            return rho

        return run

    def _squared(self, unitary: Complex, slices: Any) -> Map:
        if not np.ndim(slices):  # kept as a matrix, since a pass applies it again and again
            whole = np.linalg.matrix_power(self._superoperator(unitary), slices)
            return lambda rho: self._matrices(self._entries(rho) @ whole.T)

        def run(rho: Complex) -> Complex:
            entries = self._entries(rho) + np.zeros((len(slices), 1))
            for first in range(0, len(slices), _CASES_IN_CACHE):
                part = slice(first, first + _CASES_IN_CACHE)
                one = self._superoperator(unitary[part])
                entries[part] = powered(one, slices[part], entries[part, :, None])[..., 0]
            return self._matrices(entries)

        return run

    @cached_property
    def _channel_matrix(self) -> Real:
        return self._entries(self._channel(self._matrices(np.eye(self._live.sum())))).T

    def _superoperator(self, unitary: Complex) -> Real:
        """One slice and its channel, on `_entries`."""
        rows, columns = np.nonzero(self._live)
        maps = unitary[..., rows, :, None] * unitary[..., columns, None, :].conj()
        return self._channel_matrix @ (maps.real + maps.imag.swapaxes(-1, -2))[..., rows, columns]

    def _entries(self, rho: Complex) -> Real:
        return (rho.real + rho.imag).reshape(*rho.shape[:-4], *self._live.shape)[..., self._live]

    def _matrices(self, entries: Real) -> Complex:
        sums = np.zeros((*entries.shape[:-1], *self._live.shape))
        sums[..., self._live] = entries
        matrices = (0.5 + 0.5j) * sums + (0.5 - 0.5j) * sums.swapaxes(-1, -2)
        return matrices.reshape(*entries.shape[:-1], *self._shape)
