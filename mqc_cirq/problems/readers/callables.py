"""Objectives written in Python."""

import contextlib
import importlib
import sys
import warnings
from collections.abc import Iterator, Sequence
from functools import reduce
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from mqc_cirq.arrays import Real
from mqc_cirq.errors import InputError, quoted, unknown_name
from mqc_cirq.problems.grid import Grid, Point
from mqc_cirq.problems.readers.conventions import Call, Objective, has_defaults_for, two_readings

# Up to this many points, the function is simply called at each.
_FEW_POINTS = 1024
_BATCH = 2**16
_TRIALS = 6


def search_folder(folder: Path) -> None:
    """Let modules be imported from `folder`, after everything installed."""
    if (place := str(folder.resolve())) not in sys.path:
        sys.path.append(place)


def import_function(reference: str) -> Objective:
    """The callable `MODULE:NAME`. The working folder is searched too, as `python -m` does."""
    module_name, _, name = reference.rpartition(":")
    if not module_name or not name:
        raise InputError(f"cannot read {quoted(reference)}; write MODULE:NAME, as in model:energy")
    search_folder(Path.cwd())
    try:
        module = importlib.import_module(module_name.removesuffix(".py"))
    except Exception as error:
        raise InputError(
            f"cannot import {quoted(module_name)} ({type(error).__name__}: {error}); "
            "it must import from the working folder or the Python path"
        ) from error
    try:
        function: Any = reduce(getattr, name.split("."), module)
    except AttributeError:
        public = [item for item in dir(module) if not item.startswith("_")]
        raise unknown_name(f"name in {module_name}", name, public) from None
    if not callable(function):
        raise InputError(f"{quoted(reference)} is not callable; name a function")
    return function


def choose_call(
    function: Objective, calls: Sequence[Call], grid: Grid, allowed: NDArray[np.bool_]
) -> Call:
    """Of separate arguments and one vector, the call that gives a number at some trial points.

    If both do, arguments with defaults keep them, as in SciPy. Only a function that takes `*args`
    and makes use of them is left with two readings.
    """
    if len(calls) == 1:
        return calls[0]
    separate, vector = calls
    points = list(_points(grid, _spread(np.flatnonzero(allowed))))
    if len(vector.in_order) == 1:
        return separate if any(_trials(function, separate, [p]) for p in points) else vector
    as_vector = _trials(function, vector, points)
    if not as_vector:
        return separate if _trials(function, separate, points) else vector
    if has_defaults_for(function, separate):
        return vector
    apart = _trials(function, separate, points)
    if all(_alike(apart[point], as_vector[point]) for point in apart.keys() & as_vector.keys()):
        return vector
    for point in apart:
        others = [(point[0], *other[1:]) for other in points]
        if not all(_alike(x, apart[point]) for x in _trials(function, separate, others).values()):
            raise two_readings(vector, separate, grid.names)
    return vector


def require_spare_used(call: Call, grid: Grid, values: Real) -> None:
    """Refuse separate arguments, chosen for want of a better call, that the function ignores."""
    spare = tuple(k for k in call.spare if grid.shape[k] > 1)
    known = np.ma.masked_invalid(values)
    if spare and (known.min(axis=spare) == known.max(axis=spare)).all():
        raise InputError(
            f"the function gives no single number for one vector, and as {call.spelt(grid.names)} "
            f"it ignores {', '.join(grid.names[k] for k in spare)}; make it return one number, or "
            f"give --convention={call.convention} if that is meant"
        )


def tabulate_function(
    function: Objective, call: Call, grid: Grid, allowed: NDArray[np.bool_]
) -> Real:
    """The function's values. It is never called at a point that is not `allowed`."""
    flat = np.flatnonzero(allowed)
    found = None
    with np.errstate(all="ignore"):
        if len(flat) > _FEW_POINTS and not grid.categories:
            found = _on_arrays(function, call, grid, flat)
        if found is None:
            found = _one_by_one(function, call, grid, flat)
    values = np.full(grid.shape, np.nan)
    values.flat[flat] = found
    return values


def _on_arrays(function: Objective, call: Call, grid: Grid, flat: NDArray[np.intp]) -> Real | None:
    """The values from a few calls, if the function gives the same on arrays as on single points."""
    values = np.empty(len(flat))
    for start in range(0, len(flat), _BATCH):
        batch = values[start : start + _BATCH]
        cells = np.unravel_index(flat[start : start + _BATCH], grid.shape)
        arrays = [a.coordinates[k].astype(float) for a, k in zip(grid.axes, cells, strict=True)]
        try:
            result = np.asarray(call(function, arrays))
        except Exception:
            return None
        if result.shape != batch.shape or result.dtype.kind not in "fiub":
            return None
        batch[:] = result
    # A sum over the whole array can flatten a function, and then any sample of it agrees.
    extremes = np.array([values.argmin(), values.argmax()])
    checked = np.r_[extremes, _spread(np.arange(len(flat)), 4 * _TRIALS)]
    singly = _one_by_one(function, call, grid, flat[checked])
    return values if _alike(values[checked], singly) and extremes[0] != extremes[1] else None


def _one_by_one(function: Objective, call: Call, grid: Grid, flat: NDArray[np.intp]) -> Real:
    values = np.empty(len(flat))
    for k, point in enumerate(_points(grid, flat)):
        try:
            values[k] = _value(function, call, point)
        except Exception as error:
            raise InputError(
                f"the function fails at {grid.describe(point)} when called as "
                f"{call.spelt(grid.names)} ({type(error).__name__}: {quoted(error, 200)}); it must "
                "return one real number, so mend it, or set --convention or --where"
            ) from error
    return values


def _value(function: Objective, call: Call, point: Point) -> float:
    result = call(function, [np.float64(x) if isinstance(x, float) else x for x in point])
    return float(np.asarray(result).item())


def _trials(function: Objective, call: Call, points: Sequence[Point]) -> dict[Point, float]:
    """The values at those of `points` where the call works."""
    values = {}
    for point in points:
        with contextlib.suppress(Exception), warnings.catch_warnings(action="ignore"):
            values[point] = _value(function, call, point)
    return values


def _points(grid: Grid, flat: NDArray[np.intp]) -> Iterator[Point]:
    for start in range(0, len(flat), _BATCH):
        cells = np.unravel_index(flat[start : start + _BATCH], grid.shape)
        yield from map(grid.point, zip(*cells, strict=True))


def _spread(indices: NDArray[np.intp], count: int = _TRIALS) -> NDArray[np.intp]:
    """Some of `indices`, always the same. Even steps would keep to the grid's diagonal."""
    return np.random.default_rng(0).choice(indices, min(count, len(indices)), replace=False)


def _alike(one: Any, other: Any) -> bool:
    return np.allclose(one, other, rtol=1e-9, atol=0, equal_nan=True)
