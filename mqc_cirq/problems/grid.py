"""The points that are searched, and how a register of qubits numbers them."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from mqc_cirq.arrays import Integers, Real
from mqc_cirq.errors import InputError, quoted
from mqc_cirq.limits import require_memory
from mqc_cirq.problems.axis import Axis, Coordinate, require_register_fits
from mqc_cirq.problems.variables import Points, Variables, declared_axes

Point = tuple[Coordinate, ...]
Cells = NDArray[Any]
"""Positions, with a row for each axis and a column for each point."""


def describe_point(names: Sequence[str], point: Sequence[Coordinate]) -> str:
    """A point as `x=1, solvent=water`."""
    shown = (f"{x:.12g}" if isinstance(x, float) else str(x) for x in point)
    return ", ".join(
        f"{name}={x if x.isprintable() else repr(x)}" for name, x in zip(names, shown, strict=True)
    )


@dataclass(frozen=True, eq=False)
class Grid:
    """A product of axes. Each takes ceil(log2 points) qubits, big-endian, the first axis first.

    A *register index* is the number that all those qubits spell. Indices past the end of an axis
    are *padding* and stand for no point.
    """

    axes: tuple[Axis, ...]

    def __post_init__(self) -> None:
        for name in self.names:
            if self.names.count(name) > 1:
                raise InputError(f"variable {quoted(name)} is declared twice; rename one")
        require_register_fits(self.shape)
        if self.size < 2:
            raise InputError("the grid needs at least two points; add one, as in --var x=0:1:2")

    @classmethod
    def parse(cls, variables: Variables, points: Points = None) -> Self:
        """The grid of declarations such as `"x=-2:3:6"`, of listed values, or of bounds."""
        axes = declared_axes(variables, points)
        if not axes:
            raise InputError("no variable is declared; add --var NAME=LO:HI:POINTS for each")
        return cls(axes)

    @cached_property
    def names(self) -> tuple[str, ...]:
        return tuple(axis.name for axis in self.axes)

    @cached_property
    def shape(self) -> tuple[int, ...]:
        return tuple(len(axis) for axis in self.axes)

    @cached_property
    def bits(self) -> tuple[int, ...]:
        """Qubits for each axis."""
        return tuple((points - 1).bit_length() for points in self.shape)

    @property
    def size(self) -> int:
        """N, the number of points."""
        return math.prod(self.shape)

    @property
    def qubits(self) -> int:
        """Qubits in the register, which leaves out the probe."""
        return sum(self.bits)

    @property
    def categories(self) -> dict[str, tuple[str, ...]]:
        """The labels of each variable that has them."""
        return {axis.name: axis.labels for axis in self.axes if axis.labels}

    def mesh(self) -> list[Real]:
        """Each axis's coordinates, shaped to broadcast over the grid."""
        coordinates = (axis.coordinates.astype(float) for axis in self.axes)
        return list(np.meshgrid(*coordinates, indexing="ij", sparse=True))

    def coordinates(self, cells: Cells) -> list[Real]:
        """Each axis's coordinate at some points."""
        return [axis.coordinates[k].astype(float) for axis, k in zip(self.axes, cells, strict=True)]

    @cached_property
    def _shifts(self) -> Integers:
        return (self.qubits - np.cumsum(self.bits))[:, None]

    def indices(self, cells: Cells) -> Integers:
        """The register index of each of some points."""
        return np.asarray((cells << self._shifts).sum(axis=0))

    def cells(self, indices: Integers) -> Cells:
        """The inverse of `indices`. Padding gives a position past the end of an axis."""
        return indices >> self._shifts & (2 ** np.array(self.bits) - 1)[:, None]

    def embed(self, table: NDArray[Any], padding: float) -> NDArray[Any]:
        """A grid-shaped `table`, laid out by register index."""
        what = f"a register of {self.qubits} qubits"
        require_memory(4 * table.itemsize * 2**self.qubits, what, "use fewer variables or points")
        padded = np.full([2**bits for bits in self.bits], padding, dtype=table.dtype)
        padded[tuple(slice(points) for points in self.shape)] = table
        return padded.ravel()

    def register_index(self, flat: int) -> int:
        """The register index of the point at `flat` in a raveled table."""
        cell = np.unravel_index(flat, self.shape)
        return int(np.ravel_multi_index(cell, [2**bits for bits in self.bits]))

    def cell(self, register_index: int) -> tuple[int, ...] | None:
        """The position on each axis that a register index stands for, or None for padding."""
        cell = np.unravel_index(register_index, [2**bits for bits in self.bits])
        inside = all(k < points for k, points in zip(cell, self.shape, strict=True))
        return tuple(int(k) for k in cell) if inside else None

    def point(self, cell: Sequence[int]) -> Point:
        """The coordinates at a position on each axis."""
        return tuple(axis.at(k) for axis, k in zip(self.axes, cell, strict=True))

    def describe(self, point: Sequence[Coordinate]) -> str:
        """A point as `x=1, y=-1`."""
        return describe_point(self.names, point)

    def describe_first(self, chosen: NDArray[np.bool_], cells: Cells | None = None) -> str:
        """The first point that a mask picks, of the whole grid or else of some `cells`."""
        if cells is not None:
            return self.describe(self.point(cells[:, chosen.argmax()].tolist()))
        cell = [int(k) for k in np.unravel_index(chosen.argmax(), self.shape)]
        return f"{self.describe(self.point(cell))} ({chosen.sum()} point(s) in all)"
