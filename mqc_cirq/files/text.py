"""A file's content, and its text in the encodings that editors and spreadsheets save."""

import codecs
import contextlib
import io
import json
import re
import tomllib
from collections.abc import Iterator
from dataclasses import asdict, dataclass, fields
from functools import cached_property
from pathlib import Path
from typing import Any, TextIO

from mqc_cirq.errors import InputError, quoted, require_type
from mqc_cirq.files.archives import MAX_FILE_BYTES, NUMPY, ZIP, unpacked
from mqc_cirq.files.formats import require_text


@dataclass(frozen=True)
class Dialect:
    """What the user says about a file. The rest is detected, or refused where it is ambiguous."""

    encoding: str | None = None
    delimiter: str | None = None
    decimal: str | None = None
    sheet: str | None = None

    def __post_init__(self) -> None:
        for name, value in self.given.items():
            require_type(name, value, str, "write it in quotes")
        if self.decimal not in (None, ".", ","):
            raise InputError(f"the decimal mark cannot be {quoted(self.decimal)}; use . or ,")

    @property
    def given(self) -> dict[str, str]:
        return {name: value for name, value in asdict(self).items() if value is not None}


DIALECT_OPTIONS = tuple(each.name for each in fields(Dialect))


class Content:
    """A file, read once, and unpacked if it is compressed."""

    def __init__(self, path: Any, dialect: Dialect | None = None) -> None:
        self.source, self.dialect = str(path), dialect or Dialect()
        try:
            if Path(path).stat().st_size > MAX_FILE_BYTES:
                raise OSError(f"it is over {MAX_FILE_BYTES >> 20} MiB, which is too large")
            packed = Path(path).read_bytes()
        except (OSError, ValueError, TypeError) as error:
            cause = getattr(error, "strerror", None) or error
            raise InputError(f"cannot read {quoted(path, 200)}: {cause}; check the path") from None
        self.data = unpacked(packed, path)

    @cached_property
    def encoding(self) -> str:
        data = self.data
        if self.dialect.encoding:
            return self.dialect.encoding
        if data.startswith((codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE)):
            return "utf-32"
        if data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
            return "utf-16"
        if b"\0" in data[:200]:
            return "utf-16-be" if data[:200:2].count(0) > data[1:200:2].count(0) else "utf-16-le"
        with contextlib.suppress(UnicodeError):
            if data.isascii() or data.decode("utf-8"):
                return "utf-8"
        # Windows code pages agree on digits and signs, so a wrong guess can only misspell a name.
        from charset_normalizer import from_bytes

        likely = list(from_bytes(data[:65536], cp_isolation=[f"cp125{k}" for k in range(9)]))
        western = any("cp1252" in match.could_be_from_charset for match in likely)
        return "cp1252" if western or not likely else likely[0].encoding

    @contextlib.contextmanager
    def stream(self) -> Iterator[TextIO]:
        """Its text as a stream, so that a large file is never held twice."""
        require_text(data := self.data, self.source)
        try:
            # Some Windows programs double the carriage return.
            if "\r\r\n".encode(self.encoding)[-3:] == b"\r\r\n" and b"\r\r\n" in data:
                data = re.sub(b"\r+\n", b"\n", data)
            stream = io.TextIOWrapper(io.BytesIO(data), self.encoding)
            if stream.read(1) != "\ufeff":
                stream.seek(0)
            yield stream
        except (LookupError, UnicodeError) as error:
            if isinstance(error, KeyError | IndexError):
                raise
            mend = "save it as UTF-8 or give --encoding"
            raise InputError(f"{self.source} is not {quoted(self.encoding)} text; {mend}") from None

    @cached_property
    def text(self) -> str:
        """Its text, with every line ending in a newline alone. A workbook or an array has none."""
        if self.data.startswith((ZIP, NUMPY)):
            return ""
        with self.stream() as stream:
            return stream.read()


def read_text(path: str | Path) -> str:
    with Content(path).stream() as stream:
        return stream.read()


def read_json(path: str | Path) -> dict[str, Any]:
    """The object in a JSON file."""
    text = read_text(path)
    try:
        table = json.loads(text)
    except (ValueError, RecursionError) as error:
        raise InputError(f"{path} is not valid JSON ({error}); restore or remake it") from None
    if not isinstance(table, dict):
        raise InputError(f"{path} holds no JSON object; name the right file")
    return table


def parse_toml(text: str, source: str) -> dict[str, Any]:
    try:
        return tomllib.loads(text)
    except (ValueError, RecursionError) as error:
        raise InputError(f"{source} is not valid TOML: {error}") from None
