"""The exact distribution of a noisy circuit's measurements, by its density matrix."""

import itertools
from collections.abc import Sequence

import cirq
import numpy as np

from mqc_cirq.arrays import Real
from mqc_cirq.engines.exact.density_matrix import IDENTITY, Layer, apply_stages, merged

_MOST_ENTRIES = 2**26


def density_work(moments: Sequence[cirq.Moment], qubits: int, only_zeros: bool = False) -> float:
    """The work of `outcome_probabilities` on these, once noise is added."""
    branches, entries = 1, 0
    if 4**qubits > _MOST_ENTRIES:
        return np.inf
    for moment in moments[:-1]:
        for op in moment:
            entries += branches * (len(op.qubits) == 2)
            branches <<= len(op.qubits) * (not only_zeros and _measures(op))
        if branches * 4**qubits > _MOST_ENTRIES:
            return np.inf
    return 1e-5 * (qubits + 4) * len(moments) + 1.2e-8 * 4**qubits * entries


def outcome_probabilities(
    moments: Sequence[cirq.Moment], qubits: Sequence[cirq.Qid], only_zeros: bool = False
) -> tuple[list[cirq.Operation], Real]:
    """The measurements in order, and the chance of each outcome, with one axis for each bit.

    A measurement before the last ones splits the state in two, unless `only_zeros` keeps just its
    0, on an axis of length one.
    """
    distinct = {id(moment): moment for moment in moments}  # most moments of noise recur
    layers = {key: Layer.of(moment, qubits) for key, moment in distinct.items()}
    readings = {key: list(filter(_measures, moment)) for key, moment in distinct.items()}
    ends = [k for k, moment in enumerate(moments) if readings[id(moment)]]
    tensor, bits = np.zeros((1,) + (4,) * len(qubits), dtype=complex), [0] if only_zeros else [0, 3]
    tensor.flat[0], measurements, shape = 1, [], []
    for start, end in itertools.pairwise([-1, *ends]):
        between = (layers[id(moment)] for moment in moments[start + 1 : end + 1])
        tensor = apply_stages(tensor, merged(between, len(qubits)))
        measurements += readings[id(moments[end])]
        axes = [1 + qubits.index(q) for op in readings[id(moments[end])] for q in op.qubits]
        for axis in axes if end < ends[-1] else ():
            kept = IDENTITY[bits].reshape(
                -1, *(4 if k == axis else 1 for k in range(1, tensor.ndim))
            )
            tensor = (tensor[:, None] * kept).reshape(-1, *tensor.shape[1:])
            shape.append(len(bits))
    diagonal = tensor[(slice(None), *[slice(0, 4, 3)] * len(qubits))].real
    chances = np.einsum(diagonal, range(diagonal.ndim), [0, *axes]).clip(0)
    return measurements, chances.reshape(shape + [2] * len(axes))


def _measures(op: cirq.Operation) -> bool:
    return isinstance(op.gate, cirq.MeasurementGate)
