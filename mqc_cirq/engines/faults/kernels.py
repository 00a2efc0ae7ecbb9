"""The compiled loops over bit planes, each of which is one qubit's value in every basis state.

Bit r of a plane, packed 64 to a word, goes with amplitude r.
"""

import numpy as np
from numpy.typing import NDArray

from mqc_cirq.arrays import Complex
from mqc_cirq.engines.compiling import cached

Planes = NDArray[np.uint64]
Gates = NDArray[np.int32]
Mask = NDArray[np.bool_]
_WORDS_IN_A_TILE = 256  # so that a few hundred planes of one tile stay in the cache
_ZERO, _ONE = np.uint64(0), np.uint64(1)


@cached
def run_gates(planes: Planes, words: int, gates: Gates, touched: Mask, uneven: Mask) -> None:
    """Apply classical gates to `planes`, whose rows are each a qubit's bit in every basis state.

    Each row (a, b, t) of `gates` does t ^= a & b on the first `words` 64-bit words. Plane 0 is all
    ones, so this serves for X, CNOT and Toffoli. Planes written to are marked in `touched`. A plane
    is `uneven` if it may depend on the probe. Any other has two equal halves, so gates on those
    alone run on the first half, which is then copied.
    """
    is_even, changed = words > 1, np.zeros(len(planes), dtype=np.bool_)
    for g in range(len(gates)):
        touched[gates[g, 2]] = changed[gates[g, 2]] = True
        if uneven[gates[g, 0]] or uneven[gates[g, 1]] or uneven[gates[g, 2]]:
            is_even, uneven[gates[g, 2]] = False, True
    run = words // 2 if is_even else words
    for low in range(0, run, _WORDS_IN_A_TILE):
        start, count = np.uint64(low), np.uint64(min(_WORDS_IN_A_TILE, run - low))
        for g in range(len(gates)):
            a, b, t = np.uint64(gates[g, 0]), np.uint64(gates[g, 1]), np.uint64(gates[g, 2])
            if a == _ZERO:
                for k in range(start, start + count):
                    planes[t, k] ^= planes[b, k]
            else:
                for k in range(start, start + count):
                    planes[t, k] ^= planes[a, k] & planes[b, k]
    for plane in range(len(planes)):
        for w in range(words - run if changed[plane] else 0):
            planes[plane, run + w] = planes[plane, w]


@cached
def scale_where(amplitudes: Complex, plane: Planes, factor: complex) -> None:
    """Multiply by `factor` each amplitude r for which bit r of the packed bits `plane` is 1."""
    size = min(len(amplitudes), 64)
    for w in range(len(amplitudes) // size):
        word = plane[w]
        for k in range(size if word != _ZERO else 0):
            if word >> np.uint64(k) & _ONE:
                amplitudes[size * w + k] *= factor


@cached
def rotate(amplitudes: Complex, stride: int, matrix: Complex) -> None:
    """Apply a 2 × 2 matrix to each pair of amplitudes that are `stride` apart."""
    a, b, c, d = matrix[0, 0], matrix[0, 1], matrix[1, 0], matrix[1, 1]
    for low in range(0, len(amplitudes), 2 * stride):
        for k in range(np.uint64(low), np.uint64(low + stride)):
            x, y = amplitudes[k], amplitudes[k + np.uint64(stride)]
            amplitudes[k], amplitudes[k + np.uint64(stride)] = a * x + b * y, c * x + d * y


@cached
def flip_addresses(amplitudes: Complex, flips: int) -> None:
    """Apply X gates: move each amplitude to its index with the bits of `flips` inverted."""
    for k in range(len(amplitudes)):
        if k < k ^ flips:
            amplitudes[k], amplitudes[k ^ flips] = amplitudes[k ^ flips], amplitudes[k]


@cached
def measure(
    amplitudes: Complex, planes: Planes, words: int, measured: Gates, uniform: float, out: Mask
) -> None:
    """Measure some qubits in the computational basis, and collapse `amplitudes` in place.

    Each row of `planes` is a qubit's bit in every basis state, packed in `words` 64-bit words, and
    `measured` lists the rows to measure. `uniform` is a random number in [0, 1), and the measured
    bits are written into `out`.
    """
    varies = False
    for j in range(len(measured)):
        plane, differences = planes[measured[j]], _ZERO
        out[j] = plane[0] & _ONE
        constant = ~_ZERO if out[j] else _ZERO
        for w in range(words):
            differences |= plane[w] ^ constant
        varies = varies or differences != _ZERO
    if not varies:
        return
    remaining, row = 0.0, 0
    for z in amplitudes:
        remaining += z.real * z.real + z.imag * z.imag
    remaining *= uniform
    for k in range(len(amplitudes)):
        weight = amplitudes[k].real ** 2 + amplitudes[k].imag ** 2
        if weight > 0:
            row, remaining = k, remaining - weight
            if remaining < 0:
                break
    others = np.zeros(words, dtype=np.uint64)
    for j in range(len(measured)):
        plane = planes[measured[j]]
        out[j] = plane[row >> 6] >> np.uint64(row & 63) & _ONE
        constant = ~_ZERO if out[j] else _ZERO
        for w in range(words):
            others[w] |= plane[w] ^ constant
    kept = 0.0
    for k in range(len(amplitudes)):
        if others[k >> 6] >> np.uint64(k & 63) & _ONE:
            amplitudes[k] = 0
        kept += amplitudes[k].real ** 2 + amplitudes[k].imag ** 2
    amplitudes *= kept**-0.5
