"""Gate fusion: multiplying small gates together once, which qsim would do again on every run."""

import itertools
from collections.abc import Iterable, Sequence
from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

from mqc_cirq.arrays import Complex
from mqc_cirq.engines.qsim.core import MatrixOp

_WIDTH = 3  # on a wider matrix, qsim spends more in copying it than it saves
_WIDEST_DIAGONAL = 8


@lru_cache(maxsize=1024)
def _rows(width: int, places: tuple[int, ...]) -> NDArray[np.intp]:
    """The basis indices of `width` qubits, with a row for each value of those at `places`."""
    indices = np.arange(2**width).reshape((2,) * width)
    return np.moveaxis(indices, places, range(len(places))).reshape(2 ** len(places), -1)


def _apply(operations: Iterable[MatrixOp], qubits: Sequence[int], columns: Complex) -> Complex:
    for matrix, targets, _ in operations:
        rows = _rows(len(qubits), tuple(map(qubits.index, targets)))
        taken = columns[rows]
        columns[rows] = (matrix @ taken.reshape(len(rows), -1)).reshape(taken.shape)
    return columns


def fused(operations: Iterable[MatrixOp]) -> list[MatrixOp]:
    """Fewer gates with the product of `operations`, by merging neighbours on up to 3 qubits."""
    done: list[MatrixOp] = []
    block: list[MatrixOp] = []
    qubits: list[int] = []
    # By qubit, the product of the one-qubit gates since a wider one last touched it.
    trailing: dict[int, Complex] = {}

    def take(touched: Iterable[int]) -> list[MatrixOp]:
        return [MatrixOp(trailing.pop(qubit), (qubit,)) for qubit in touched if qubit in trailing]

    def close() -> None:
        block.extend(take(qubits))
        if len(block) > 1:
            matrix = _apply(block, qubits, np.eye(2 ** len(qubits), dtype=complex))
            block[:] = [MatrixOp(matrix, tuple(qubits))]
        done.extend(block)
        del block[:], qubits[:]

    for op in operations:
        matrix, targets, controls = op
        if len(targets) == 1 and not controls:
            before = trailing.get(targets[0])
            trailing[targets[0]] = matrix if before is None else matrix @ before
        elif controls or len(targets) >= _WIDTH:
            close()
            done += [*take([*targets, *(qubit for qubit, _ in controls)]), op]
        else:
            if len({*qubits, *targets}) > _WIDTH:
                close()
            block += [*take(targets), op]
            qubits += [qubit for qubit in targets if qubit not in qubits]
    close()
    return [*done, *take(list(trailing))]


def as_diagonal(operations: Sequence[MatrixOp]) -> list[MatrixOp] | None:
    """The product of `operations` as controlled diagonal gates on three qubits, or else None.

    The product must be diagonal and span 4 to 8 qubits. Each operation must have no `controls`, and
    be a permutation matrix with factors. A network of CNOTs and phases, with no-jump damping
    between its gates, is the usual case.
    """
    qubits = sorted({qubit for op in operations for qubit in op.targets})
    if not _WIDTH < len(qubits) <= _WIDEST_DIAGONAL or any(op.controls for op in operations):
        return None
    # The product permutes the states, with factors, and must leave each label where it was.
    if any(np.count_nonzero(op.matrix) != len(op.matrix) for op in operations):
        return None
    labels = np.arange(2 ** len(qubits))
    diagonal, labelled = _apply(operations, qubits, np.stack([labels**0, labels], 1) + 0j).T
    if not (np.abs(labelled - diagonal * labels) < np.abs(diagonal) / 2).all():
        return None
    controls, targets = qubits[:-_WIDTH], tuple(qubits[-_WIDTH:])
    values = itertools.product((0, 1), repeat=len(controls))
    return [
        MatrixOp(np.diag(part), targets, tuple(zip(controls, bits, strict=True)))
        for bits, part in zip(values, diagonal.reshape(-1, 2**_WIDTH), strict=True)
    ]
