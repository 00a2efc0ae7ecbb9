"""Objectives written in Python."""

import contextlib
import importlib
import sys
import threading
import time
import warnings
from collections.abc import Sequence
from functools import reduce
from pathlib import Path
from typing import Any

import numpy as np

from mqc_cirq.arrays import Integers, Real
from mqc_cirq.errors import InputError, advise, quoted, unknown_name
from mqc_cirq.problems.grid import Cells, Grid, Point
from mqc_cirq.problems.readers.conventions import Call, Objective, has_defaults_for, two_readings
from mqc_cirq.progress import Progress, no_progress

_BATCH = 2**16
_TRIALS = 6
_ALL_CHECKED, _SOME_CHECKED = 2048, 64  # points at which `vectorized` is put to the test
_SLOW_SECONDS = 10
_QUIET = threading.RLock()  # two threads that each set warnings aside would lose the filters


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


def choose_call(function: Objective, calls: Sequence[Call], grid: Grid, cells: Cells) -> Call:
    """Of separate arguments and one vector, the call that gives a number at some of `cells`.

    If both do, arguments with defaults keep them, as in SciPy. Only a function that takes `*args`
    and makes use of them is left with two readings.
    """
    points = [grid.point(cell) for cell in cells[:, _spread(cells.shape[1])].T.tolist()]
    for call in calls:
        first, again = (_trials(function, call, points) for _ in range(2))
        for point in (p for p in first if not _alike(first[p], again.get(p, np.nan))):
            raise InputError(
                f"the function is random: it gave {first[point]:.12g} and then "
                f"{again.get(point, np.nan):.12g} at {grid.describe(point)}; seed it inside each "
                "call, or average it into a table"
            )
    if len(calls) == 1:
        return calls[0]
    separate, vector = calls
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


def function_values(
    function: Objective, call: Call, grid: Grid, cells: Cells, progress: Progress = no_progress
) -> Real:
    """The function's values at some points, with NaN for one that is masked."""
    values, total = np.empty(cells.shape[1]), cells.shape[1]
    done, size, began, advised = 0, _BATCH if call.vectorized else 16, time.monotonic(), False
    evaluate = _on_arrays if call.vectorized else _one_by_one
    while done < total:
        part = cells[:, done : done + size]
        with np.errstate(all="ignore"):
            values[done : done + size] = evaluate(function, call, grid, part)
        done, spent = done + part.shape[1], time.monotonic() - began
        if not call.vectorized:  # about a quarter of a second between reports
            size = max(1, min(2 * size, _BATCH, int(done / (4 * spent + 1e-9))))
        progress("function", done, total)
        if not (call.vectorized or advised) and spent > 1 and spent * total / done > _SLOW_SECONDS:
            advised = advise(
                f"{total} calls of the function will take about {spent * total / done:.0f} s; "
                "if it can take arrays of points, add --vectorized"
            )
    return values


def require_vectorized(
    function: Objective, call: Call, grid: Grid, cells: Cells, values: Real
) -> None:
    """Refuse `values` from arrays if they differ from those of some points taken alone."""
    known = np.where(np.isnan(values), 0, values)
    count = len(values) if len(values) <= _ALL_CHECKED else _SOME_CHECKED
    floor = 1e-12 * np.median(np.abs(known[:999]))
    for k in [known.argmin(), known.argmax(), *_spread(len(values), count)]:
        [alone] = function_values(function, call, grid, cells[:, [k]])
        if not np.allclose(alone, values[k], rtol=1e-9, atol=floor, equal_nan=True):
            where = grid.describe(grid.point(cells[:, k].tolist()))
            raise InputError(
                f"the function is not vectorized: at {where} it gives {alone:.12g} alone, and "
                f"{values[k]:.12g} among other points; give each sum or norm in it axis=0, or drop "
                "--vectorized"
            )


def _on_arrays(function: Objective, call: Call, grid: Grid, cells: Cells) -> Real:
    arrays = [axis.values_at(k) for axis, k in zip(grid.axes, cells, strict=True)]
    try:
        return _numbers(call(function, arrays)).reshape(cells.shape[1])
    except Exception as error:
        raise InputError(
            f"the function fails on arrays of {cells.shape[1]} points when called as "
            f"{call.spelt(grid.names)} ({type(error).__name__}: {quoted(error, 200)}); it must "
            "return one real number for each, so mend it, or drop --vectorized"
        ) from error


def _one_by_one(function: Objective, call: Call, grid: Grid, cells: Cells) -> list[float]:
    arrays = (axis.values_at(k) for axis, k in zip(grid.axes, cells, strict=True))
    # NumPy's floats give inf or NaN where Python's raise, and Python's integers cannot overflow.
    points = zip(*(list(x) if x.dtype.kind == "f" else x.tolist() for x in arrays), strict=True)
    values: list[float] = []
    try:
        for point in points:
            result = call(function, point)
            values.append(result if isinstance(result, float) else _numbers(result).item())
    except Exception as error:
        raise InputError(
            f"the function fails at {grid.describe(point)} when called as "
            f"{call.spelt(grid.names)} ({type(error).__name__}: {quoted(error, 200)}); it must "
            "return one real number, so mend it, or set --convention or --where"
        ) from error
    return values


def _numbers(result: Any) -> Real:
    """What a function returned, as floats. A masked value is a missing one."""
    if result is None or np.iscomplexobj(result):
        raise TypeError(f"it gave {result!r:.40}")
    if isinstance(result, np.ma.MaskedArray):
        return np.ma.filled(result.astype(float), np.nan)
    return np.asarray(result, float)


def _trials(function: Objective, call: Call, points: Sequence[Point]) -> dict[Point, float]:
    """The values at those of `points` where the call works."""
    values = {}
    for point in points:
        given: list[Any] = [np.float64(x) if isinstance(x, float) else x for x in point]
        given = [np.array([x]) for x in given] if call.vectorized else given
        with _QUIET, contextlib.suppress(Exception), warnings.catch_warnings(action="ignore"):
            values[point] = _numbers(call(function, given)).item()
    return values


def _spread(total: int, count: int = _TRIALS) -> Integers:
    """Some positions among `total`, always the same. Even steps would keep to a diagonal."""
    return np.random.default_rng(0).choice(total, min(count, total), replace=False)


def _alike(one: Any, other: Any) -> bool:
    return np.allclose(one, other, rtol=1e-9, atol=0, equal_nan=True)
