"""A state of hundreds of qubits, most of which need no amplitudes.

While only X, CNOT, Toffoli and diagonal gates act, each qubit holds a function of the basis state
that the probe and the register began in. So it is one bit for each amplitude: a *bit plane*. Such a
gate is one bitwise operation on planes, and the amplitudes stay where they are.
"""

from collections.abc import Sequence

import numpy as np
from numpy.random import Generator
from numpy.typing import NDArray

from mqc_cirq.arrays import Complex, Real
from mqc_cirq.engines.faults import kernels
from mqc_cirq.errors import InputError

ONES, SIGN, FIRST_QUBIT = 0, 1, 2
"""A plane of ones, the plane of the amplitudes that await a minus sign, and qubit 0's."""
_ROW_PADDING = 24  # rows a power of two apart would all fall in the same sets of the cache


class PlaneState:
    """A pure state of many qubits, most of which are classical functions of a few.

    The few are the `axes`, the probe first: each is one bit of an amplitude's index, or *address*.
    Each of the `width` qubits has a *bit plane*, which is its present value in the basis state of
    every amplitude. Classical gates change only the planes. The state is *at rest* when each axis's
    plane equals its bit of the address, and every other plane is 0.
    """

    def __init__(self, width: int, axes: Sequence[int]) -> None:
        self.amplitudes = np.zeros(2 ** len(axes), dtype=complex)
        self._axes, self._words = axes, max(len(self.amplitudes) // 64, 1)
        self._padded = _aligned_zeros(FIRST_QUBIT + width, self._words + _ROW_PADDING)
        self._planes = self._padded[:, : self._words]
        self._touched, self._uneven = np.zeros((2, len(self._planes)), dtype=bool)
        self._strides = {FIRST_QUBIT + q: 2**k for k, q in enumerate(reversed(axes))}
        addresses = np.arange(64 * self._words)  # a short state repeats, to fill its one word
        self._at_rest = {k: _packed(addresses & stride) for k, stride in self._strides.items()}
        self._planes[ONES] = ~np.uint64(0)
        self._touched[list(self._strides)] = True
        self.clear()

    @property
    def width(self) -> int:
        return len(self._planes) - FIRST_QUBIT

    def clear(self) -> None:
        """Set the work qubits to 0, and the others to the bits of each amplitude's index.

        Pending flips and signs are discarded, and the amplitudes are not changed.
        """
        self._planes[self._touched] = 0
        self._touched[:] = self._uneven[:] = False
        self._uneven[FIRST_QUBIT] = True
        for plane, pattern in self._at_rest.items():
            self._planes[plane] = pattern

    def run(self, gates: kernels.Gates) -> None:
        """Apply X, CNOT, Toffoli, Z and CZ gates, each given as (a, b, t) for t ^= a & b.

        These number rows of bits, with one bit for each amplitude. Row 0 is all ones, row 1 marks
        the amplitudes that await a minus sign, and row q + 2 is the value of qubit q.
        """
        kernels.run_gates(self._padded, self._words, gates, self._touched, self._uneven)

    def pauli(self, qubit: int, pauli: int) -> None:
        """Apply a Pauli gate to `qubit`, up to a phase. `pauli` is 1 for Z, 2 for X and 3 for Y."""
        plane = FIRST_QUBIT + qubit
        gates = [(ONES, plane, SIGN)] * (pauli & 1) + [(ONES, ONES, plane)] * (pauli >> 1)
        self.run(np.array(gates, dtype=np.int32).reshape(-1, 3))

    def scale(self, qubits: Sequence[int], factors: Complex) -> None:
        """Apply the matrix whose diagonal is `factors` to any `qubits`, up to a constant."""
        if len(qubits) == 1 and abs(factors[0]) > 1e-6 * abs(factors[1]):
            plane = self._padded[FIRST_QUBIT + qubits[0]]
            kernels.scale_where(self.amplitudes, plane, complex(factors[1] / factors[0]))
        else:
            self.amplitudes *= factors[self._values(qubits)]

    def rotate(self, qubit: int, matrix: Complex) -> None:
        """Apply a 2 × 2 `matrix` to `qubit`.

        It raises `InputError` unless the qubit is one of those that index the amplitudes, and no
        other qubit's value depends on it.
        """
        stride, order = self._isolate(qubit)
        kernels.rotate(self.amplitudes, stride, np.ascontiguousarray(matrix[order, order], complex))

    def reduced_state(self, qubit: int) -> Complex:
        """The unnormalised 2 × 2 density matrix of `qubit`.

        It raises `InputError` unless the qubit is one of those that index the amplitudes, and no
        other qubit's value depends on it.
        """
        stride, order = self._isolate(qubit)
        halves = self.amplitudes.reshape(-1, 2, stride)
        return np.einsum("iaj,ibj->ab", halves, halves.conj())[order, order]

    def populations(self, qubits: Sequence[int]) -> Real:
        """The probability of each value that these qubits can have together."""
        weights = self.amplitudes.real**2 + self.amplitudes.imag**2
        return np.bincount(self._values(qubits), weights, 2 ** len(qubits)).astype(float)

    def reset(self, planes: kernels.Gates, rng: Generator) -> None:
        """Measure some qubits and set them to |0⟩. `planes` has q + 2, the row of each qubit q."""
        planes = planes[self._touched[planes] | np.isin(planes, list(self._strides))]
        found = np.empty(len(planes), dtype=bool)
        kernels.measure(self.amplitudes, self._padded, self._words, planes, rng.random(), found)
        for plane, is_one in zip(planes.tolist(), found.tolist(), strict=True):
            if plane in self._strides:
                self.pauli(plane - FIRST_QUBIT, 2 * is_one)
            else:
                self._zero(plane)

    def settle(self) -> None:
        """Apply the pending bit flips and signs to the amplitudes, making them a state vector.

        Each amplitude moves to the index that its qubits' values now spell. The work qubits must
        have been reset.
        """
        self._apply_signs()
        self._check_axes()
        if inverted := self._inverted_axes():
            kernels.flip_addresses(self.amplitudes, inverted)
            self.clear()

    def _zero(self, plane: int) -> None:
        self._planes[plane], self._touched[plane], self._uneven[plane] = 0, False, False

    def _values(self, qubits: Sequence[int]) -> NDArray[np.intp]:
        values = np.zeros(len(self.amplitudes), dtype=np.intp)
        for qubit in qubits:
            raw = self._planes[FIRST_QUBIT + qubit].view(np.uint8)
            values = 2 * values + np.unpackbits(raw, count=len(values), bitorder="little")
        return values

    def _inverted_axes(self) -> int:
        """A mask of the bits of an amplitude's index whose qubits now hold the opposite value.

        Those qubits have had an X gate that has not yet moved the amplitudes.
        """
        firsts = self._planes[list(self._strides), 0].tolist()
        return sum(
            stride for stride, word in zip(self._strides.values(), firsts, strict=True) if word & 1
        )

    def _apply_signs(self) -> None:
        if self._touched[SIGN]:
            kernels.scale_where(self.amplitudes, self._padded[SIGN], -1 + 0j)
            self._zero(SIGN)

    def _check_axes(self) -> None:
        """Move amplitudes so that each qubit that indexes them equals its index bit, up to X.

        A gate controlled by another qubit can break that. It raises `InputError` if amplitudes must
        move while work qubits are in use.
        """
        moved = [plane for plane in self._strides if self._touched[plane]]
        self._touched[moved] = False
        changes = (self._planes[plane] ^ self._at_rest[plane] for plane in moved)
        if all(not change.any() or not (~change).any() for change in changes):
            self._uneven[moved] = np.equal(moved, FIRST_QUBIT)
            return
        if self._touched.any():
            raise _not_followed("changes the probe or the register while work qubits are in use")
        # Amplitudes that a reset has removed may share their address with one that it kept.
        addresses, kept = self._values(self._axes), self.amplitudes != 0
        amplitudes, self.amplitudes[:] = self.amplitudes[kept], 0
        self.amplitudes[addresses[kept]] = amplitudes
        self.clear()

    def _isolate(self, qubit: int) -> tuple[int, slice]:
        """Get ready to rotate `qubit`, or refuse if other qubits depend on it.

        It returns the distance between a pair of amplitudes that differ in that qubit, and a slice
        that puts their two values in the order 0, 1.
        """
        self._apply_signs()
        self._check_axes()
        if (plane := FIRST_QUBIT + qubit) not in self._strides:
            raise _not_followed("rotates a work qubit in some steps only")
        stride, held = self._strides[plane], self._planes[self._touched]
        if stride >= 64:
            halves = held.reshape(len(held), self._words * 32 // stride, 2, stride // 64)
            depends = (halves[:, :, 0] != halves[:, :, 1]).any()
        else:
            depends = ((held >> np.uint64(stride) ^ held) & ~self._at_rest[plane]).any()
        if depends:
            raise _not_followed("rotates a qubit on which its work qubits depend")
        return stride, slice(None, None, -1 if self._inverted_axes() & stride else 1)


def _aligned_zeros(rows: int, words: int) -> kernels.Planes:
    """An array of zeros that starts on a cache line, which makes gates nearly twice as quick."""
    raw = np.zeros(rows * words + 8, dtype=np.uint64)
    return raw[-raw.ctypes.data % 64 // 8 :][: rows * words].reshape(rows, words)


def _packed(bits: NDArray[np.integer]) -> kernels.Planes:
    return np.packbits(bits != 0, bitorder="little").view(np.uint64)


def _not_followed(cause: str) -> InputError:
    return InputError(
        f"placement=logical cannot follow this oracle, which {cause}; use --oracle=formula"
    )
