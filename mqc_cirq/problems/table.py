"""A problem's grid and values, from a table with a row for each point."""

import math

import numpy as np
from numpy.typing import NDArray

from mqc_cirq.errors import InputError, unknown_name
from mqc_cirq.files.tabular import Columns
from mqc_cirq.problems.grid import Axis, Grid


def tabulated(columns: Columns, missing: str, source: str) -> tuple[Grid, NDArray[np.float64]]:
    """The last column is the value. With `missing="outside"`, absent points get +inf."""
    if missing not in ("error", "outside"):
        raise unknown_name("choice for --missing", missing, ["error", "outside"])
    table, names = columns.values, columns.names
    if _starts_with_index(table):
        table, names = table[:, 1:], names and names[1:]
    if table.shape[1] < 2:
        raise InputError(f"{source} needs a column for each variable, and the value last")
    broken = ~np.isfinite(table[:, :-1]).all(axis=1) | np.isinf(table[:, -1])
    if broken.any():
        row = columns.rows[int(broken.argmax())]
        raise InputError(f"{source}, row {row}: a number is missing or not finite; correct it")
    axes, cells = [], []
    for k, column in enumerate(table[:, :-1].T):
        coordinates, cell = _distinct(column)
        axes.append(Axis(names[k] if names and names[k] else f"x{k + 1}", coordinates))
        cells.append(cell)
    shape = [len(axis) for axis in axes]
    if missing == "error" and math.prod(shape) > 1000 * len(table):
        raise InputError(f"the rows of {source} do not lie on a grid; check its columns")
    grid = Grid(tuple(axes))
    values, flat = np.full(grid.shape, np.nan), np.ravel_multi_index(cells, grid.shape)
    given = np.flatnonzero(~np.isnan(table[:, -1]))
    values.flat[flat[given]] = table[given, -1]
    if len(clashes := given[values.flat[flat[given]] != table[given, -1]]):
        point = grid.describe(table[clashes[0], :-1].tolist())
        row = columns.rows[int(clashes[0])]
        raise InputError(f"{source}, row {row}: {point} has two values; keep one")
    absent = np.isnan(values)
    if absent.all() or (absent.any() and missing == "error"):
        point = grid.describe(grid.point(np.argwhere(absent)[0].tolist()))
        raise InputError(
            f"{source} is missing the value at {point} ({absent.sum()} point(s) in all); add it, "
            "check that the value is the last column, or give --missing=outside if the point is "
            "outside the domain"
        )
    return grid, np.where(absent, np.inf, values)


def _distinct(column: NDArray[np.float64]) -> tuple[NDArray[np.float64], NDArray[np.int64]]:
    """The coordinates, with those that differ only by rounding merged, and each row's position."""
    exact, position = np.unique(column, return_inverse=True)
    new = np.r_[True, np.diff(exact) > 1e-15 * np.abs(exact[1:])]
    return exact[new], (np.cumsum(new) - 1)[position]


def _starts_with_index(table: NDArray[np.float64]) -> bool:
    """Whether the first column only numbers the rows. Beside other variables it can be none."""
    first = table[:, 0]
    if table.shape[1] < 3 or len(np.unique(first)) < len(first) or (first != np.rint(first)).any():
        return False
    return first.min() in (0, 1) and len(np.unique(table[:, 1:-1], axis=0)) == len(table) > 1
