"""Exact channels on density matrices."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from functools import lru_cache, reduce
from typing import TYPE_CHECKING, Any

import numpy as np

from mqc_cirq.arrays import Complex
from mqc_cirq.programs.kraus import Kraus

if TYPE_CHECKING:
    import cirq

# The positions of some qubits, and a tensor whose axes are their new rows, new columns, old rows
# and old columns.
LocalMap = tuple[tuple[int, ...], Complex]


def _superoperator(kraus: Complex) -> Complex:
    tensor = np.einsum("kac,kbd->abcd", kraus, kraus.conj())
    return tensor.reshape((2,) * (4 * (kraus.shape[-1].bit_length() - 1)))


def _of_cirq(channel: Any) -> Complex:
    import cirq  # channels after a slice are plain matrices, and need no Cirq

    return _superoperator(np.array(cirq.kraus(channel), dtype=complex))


_of_hashable = lru_cache(maxsize=4096)(_of_cirq)


def superoperator(gate: cirq.Gate) -> Complex:
    try:
        return _of_hashable(gate)
    except TypeError:  # channels that hold matrices cannot be hashed
        return _of_cirq(gate)


@lru_cache(maxsize=256)
def composed(channels: tuple[Kraus, ...]) -> Complex:
    """Channels in turn on the same qubits, as one."""
    axes = 2 * channels[0].qubits
    tensors = (_superoperator(channel.matrices) for channel in channels)
    return reduce(lambda so_far, later: np.tensordot(later, so_far, axes), tensors)


def apply_stage(tensor: Complex, stage: LocalMap, axes_per_side: int) -> Complex:
    """`stage` on a tensor that begins with `axes_per_side` row axes and as many column axes."""
    positions, action = stage
    axes = [*positions, *(axes_per_side + k for k in positions)]
    result = np.tensordot(action, tensor, (range(len(axes), 2 * len(axes)), axes))
    return np.moveaxis(result, range(len(axes)), axes)


def stages(operations: Iterable[cirq.Operation], qubits: Sequence[cirq.Qid]) -> list[LocalMap]:
    """`operations`, each merged into the stage before it where that has all of its qubits."""
    merged: list[LocalMap] = []
    latest: dict[int, int] = {}
    for op in operations:
        positions = tuple(qubits.index(qubit) for qubit in op.qubits)
        if not positions:  # a global phase
            continue
        action = superoperator(op.gate) if op.gate else _of_cirq(op)
        owners = {latest.get(position, -1) for position in positions}
        if len(owners) == 1 and (owner := owners.pop()) >= 0:
            held, tensor = merged[owner]
            inner = tuple(held.index(position) for position in positions)
            merged[owner] = held, apply_stage(tensor, (inner, action), len(held))
        else:
            latest |= dict.fromkeys(positions, len(merged))
            merged.append((positions, action))
    return merged


def apply_stages(rho: Complex, sequence: Iterable[LocalMap], dimensions: Sequence[int]) -> Complex:
    """Each stage in turn, on a density matrix over subsystems of the given dimensions."""
    tensor = rho.reshape(*dimensions, *dimensions)
    for stage in sequence:
        tensor = apply_stage(tensor, stage, len(dimensions))
    return tensor.reshape(rho.shape)
