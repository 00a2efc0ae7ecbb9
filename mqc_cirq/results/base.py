"""What every result can do: print, be a table, be saved and loaded, and often be drawn."""

import html
import json
import os
import pkgutil
from abc import ABC, abstractmethod
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import fields, is_dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, ClassVar, Self

import numpy as np
import pydantic
from pydantic import PlainValidator, TypeAdapter

from mqc_cirq.arrays import Real
from mqc_cirq.errors import InputError, quoted
from mqc_cirq.files.output import csv_text, write_text
from mqc_cirq.files.validation import require_version
from mqc_cirq.results.display import Blocks

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

SavedArray = Annotated[Real, PlainValidator(lambda given: np.array(given, dtype=float))]
"""The type of an array in a dataclass that is saved."""
_DAMAGE = (LookupError, TypeError, ValueError, AttributeError, ArithmeticError)


class NotSavedError(InputError, AttributeError):
    """A loaded result was asked for something that only its problem or its circuit could give."""


class Result(ABC):
    """What a function of this package returns. Declare each as a dataclass with `repr=False`.

    Its JSON holds the keys of `_record`, and under "saved" the attributes that `_saved` names.
    Loading fills each field from the key of its name. A result that cannot be rebuilt whole names
    what it lacks in `_not_saved`, and once loaded it answers from its JSON.
    """

    _version: ClassVar[int] = 1
    _main: ClassVar[str] = "steps"
    _saved: ClassVar[tuple[str, ...]] = ()
    _not_saved: ClassVar[tuple[str, ...]] = ()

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
    def _renamed(cls, stored: Mapping[str, Any]) -> dict[str, Any]:
        """The fields that its JSON holds under other names, or in another shape."""
        return {}

    def to_json(self) -> str:
        """The line that its command prints under `--json`."""
        if "_json" in vars(self):
            return str(vars(self)["_json"])
        record = {"result": type(self).__name__, "version": self._version, **self._record()}
        saved = {name: getattr(self, name) for name in self._saved}
        return json.dumps(record | {"saved": saved}, default=_plain)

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
        require_version(stored, cls._version, f"this {name}")
        result = object.__new__(cls)
        try:
            given = {"reading": {"facts": stored.get("reading", {})}}
            given = {**stored, **given, **cls._renamed(stored), **stored.get("saved", {})}
            for key, kind in cls._loaded_types().items():
                if key in given and key not in cls._not_saved:
                    vars(result)[key] = TypeAdapter(kind).validate_python(given[key])
            if cls._not_saved:
                vars(result)["_json"] = json.dumps(stored)
            result.blocks(), result._flat_rows()  # so that any damage shows now
        except _DAMAGE as error:
            raise InputError(f"this {name} is damaged ({_cause(error)}); make it again") from None
        return result

    @classmethod
    def _loaded_types(cls) -> dict[str, Any]:
        types = {each.name: each.type for each in fields(cls)}  # type: ignore[arg-type]
        cached = (name for name in cls._saved if name not in types)
        return types | {name: getattr(cls, name).func.__annotations__["return"] for name in cached}

    if not TYPE_CHECKING:  # or no misspelt attribute would be caught

        def __getattr__(self, name):
            if "_json" in vars(self) and name in self._not_saved:
                raise NotSavedError(
                    f"a {type(self).__name__} loaded from JSON has no `{name}`; make it again"
                )
            if "_json" in vars(self) and name in (record := self.to_dict()):
                return record[name]
            return object.__getattribute__(self, name)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, type(self)) and self.to_json() == other.to_json()

    def __hash__(self) -> int:
        return hash(self.to_json())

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


def _plain(value: Any) -> Any:
    """What JSON holds in place of an object of the package or of NumPy."""
    if isinstance(value, pydantic.BaseModel):
        return value.model_dump()
    if is_dataclass(value):
        return {each.name: getattr(value, each.name) for each in fields(value)}
    return os.fspath(value) if isinstance(value, os.PathLike) else value.tolist()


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
