"""One variable, and the values that it takes."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, Literal, Self

import numpy as np
from numpy.typing import NDArray

from mqc_cirq.errors import InputError
from mqc_cirq.limits import require_memory

MAX_QUBITS = 60
_MOST_AXES = 30  # NumPy 1 allows 32
# The values, their rounding bounds, and the sorted copies that choosing thresholds takes.
_BYTES_PER_POINT = 80

Coordinate = float | int | str
Scale = Literal["linear", "log"]


def require_register_fits(shape: Sequence[int]) -> None:
    """Refuse a grid that needs more qubits than any method here follows."""
    if (qubits := sum((points - 1).bit_length() for points in shape)) > MAX_QUBITS:
        raise InputError(
            f"the grid is too large: its register has {qubits} qubits, and the limit is "
            f"{MAX_QUBITS}; use fewer points or variables"
        )
    what = f"a variable of {max(shape, default=0)} points"
    require_memory(_BYTES_PER_POINT * max(shape, default=0), what, "split it, or use fewer points")


def require_table_fits(shape: Sequence[int], mend: str) -> None:
    """Refuse a grid whose table of values would not fit in memory."""
    sides = " × ".join(map(str, shape)) if len(shape) <= 8 else f"{math.prod(shape):.3g}"
    require_memory(_BYTES_PER_POINT * math.prod(shape), f"a table of {sides} points", mend)
    if len(shape) > _MOST_AXES:
        raise InputError(f"a table has at most {_MOST_AXES} variables, not {len(shape)}; {mend}")


@dataclass(frozen=True, eq=False)
class Axis:
    """One variable.

    Attributes:
        name: What formulas and results call it.
        coordinates: In increasing order. They are integers for whole numbers, and for categories,
            which they only count.
        scale: How the coordinates sample a continuous range. None if the variable takes these
            values and none between them.
        labels: The names of the categories, if it has any.
    """

    name: str
    coordinates: NDArray[Any]
    scale: Scale | None = None
    labels: tuple[str, ...] = ()

    @classmethod
    def evenly_spaced(
        cls, name: str, low: float, high: float, points: int, scale: Scale = "linear"
    ) -> Self:
        """`points` coordinates from `low` to `high`, ends included, evenly spaced on `scale`."""
        if points < 1 or not math.isfinite((abs(low) + abs(high)) * min(points, 1e18)):
            raise InputError(f"variable {name} needs finite ends and at least one point")
        if points == 1 and low != high:
            raise InputError(f"variable {name} has one point but two ends; add points or fix it")
        if points > 1 and low >= high:
            raise InputError(f"variable {name} runs from {low:g} to {high:g}; put the lower first")
        if scale == "log" and low <= 0:
            raise InputError(f"variable {name} is logarithmic, so it must start above 0")
        require_register_fits([points])
        first, last = (math.log10(low), math.log10(high)) if scale == "log" else (low, high)
        # Unlike linspace, this hits round values such as 0.3 exactly and is symmetric about 0.
        k = np.arange(points, dtype=float)
        coordinates = (first * k[::-1] + last * k) / max(points - 1, 1)
        if scale == "log":  # rounded, so that 1e-5 is not 9.999999999999999e-06
            coordinates = np.array([float(f"{10**x:.15g}") for x in coordinates.tolist()])
        coordinates[[0, -1]] = low, high
        if np.any(np.diff(coordinates) <= 0):
            raise InputError(f"the points of {name} are closer than rounding; widen its range")
        return cls(name, coordinates, scale)

    @classmethod
    def of_categories(cls, name: str, labels: Sequence[str]) -> Self:
        """A variable whose values are names, in the order given."""
        return cls(name, np.arange(len(labels)), labels=tuple(labels))

    @property
    def continuous(self) -> bool:
        """Whether there are values between the points."""
        return self.scale is not None and len(self) > 1

    def resized(self, points: int) -> Self:
        """The same range with another number of points. Any other variable stays as it is."""
        if self.scale is None or not self.continuous:
            return self
        low, high = self.coordinates[[0, -1]].tolist()
        return self.evenly_spaced(self.name, low, high, points, self.scale)

    def values_at(self, positions: NDArray[Any]) -> NDArray[Any]:
        """The coordinates at some positions, or the names of categories."""
        return (
            np.array(self.labels, dtype=object)[positions]
            if self.labels
            else self.coordinates[positions]
        )

    def at(self, position: int) -> Coordinate:
        """The value at a position, as a float, an int or a category's name."""
        return self.labels[position] if self.labels else self.coordinates[position].item()

    def __len__(self) -> int:
        return len(self.coordinates)
