"""How a Python function wants to be given its variables."""

import inspect
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from inspect import Parameter
from typing import Any

import numpy as np

from mqc_cirq.errors import InputError, quoted, require_choice
from mqc_cirq.results.reading import Reading

CONVENTIONS = ("vector", "positional", "named")
_POSITIONAL = (Parameter.POSITIONAL_ONLY, Parameter.POSITIONAL_OR_KEYWORD)

Objective = Callable[..., Any]


@dataclass(frozen=True)
class Call:
    """One way to call a function. Each number is a variable's position in the grid.

    Attributes:
        convention: One of `CONVENTIONS`.
        in_order: The variables that are passed by position, or as the one vector.
        keywords: Those that are passed by keyword.
        spare: Those that land in `*args`, in `**keywords`, or in an argument of another name.
        vectorized: Whether it is given arrays, with a value for each of many points.
    """

    convention: str
    in_order: tuple[int, ...]
    keywords: tuple[tuple[str, int], ...] = ()
    spare: tuple[int, ...] = ()
    vectorized: bool = False

    def __call__(self, function: Objective, point: Sequence[Any]) -> Any:
        arguments = [point[k] for k in self.in_order]
        if self.convention == "vector":
            has_text = any(isinstance(x[0] if self.vectorized else x, str) for x in arguments)
            arguments = [np.array(arguments, dtype=object if has_text else float)]
        return function(*arguments, **{name: point[k] for name, k in self.keywords})

    def spelt(self, names: Sequence[str]) -> str:
        """The call as one would type it."""
        in_order = ", ".join(names[k] for k in self.in_order)
        parts = [f"[{in_order}]" if self.convention == "vector" else in_order]
        parts += [f"{name}={names[k]}" for name, k in self.keywords]
        return f"f({', '.join(filter(None, parts))})"

    def reading(self, names: Sequence[str]) -> Reading:
        line = f"The function is called as {self.spelt(names)} (convention {self.convention})"
        line += ", on arrays of points." if self.vectorized else "."
        return Reading((line,), {"convention": self.convention, "call": self.spelt(names)})


def possible_calls(
    function: Objective, names: Sequence[str], convention: str | None, by_name: bool = True
) -> list[Call]:
    """The calls that the signature allows: one with separate arguments, one vector, or both.

    Names count only if `by_name`, which is not so for names that were made up for bounds.
    """
    require_choice("convention", convention, (None, *CONVENTIONS))
    signature = _signature(function)
    places = {name: k for k, name in enumerate(names) if by_name or convention == "named"}
    slots = [p for p in signature.parameters.values() if p.kind in _POSITIONAL]
    known = {
        name: places[name]
        for name, parameter in signature.parameters.items()
        if name in places and parameter.kind in (*_POSITIONAL, Parameter.KEYWORD_ONLY)
    }
    keyword_only = {n: k for n, k in known.items() if n not in [slot.name for slot in slots]}
    past_first = {n: k for n, k in known.items() if not slots or n != slots[0].name}
    calls = [
        _named(slots, names, known),
        _filling("positional", slots, len(names), keyword_only),
        _filling("vector", slots, len(names), past_first),
    ]
    named, positional, vector = (call if _binds(signature, call) else None for call in calls)
    if convention is not None:
        chosen = [x for x in (named, positional, vector) if x and x.convention == convention]
    elif named and len(known) == len(names):
        chosen = [named, *([vector] if vector and len(vector.in_order) == 1 else [])]
    else:
        separate = positional or named
        if named and positional and not known.items() <= _bound(signature, positional).items():
            if not vector or len(vector.in_order) == 1:
                raise two_readings(named, positional, names)
            separate = None
        chosen = [call for call in (separate, vector) if call]
    if not chosen:
        how = f" by the {convention} convention" if convention else ""
        raise InputError(
            f"the function takes {quoted(signature, 100)}, which the variables "
            f"{', '.join(names)} do not fill{how}; declare one for each argument, or fix the "
            "others with functools.partial"
        )
    return chosen


def has_defaults_for(function: Objective, call: Call) -> bool:
    """Whether the function has one required argument, and `call` overrides a default after it."""
    slots = [p for p in _signature(function).parameters.values() if p.kind in _POSITIONAL]
    return bool(call.spare) and len(slots) > 1 and slots[0].default is Parameter.empty


def two_readings(one: Call, other: Call, names: Sequence[str]) -> InputError:
    """The refusal to choose between two calls."""
    return InputError(
        f"the function could be called as {one.spelt(names)} or as {other.spelt(names)}; give "
        f"--convention={one.convention} or --convention={other.convention}"
    )


def _signature(function: Objective) -> inspect.Signature:
    if isinstance(function, np.ufunc):  # its next argument would be the output
        inputs = (Parameter(f"_{k}", Parameter.POSITIONAL_ONLY) for k in range(function.nin))
        return inspect.Signature(list(inputs))
    try:
        return inspect.signature(function.pyfunc if type(function) is np.vectorize else function)
    except (TypeError, ValueError):  # built-ins may have none
        return inspect.Signature([Parameter("args", Parameter.VAR_POSITIONAL)])


def _filling(convention: str, slots: list[Parameter], count: int, keywords: dict[str, int]) -> Call:
    """A call that passes in order whatever is not among `keywords`."""
    rest = tuple(k for k in range(count) if k not in keywords.values())
    required = max(1, sum(slot.default is Parameter.empty for slot in slots))
    spare = () if convention == "vector" else rest[required:]
    return Call(convention, rest, tuple(keywords.items()), spare)


def _named(slots: list[Parameter], names: Sequence[str], known: dict[str, int]) -> Call:
    """Each variable goes to its namesake, and the others to the arguments left, in order."""
    others = [k for k in range(len(names)) if k not in known.values()]
    free = [slot.name for slot in slots if slot.name not in known]
    given = known | dict(zip(free, others, strict=False))
    given |= {names[k]: k for k in others[len(free) :]}
    unnameable = [slot.name for slot in slots if slot.kind is Parameter.POSITIONAL_ONLY]
    in_order = []
    while unnameable and unnameable[0] in given:
        in_order.append(given.pop(unnameable.pop(0)))
    return Call("named", tuple(in_order), tuple(given.items()), tuple(others))


def _bound(signature: inspect.Signature, call: Call) -> dict[str, Any]:
    arguments = [call.in_order] if call.convention == "vector" else call.in_order
    return signature.bind(*arguments, **dict(call.keywords)).arguments


def _binds(signature: inspect.Signature, call: Call) -> bool:
    try:
        _bound(signature, call)
    except TypeError:
        return False
    return bool(call.in_order) or call.convention != "vector"
