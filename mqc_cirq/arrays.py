"""Array types, and operations on arrays that several layers need."""

from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

Real = NDArray[np.float64]
Complex = NDArray[np.complex128]
Integers = NDArray[np.int64]


def integer_type(bits: int) -> type:
    """The dtype for whole numbers of so many bits: Python's own, where NumPy's would overflow."""
    return np.int64 if bits < 63 else object


def normalised(state: NDArray[Any]) -> NDArray[Any]:
    """`state` with norm 1, unless it is zero."""
    return state / (np.linalg.norm(state) or 1)


def adjoint(matrices: NDArray[Any]) -> NDArray[Any]:
    """The conjugate transpose of the last two axes."""
    return matrices.conj().swapaxes(-1, -2)


def apply_on_axes(matrix: NDArray[Any], axes: Sequence[int], tensor: NDArray[Any]) -> NDArray[Any]:
    """`matrix` applied to some `axes` of `tensor`, which together make its big-endian index."""
    order = [*axes, *(axis for axis in range(tensor.ndim) if axis not in axes)]
    front = tensor.transpose(order)
    moved = (matrix @ front.reshape(len(matrix), -1)).reshape(front.shape)
    return moved.transpose([*map(order.index, range(len(order)))])


def gridded(points: Iterable[tuple[float, float, float]]) -> tuple[Real, Real, Real]:
    """The rising x, the rising y, and a row of values for each x. A missing pair holds NaN."""
    x, y, values = np.array(list(points), dtype=float).T
    (first, rows), (second, across) = (np.unique(each, return_inverse=True) for each in (x, y))
    table = np.full((len(first), len(second)), np.nan)
    table[rows, across] = values
    return first, second, table
