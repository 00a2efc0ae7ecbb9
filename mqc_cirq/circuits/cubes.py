"""Writing a set of register states as disjoint cubes, such as "01-1", where "-" is either bit."""

from collections.abc import Sequence
from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

from mqc_cirq.arrays import Integers


def disjoint_cubes(members: NDArray[np.bool_], bits: Sequence[int]) -> tuple[str, ...]:
    """Few disjoint cubes that cover exactly `members`, a mask over register indices.

    `bits` gives each variable's qubits. Neighbours are merged greedily in several orders, and the
    smallest cover is kept.
    """
    width = sum(bits)
    ends = [width - sum(bits[: k + 1]) for k in range(len(bits))]
    by_variable = [list(range(end, end + count)) for end, count in zip(ends, bits, strict=True)]
    orders = set()
    for variables in (by_variable, by_variable[::-1]):
        orders.add(tuple(bit for variable in variables for bit in variable))
        orders.add(tuple(v[k] for k in range(max(bits)) for v in variables if k < len(v)))
    points = np.flatnonzero(members)
    cubes = min((_merge(points, width, order) for order in sorted(orders)), key=len)
    return tuple(_spell(int(cube), width) for cube in cubes)


def _merge(points: Integers, width: int, order: Sequence[int]) -> Integers:
    """A cube is a number: its fixed bits in the low half, and a mask of free bits in the high."""
    cubes, before = points, -1
    while len(cubes) != before:
        before = len(cubes)
        for bit in order:
            cleared, counts = np.unique(cubes & ~(1 << bit), return_counts=True)
            merged = cleared[counts == 2]
            if len(merged):
                alone = ~np.isin(cubes & ~(1 << bit), merged)
                cubes = np.concatenate([cubes[alone], merged | (1 << (bit + width))])
    return np.sort(cubes)


def _spell(cube: int, width: int) -> str:
    return "".join(
        "-" if cube >> (bit + width) & 1 else str(cube >> bit & 1) for bit in reversed(range(width))
    )


def cubes_below(limit: int, width: int) -> tuple[str, ...]:
    """Disjoint cubes for the `width`-bit numbers less than `limit`: one for each 1 in `limit`."""
    if limit >= 2**width:
        return ("-" * width,)
    digits = format(max(limit, 0), f"0{width}b")
    return tuple((digits[:k] + "0").ljust(width, "-") for k in range(width) if digits[k] == "1")


@lru_cache(maxsize=128)
def overlapping_pair(cubes: tuple[str, ...]) -> Sequence[str]:
    """Two of `cubes` that share a state, or none."""
    groups: list[tuple[Sequence[str], int]] = [(cubes, 0)]
    while groups:
        group, start = groups.pop()
        if len(group) < 2:
            continue
        places = range(start, len(group[0]))
        split = next((k for k in places if {"0", "1"} <= {cube[k] for cube in group}), None)
        if split is None:  # no bit tells any two apart
            return group[:2]
        groups += [([cube for cube in group if cube[split] != bit], split + 1) for bit in "01"]
    return ()


def cube_mask(cubes: Sequence[str], width: int) -> NDArray[np.bool_]:
    """The states that `cubes` cover, with one axis for each qubit."""
    mask = np.zeros((2,) * width, dtype=bool)
    for cube in cubes:
        mask[tuple(slice(None) if bit == "-" else int(bit) for bit in cube)] = True
    return mask
