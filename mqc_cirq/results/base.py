"""What every result can do: print, be a table, be saved and loaded, and often be drawn."""

import html
import json
import pkgutil
from abc import ABC, abstractmethod
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import fields
from pathlib import Path
from typing import TYPE_CHECKING, Any, ClassVar, Self

import pydantic

from mqc_cirq.errors import InputError, quoted
from mqc_cirq.files.output import csv_text, write_text
from mqc_cirq.files.validation import require_version
from mqc_cirq.results.display import Blocks
from mqc_cirq.results.schema import Format, by_key, plain

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_DAMAGE = (LookupError, TypeError, ValueError, AttributeError, ArithmeticError)


class NotSavedError(InputError, AttributeError):
    """A loaded result was asked for something that only its problem or its circuit could give."""


class _NotSaved:
    """A field that is None in a loaded result. Reading it there raises an error that says why."""

    def __init__(self, name: str) -> None:
        self._name = name

    def __set__(self, result: "Result", value: Any) -> None:
        vars(result)[self._name] = value

    def __get__(self, result: "Result | None", owner: type) -> Any:
        if result is None:
            raise AttributeError(self._name)  # which tells the dataclass that there is no default
        if (value := vars(result)[self._name]) is None:
            raise NotSavedError(
                f"a {owner.__name__} loaded from JSON has no `{self._name}`; make it again"
            )
        return value


def _json_attribute(key: str) -> property:
    def read(result: "Result") -> Any:
        if key not in (record := result.to_dict()):
            raise AttributeError(f"this {type(result).__name__} has no {key}")
        return record[key]

    return property(read, doc=f"The `{key}` of its JSON.")


class Result(ABC):
    """What every function of this package returns: it prints, makes a table, and saves as JSON."""

    # Declare each as a dataclass with `repr=False`, and give it the `_format` of its JSON.
    _format: ClassVar[Format]
    _main: ClassVar[str] = "steps"

    def __init_subclass__(cls) -> None:
        if own := vars(cls).get("_format"):
            for name in own.not_saved:
                setattr(cls, name, _NotSaved(name))
            for key in own.attributes:
                setattr(cls, key, _json_attribute(key))

    @abstractmethod
    def blocks(self) -> Blocks:
        """The paragraphs and tables that it prints, in reading order."""

    @abstractmethod
    def _record(self) -> dict[str, Any]:
        """The keys of its JSON that scripts read."""

    def _rows(self, record: Mapping[str, Any]) -> Iterable[Mapping[str, Any]]:
        """The rows of its main table, which may be nested. By default the list under `_main`."""
        return list(record[self._main])

    @classmethod
    def _derived(cls, stored: Mapping[str, Any]) -> dict[str, Any]:
        """Keys of its `_format` that its JSON holds in another shape, or lacked in old versions."""
        return {}

    def to_json(self) -> str:
        """The line that its command prints under `--json`."""
        head = {"result": type(self).__name__, "version": self._format.version}
        saved = by_key(self, self._format.saved)
        return json.dumps(head | self._record() | {"saved": saved}, default=plain)

    def to_dict(self) -> dict[str, Any]:
        """The same as plain Python values. The manual explains the keys."""
        return dict(json.loads(self.to_json()))

    def to_dataframe(self) -> "pd.DataFrame":
        """Its main table, with a row for each point, step, contribution or setting."""
        import pandas as pd  # slow to import

        return pd.DataFrame(self._flat_rows())

    def to_csv(self) -> str:
        """The same as CSV, in which no text can run as a spreadsheet's formula."""
        rows = self._flat_rows()
        names = list(dict.fromkeys(name for row in rows for name in row))
        return csv_text([names, *(map(row.get, names) for row in rows)])

    def _flat_rows(self) -> list[dict[str, Any]]:
        return [dict(_flattened(row)) for row in self._rows(self.to_dict())]

    def save(self, path: str | Path) -> None:
        """Write it as JSON, for `load` and `mqc show`.

        Args:
            path: The file to write.

        Raises:
            InputError: If it cannot be written.
        """
        write_text(path, self.to_json() + "\n")

    @classmethod
    def from_dict(cls, stored: Mapping[str, Any]) -> Self:
        """Read a result back, to print it, table it or plot it without the problem.

        Args:
            stored: What `to_dict` gave, or the command printed under `--json`.

        Returns:
            The result.

        Raises:
            InputError: If it is something else, is damaged, or is of a later version.
        """
        name = cls.__name__
        if not isinstance(stored, Mapping) or stored.get("result", name) != name:
            raise InputError(f"this is no saved {name}; give what its `to_dict` returns")
        require_version(stored, cls._format.version, f"this {name}")
        try:
            result = cls(**cls._arguments(stored))
            result.blocks(), result._flat_rows()  # so that any damage shows now
        except _DAMAGE as error:
            raise InputError(f"this {name} is damaged ({_cause(error)}); make it again") from None
        return result

    @classmethod
    def _arguments(cls, stored: Mapping[str, Any]) -> dict[str, Any]:
        """The constructor's arguments from its JSON, each checked against its field's type."""
        given = {**stored, "reading": {"facts": stored.get("reading", {})}}
        given |= cls._derived(stored) | stored.get("saved", {})
        types: Any = {each.name: each.type for each in fields(cls)}  # type: ignore[arg-type]
        return dict.fromkeys(cls._format.not_saved) | {
            name: pydantic.TypeAdapter(types[name]).validate_python(given[key])
            for key, name in {**cls._format.printed, **cls._format.saved}.items()
            if name in types and key in given
        }

    def __eq__(self, other: object) -> bool:
        return isinstance(other, type(self)) and self.to_dict() == other.to_dict()

    def __hash__(self) -> int:
        return hash(repr(self))

    def __repr__(self) -> str:
        return "\n\n".join(b if isinstance(b, str) else b.render("simple") for b in self.blocks())

    def _repr_html_(self) -> str:
        return "\n".join(
            f'<p style="white-space: pre-line">{html.escape(b)}</p>'
            if isinstance(b, str)
            else b.render("html")
            for b in self.blocks()
        )


class PlottedResult(Result):
    """A result with a picture. `_picture` is "module:function", which is imported on first use."""

    _picture: ClassVar[str]

    def plot(self, ax: "Axes | None" = None) -> "Figure":
        """Draw the result, as its class describes.

        Args:
            ax: Matplotlib axes to draw on. By default those of a new figure.

        Returns:
            The figure.

        Raises:
            InputError: If `ax` is not Matplotlib axes.
        """
        figure: Figure = pkgutil.resolve_name(self._picture)(self, ax)
        return figure


def _flattened(row: Mapping[str, Any], prefix: str = "") -> Iterator[tuple[str, Any]]:
    """A row's single values, with an estimate as NAME and NAME_stderr. Lists are left out."""
    for key, value in row.items():
        if isinstance(value, Mapping):
            yield from _flattened(value, prefix if key == "parameters" else f"{prefix}{key}_")
        elif not isinstance(value, list):
            yield prefix[:-1] if prefix and key == "value" else prefix + key, value


def _cause(error: Exception) -> str:
    if isinstance(error, pydantic.ValidationError):
        first = error.errors()[0]
        return f"{'.'.join(map(str, first['loc'])) or quoted(first['input'])}: {first['msg']}"
    return f"{error} is missing" if isinstance(error, KeyError) else str(error)
