"""Axes from the ways in which people declare variables."""

import numbers
import re
import sys
from collections.abc import Callable, Iterable, Mapping
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from mqc_cirq.errors import InputError, quoted, require_count
from mqc_cirq.problems.axis import Axis, Scale, require_register_fits
from mqc_cirq.problems.readers.formula import Formula

# Declarations such as "x=-2:3:6", a mapping from name to values, or SciPy's bounds.
Variables = Iterable[str] | Mapping[str, Any] | Any
Points = int | Iterable[int] | None

_FORMS = "write NAME=LO:HI:POINTS, as in x=-2:3:6, or n=0:7, d=2,4,8 or lr=1e-4:1:5:log"
_LIST_COMMA = re.compile(r",(?![^(]*\))")
_LARGEST_WHOLE = 2**53


class _Declared(NamedTuple):
    """An axis that is not made until the whole grid is known to fit."""

    size: int
    make: Callable[[], Axis]


def declared_axes(variables: Variables, points: Points = None) -> tuple[Axis, ...]:
    """The axes of `variables`. With `points`, they are bounds, named x0, x1, … unless mapped."""
    declared = _declared(variables, points)
    require_register_fits([max(each.size, 1) for each in declared])
    return tuple(each.make() for each in declared)


def _declared(variables: Variables, points: Points) -> list[_Declared]:
    if hasattr(variables, "lb") and hasattr(variables, "ub"):  # scipy.optimize.Bounds
        variables = np.column_stack(np.broadcast_arrays(variables.lb, variables.ub))
    if not isinstance(variables, Iterable):
        raise InputError(f"the variables cannot be {quoted(variables)}; {_FORMS}")
    if points is not None:
        return _from_bounds(variables, points)
    if isinstance(variables, Mapping):
        return [_from_values(_name(name), values) for name, values in variables.items()]
    texts = [variables] if isinstance(variables, str) else list(variables)
    if not all(isinstance(text, str) for text in texts):
        raise InputError(f"bounds need a number of points; give --points, or {_FORMS}")
    parts = (text.partition("=") for text in texts)
    return [_from_text(name.strip(), span) for name, _, span in parts]


def _name(name: object) -> str:
    if not (isinstance(name, str) and name.isidentifier()):
        raise InputError(f"{quoted(name)} cannot name a variable; use letters, digits and _")
    return name


def _from_bounds(bounds: Iterable[Any], points: Any) -> list[_Declared]:
    named = bounds if isinstance(bounds, Mapping) else {f"x{k}": b for k, b in enumerate(bounds)}
    counts = list(points) if isinstance(points, Iterable) else [points] * len(named)
    if len(counts) != len(named):
        raise InputError(f"--points has {len(counts)} numbers for {len(named)} bounds; match them")
    axes = []
    for (name, pair), count in zip(named.items(), counts, strict=True):
        try:
            low, high = map(float, () if isinstance(pair, str) else pair)
        except (TypeError, ValueError):
            raise InputError(
                f"--points goes with bounds, and {quoted(pair)} is no pair of finite numbers; "
                "give (low, high) for each variable, or drop it"
            ) from None
        count = require_count("points", count)
        axes.append(_spaced(_name(name), low, high, 1 if low == high else count, "linear"))
    return axes


def _spaced(name: str, low: float, high: float, points: int, scale: Scale) -> _Declared:
    return _Declared(points, partial(Axis.evenly_spaced, name, low, high, points, scale))


def _from_values(name: str, values: Any) -> _Declared:
    if isinstance(values, str):
        return _from_text(name, values)
    if isinstance(values, np.ndarray):
        values = np.atleast_1d(values)
    elif not isinstance(values, range):
        values = list(values) if isinstance(values, Iterable) else [values]
    size = (values.stop - values.start) // values.step if isinstance(values, range) else len(values)
    return _Declared(size, lambda: _listed(name, list(values)))


def _listed(name: str, listed: list[Any]) -> Axis:
    if listed and all(isinstance(value, str) for value in listed):
        axis = Axis.of_categories(name, [str(value) for value in listed])
    elif listed and all(isinstance(x, numbers.Real) and _is_finite(x) for x in listed):
        whole = all(
            isinstance(x, numbers.Integral) and abs(int(x)) <= _LARGEST_WHOLE for x in listed
        )
        axis = Axis(name, np.sort(np.array(listed, dtype=np.int64 if whole else float)))
    else:
        raise InputError(f"variable {name} needs values: list finite numbers, or else names")
    if len(set(listed)) < len(listed):
        raise InputError(f"variable {name} lists a value twice; keep one")
    return axis


def _from_text(name: str, span: str) -> _Declared:
    unreadable = InputError(f"cannot read the variable {quoted(f'{name}={span}')}; {_FORMS}")
    if not span.strip():
        raise unreadable
    _name(name)
    if ":" not in span:
        items = [item.strip() for item in _LIST_COMMA.split(span)]
        values = [_constant(item) for item in items]
        if None not in values:
            return _from_values(name, values)
        if len(items) > 1 and all(item[:1].isalpha() for item in items):
            return _from_values(name, items)
        raise unreadable
    low, high, *rest = (part.strip() for part in span.split(":"))
    first, last = _constant(low), _constant(high)
    if first is None or last is None:
        raise unreadable
    match rest:
        case [] if isinstance(first, int) and isinstance(last, int):
            if first > last:
                raise InputError(f"variable {name} runs from {low} to {high}; put the lower first")
            whole = range(first, last + 1)
            return _Declared(len(whole), lambda: Axis(name, np.arange(whole.start, whole.stop)))
        case [count] | [count, "log"] if isinstance(points := _constant(count), int):
            return _spaced(name, float(first), float(last), points, "log" if rest[1:] else "linear")
    raise unreadable


def _is_finite(number: Any) -> bool:
    return abs(number) <= sys.float_info.max


def _constant(text: str) -> float | int | None:
    """A number or a formula such as 2*pi. It is an int if it is written with whole numbers."""
    try:
        value = float(text)
    except ValueError:
        try:
            value = float(Formula.parse(text, ())())
        except InputError:
            return None
    whole = value.is_integer() and abs(value) <= _LARGEST_WHOLE and not re.search("[.eE]", text)
    return int(value) if whole else value
