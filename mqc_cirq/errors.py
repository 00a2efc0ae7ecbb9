"""The error that the package raises for bad input, and help in wording it."""

import difflib
import operator
import re
import warnings
from collections.abc import Iterable, Sequence
from typing import Any

# A user's text in quotes and a command in backticks are left alone.
_OPTION = re.compile(
    r"""(?<!\w)'(?:[^'\\]|\\.)*'|"(?:[^"\\]|\\.)*"|`[^`]*`"""
    r"|(?<![\w-])--(?P<name>[a-z]+(?:-[a-z]+)*)(?:=(?P<value>[\w.]*\w))?"
)
_KEYWORDS = {"var": "variables", "level": "levels"}


class _NamesOptions(Exception):
    """Its message spells an option as `--value-bits` or `--oracle=value`.

    Python shows those as the keywords `value_bits` and `oracle='value'`, and the command line as
    flags.
    """

    def __str__(self) -> str:
        return _OPTION.sub(_as_keyword, super().__str__())

    @property
    def with_flags(self) -> str:
        """The message as the command line shows it."""
        return _OPTION.sub(_as_flag, super().__str__())


class InputError(_NamesOptions, ValueError):
    """Input that cannot be used. The message is one line that names the cause and the mend."""


class Advice(_NamesOptions, UserWarning):
    """A warning, before some work, that there is a quicker or a truer way to its result."""


def advise(message: str, every_time: bool = False) -> bool:
    """Say something on stderr before long work. Returns True, for a caller that says it once.

    Python shows the same words from the same place only once, unless they are for `every_time`.
    """
    if every_time:
        warnings.warn_explicit(Advice(message), Advice, "mqc_cirq", 0)
    else:
        warnings.warn(Advice(message), stacklevel=2)
    return True


def _as_keyword(match: re.Match[str]) -> str:
    name, value = match["name"], match["value"]
    if name is None:
        return match[0]
    keyword = _KEYWORDS.get(name, name.replace("-", "_"))
    if value is None:
        return f"`{keyword}`"
    return f"{keyword}={value if value[0].isdigit() else repr(value)}"


def _as_flag(match: re.Match[str]) -> str:
    return match[0].replace("=", " ") if match["name"] else match[0]


def quoted(text: object, limit: int = 60) -> str:
    """A user's text, shortened and escaped to fit in a one-line message."""
    shown = str(text)
    return repr(shown if len(shown) <= limit else shown[: limit - 1] + "…")


def unknown_name(kind: str, name: object, known: Iterable[str]) -> InputError:
    """An error for a name that is not among `known`, suggesting the nearest."""
    choices = sorted(known)
    nearest = difflib.get_close_matches(str(name)[:200].lower(), choices, n=1, cutoff=0.5)
    mend = f"did you mean {nearest[0]!r}?" if nearest else f"choose from {', '.join(choices)}"
    return InputError(f"unknown {kind} {quoted(name)}; {mend}")


def require_choice(kind: str, value: object, known: Sequence[str | None]) -> None:
    """Refuse a `value` that is not among those `known`."""
    if not isinstance(value, str | None) or value not in known:
        raise unknown_name(kind, value, filter(None, known))


def require_count(name: str, value: Any, least: int = 1) -> int:
    """`value` as a Python int. Anything but a whole number of at least `least` is refused."""
    try:
        whole = None if isinstance(value, bool) else operator.index(value)
    except TypeError:
        whole = None
    if whole is None or whole < least:
        raise InputError(f"{name} must be a whole number of at least {least}, not {value!r:.60}")
    return whole


def require_type(name: str, value: object, kind: type, mend: str) -> None:
    """Refuse a `value` that is not a `kind`."""
    if not isinstance(value, kind):
        raise InputError(f"{name} must be a {kind.__name__}, not a {type(value).__name__}; {mend}")
