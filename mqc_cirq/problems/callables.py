"""Objectives written in Python."""

import importlib
import inspect
import sys
from collections.abc import Callable
from functools import reduce
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from mqc_cirq.errors import InputError, quoted, unknown_name
from mqc_cirq.problems.grid import Grid, Point

Objective = Callable[..., Any]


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


def tabulate_function(function: Objective, grid: Grid) -> NDArray[np.float64]:
    """The values of `f(x, y, ...)`, or of SciPy-style `f(point)`, at every point."""
    objective = _with_separate_arguments(function, len(grid.axes))
    whole = _on_arrays(objective, grid)
    if whole is not None:
        return whole
    values = (_at_point(objective, grid, grid.point(cell)) for cell in np.ndindex(grid.shape))
    return np.fromiter(values, float, grid.size).reshape(grid.shape)


def _with_separate_arguments(function: Objective, count: int) -> Objective:
    try:
        inspect.signature(function).bind(*range(count))
    except TypeError:
        return lambda *coordinates: function(np.array(coordinates))
    except ValueError:  # built-ins may have no signature
        pass
    return function


def _on_arrays(objective: Objective, grid: Grid) -> NDArray[np.float64] | None:
    """All values from one call, if the function gives the same on arrays as on single points."""
    try:
        with np.errstate(all="ignore"):
            values = np.asarray(objective(*(x.copy() for x in np.broadcast_arrays(*grid.mesh()))))
    except Exception:
        return None
    if values.shape != grid.shape or values.dtype.kind not in "fiub":
        return None
    for flat in np.linspace(0, grid.size - 1, 8).astype(int):
        cell = tuple(map(int, np.unravel_index(flat, grid.shape)))
        single = _at_point(objective, grid, grid.point(cell))
        if not np.isclose(values[cell], single, rtol=1e-9, atol=0, equal_nan=True):
            return None
    return values.astype(float)


def _at_point(objective: Objective, grid: Grid, point: Point) -> float:
    try:
        with np.errstate(all="ignore"):
            return float(np.asarray(objective(*map(np.float64, point))).item())
    except Exception as error:
        raise InputError(
            f"the function fails at {grid.describe(point)} ({type(error).__name__}: {error}); "
            "it must take one argument for each variable and return one real number"
        ) from error
