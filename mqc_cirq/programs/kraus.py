"""A channel as its Kraus operators, which needs no Cirq until a circuit is wanted."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cached_property, lru_cache, reduce
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from mqc_cirq.arrays import Complex, adjoint
from mqc_cirq.errors import InputError

if TYPE_CHECKING:
    import cirq

PAULIS = np.array([[[1, 0], [0, 1]], [[1, 0], [0, -1]], [[0, 1], [1, 0]], [[0, 1], [-1, 0]]])
"""I, Z, X and iY. They are real, and in this order the diagonal ones stay apart from the others."""


def _mixture(operators: Any, p: float) -> Any:
    """The first of `operators`, or with probability p any of the others."""
    chances = [1 - p] + [p / (len(operators) - 1)] * (len(operators) - 1)
    return np.sqrt(chances)[:, None, None] * operators


def _depolarize(p: float, n_qubits: int = 1) -> Any:
    return _mixture(pauli_strings(n_qubits), p)


def _relaxation(ground: float, gamma: float) -> Any:
    falling = np.sqrt(np.array([[[1, 0], [0, 1 - gamma]], [[0, gamma], [0, 0]]]))
    rising = falling[:, ::-1, ::-1]
    return np.concatenate([math.sqrt(ground) * falling, math.sqrt(1 - ground) * rising])


# Cirq's functions of these names, with the same arguments.
_CLOSED_FORMS: dict[str, Callable[..., Any]] = {
    "depolarize": _depolarize,
    "bit_flip": lambda p: _mixture(PAULIS[[0, 2]], p),
    "phase_flip": lambda p: _mixture(PAULIS[[0, 1]], p),
    "amplitude_damp": lambda gamma: _relaxation(1, gamma)[:2],
    "generalized_amplitude_damp": _relaxation,
    "phase_damp": lambda gamma: np.sqrt([[[1, 0], [0, 1 - gamma]], [[0, 0], [0, gamma]]]),
}


@lru_cache
def pauli_strings(qubits: int) -> Any:
    """Every product of `PAULIS`, the identity first."""
    if qubits == 1:
        return PAULIS
    return np.array(
        [np.kron(first, rest) for first in PAULIS for rest in pauli_strings(qubits - 1)]
    )


def superoperator(kraus: Complex) -> Complex:
    """ρ → Σ K ρ K† as a tensor with axes new row, new column, old row and old column."""
    return np.einsum("kac,kbd->abcd", kraus, kraus.conj())


@lru_cache(maxsize=256)
def composed(channels: tuple[Kraus, ...]) -> Complex:
    """The `superoperator` of some channels in turn on the same qubits."""
    tensors = (superoperator(channel.matrices) for channel in channels)
    return reduce(lambda so_far, later: np.tensordot(later, so_far, 2), tensors)


@dataclass(frozen=True)
class Kraus:
    """A channel on `qubits` qubits. Make one with `of` or `named`."""

    qubits: int
    _entries: bytes = field(repr=False)
    _origin: Any = field(default=None, compare=False)

    @classmethod
    def of(cls, channel: Kraus | cirq.Gate | ArrayLike, origin: Any = None) -> Kraus:
        """From a Cirq gate or channel, or from a list of Kraus matrices."""
        if isinstance(channel, Kraus):
            return channel
        given: Any = channel
        if not isinstance(channel, list | tuple | np.ndarray):
            import cirq

            origin, given = channel, cirq.kraus(channel, ())
        matrices = np.array(given, dtype=complex)
        size = matrices.shape[-1] if matrices.ndim == 3 else 0
        if size < 2 or size & (size - 1) or matrices.shape[1] != size:
            raise InputError(f"{channel!r:.60} is no channel on qubits; give its Kraus matrices")
        if not np.allclose(np.einsum("kba,kbc->ac", matrices.conj(), matrices), np.eye(size)):
            raise InputError(f"{channel!r:.60} does not keep the trace; check its Kraus matrices")
        return cls(size.bit_length() - 1, matrices.tobytes(), origin)

    @classmethod
    @lru_cache(maxsize=256)
    def named(cls, function: str, *arguments: float) -> Kraus:
        """The channel `cirq.<function>(*arguments)`."""
        return cls.of(_CLOSED_FORMS[function](*arguments), (function, arguments))

    @cached_property
    def matrices(self) -> Complex:
        return np.frombuffer(self._entries, complex).reshape(-1, 2**self.qubits, 2**self.qubits)

    @cached_property
    def gate(self) -> cirq.Gate:
        """Cirq's own form, where it has one: its simulators run those faster."""
        import cirq

        if isinstance(self._origin, tuple):
            function, arguments = self._origin
            return getattr(cirq, function)(*arguments)
        if self._origin is not None:
            return self._origin
        if len(self.matrices) == 1:
            return cirq.MatrixGate(self.matrices[0].copy())
        return cirq.KrausChannel(list(self.matrices.copy()))

    @cached_property
    def infidelity(self) -> float:
        """One less the process fidelity, summed so that a tiny one keeps its digits."""
        return float(np.sum(abs(self._split[1]) ** 2) / 2**self.qubits)

    @cached_property
    def pauli_chances(self) -> tuple[float, ...]:
        """The chance of each of `pauli_strings`, for a channel that is a mixture of those."""
        overlaps = np.einsum("sab,kab->sk", pauli_strings(self.qubits), self.matrices)
        return tuple((np.sum(abs(overlaps) ** 2, axis=1) / 4**self.qubits).tolist())

    @cached_property
    def _split(self) -> tuple[Complex, Complex]:
        """Each operator as t + D, with D traceless."""
        traces = np.einsum("kaa", self.matrices)[:, None, None] / 2**self.qubits
        return traces, self.matrices - traces * np.eye(2**self.qubits)

    @cached_property
    def generator(self) -> Complex:
        """Φ - 1 as a `superoperator`. Written in Lindblad form, it keeps its digits at any p."""
        (traces, jumps), one = self._split, np.eye(2**self.qubits)
        twice = traces.conj() * jumps - traces * adjoint(jumps) - adjoint(jumps) @ jumps
        drift = twice.sum(0) / 2
        sides = np.einsum("ac,bd->abcd", drift, one) + np.einsum("ac,bd->abcd", one, drift.conj())
        return superoperator(jumps) + sides

    @cached_property
    def mostly_acts(self) -> bool:
        """Whether one operator other than the identity has most of the weight, as in a gate."""
        return bool((np.sum(abs(self._split[1]) ** 2, axis=(1, 2)) > 2**self.qubits * 0.5001).any())

    @cached_property
    def only_flips_and_damps(self) -> bool:
        """Whether each operator is, up to a phase, real and either diagonal or antidiagonal."""
        (a, b), (c, d) = np.moveaxis(self.matrices, 0, -1)
        crossed = (abs(a) + abs(d)) * (abs(b) + abs(c))
        turned = abs((a * d.conj()).imag) + abs((b * c.conj()).imag)
        return bool((crossed + turned < 1e-15).all())
