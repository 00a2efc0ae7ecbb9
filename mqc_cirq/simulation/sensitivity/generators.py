"""Lindblad generators, as tensors with axes new row, new column, old row and old column."""

from collections.abc import Sequence
from functools import lru_cache

import numpy as np

from mqc_cirq.arrays import Complex
from mqc_cirq.errors import InputError
from mqc_cirq.programs.kraus import Kraus

_ROUNDING = 1e-9
_WEAK = 1e-7


@lru_cache(maxsize=1024)
def logarithm(channel: Kraus) -> Complex:
    """The Lindblad generator log Φ of a channel Φ.

    It is the derivative at s = 0 of Φ^s, which is Φ acting for a share s of its time.
    """
    from scipy.linalg import logm  # slow to import

    identity = np.eye(4**channel.qubits)
    change = channel.generator.reshape(identity.shape)
    if abs(change).max() < _WEAK:  # adding the identity would lose its digits
        return (change - change @ change / 2).reshape(channel.generator.shape)
    matrix = change + identity
    if np.linalg.eigvals(matrix).real.min() < 1e-6:
        raise InputError(
            "a channel is too strong to be expanded, and no setting of its model weakens it; "
            "give the model a float that is 0 for no noise, or use decay"
        )
    return logm(matrix).reshape(channel.generator.shape)


def split_generator(generator: Complex) -> tuple[Complex | None, Complex | None]:
    """Split a Lindblad generator into its dissipator and its Hamiltonian part, -iH.

    None stands for a part that is absent.
    """
    identity, least = np.eye(len(generator)), _ROUNDING * abs(generator).max()
    left = np.einsum("abcb->ac", generator) / len(generator)
    rotation = (left - left.conj().T) / 2
    if abs(rotation).max() <= least:
        return generator, None
    rest = generator - np.einsum("ac,bd->abcd", rotation, identity)
    rest -= np.einsum("ac,bd->abcd", identity, rotation.conj())
    return rest if abs(rest).max() > least else None, rotation * (abs(rotation) > least)


def with_probe(tensor: Complex, qubits: Sequence[int]) -> Complex:
    """Rewrite an operator or a superoperator on `qubits` so that the probe is its first qubit.

    If the probe, qubit 0, is not among `qubits`, it is added with the identity, and the others keep
    their order. If it is, the qubits are sorted.
    """
    if 0 not in qubits:
        identity = np.eye(2 ** (tensor.ndim // 2)).reshape((2,) * tensor.ndim)
        return np.kron(identity, tensor).astype(complex)
    order = np.argsort(qubits)
    axes = [side * len(qubits) + k for side in range(tensor.ndim) for k in order]
    return tensor.reshape((2,) * len(axes)).transpose(axes).reshape(tensor.shape)


def register_part(qubits: Sequence[int]) -> tuple[int, ...]:
    """`qubits` without the probe, which is qubit 0. They are also sorted if it was among them."""
    return tuple(sorted(qubits)[1:] if 0 in qubits else qubits)
