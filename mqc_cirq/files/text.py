"""Text files, in the encodings that editors and spreadsheets save."""

import codecs
import contextlib
import io
import json
import re
import tomllib
from collections.abc import Iterator
from pathlib import Path
from typing import Any, TextIO

from mqc_cirq.errors import InputError, quoted
from mqc_cirq.files.archives import MAX_FILE_BYTES, unpacked
from mqc_cirq.files.formats import require_text

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


def read_bytes(path: str | Path) -> bytes:
    """The file's content, unpacked if it is compressed."""
    try:
        if Path(path).stat().st_size > MAX_FILE_BYTES:
            raise InputError(f"{path} is over {MAX_FILE_BYTES >> 20} MiB; use a smaller file")
        return unpacked(Path(path).read_bytes(), path)
    except InputError:
        raise
    except (OSError, ValueError, TypeError) as error:
        cause = getattr(error, "strerror", None) or error
        raise InputError(f"cannot read {quoted(path, 200)}: {cause}; check the path") from None


def read_text(path: str | Path, encoding: str | None = None) -> str:
    """The file's text, with every line ending in a newline character alone."""
    with decoding(read_bytes(path), str(path), encoding) as stream:
        return stream.read()


@contextlib.contextmanager
def decoding(content: bytes, source: str, encoding: str | None = None) -> Iterator[TextIO]:
    """`content` as a stream of text, so that a large file is never held twice."""
    require_text(content, source)
    chosen = encoding or _detect_encoding(content)
    try:
        # Some Windows programs double the carriage return.
        if "\r\r\n".encode(chosen)[-3:] == b"\r\r\n" and b"\r\r\n" in content:
            content = re.sub(b"\r+\n", b"\n", content)
        stream = io.TextIOWrapper(io.BytesIO(content), chosen)
        if stream.read(1) != "\ufeff":
            stream.seek(0)
        yield stream
    except (LookupError, UnicodeError) as error:
        if isinstance(error, KeyError | IndexError):
            raise
        raise InputError(
            f"{source} is not {quoted(chosen)} text; save it as UTF-8 or give --encoding"
        ) from None


def _detect_encoding(content: bytes) -> str:
    for mark, encoding in _MARKS:
        if content.startswith(mark):
            return encoding
    if b"\0" in content[:200]:
        return "utf-16-be" if content[:200:2].count(0) > content[1:200:2].count(0) else "utf-16-le"
    try:
        if not content.isascii():
            content.decode("utf-8")
    except UnicodeError:
        # Windows code pages agree on digits and signs, so a wrong guess can only misspell a name.
        from charset_normalizer import from_bytes

        pages = [f"cp{number}" for number in range(1250, 1259)]
        likely = list(from_bytes(content[:65536], cp_isolation=pages))
        western = any("cp1252" in match.could_be_from_charset for match in likely)
        return "cp1252" if western or not likely else likely[0].encoding
    return "utf-8"


def read_json(path: str | Path) -> dict[str, Any]:
    """The object in a JSON file."""
    text = read_text(path)
    try:
        table = json.loads(text)
    except (ValueError, RecursionError) as error:
        raise InputError(
            f"{path} is not valid JSON ({error}); restore it or make it again"
        ) from None
    if not isinstance(table, dict):
        raise InputError(f"{path} holds no JSON object; name the right file")
    return table


def parse_toml(text: str, source: str) -> dict[str, Any]:
    try:
        return tomllib.loads(text)
    except (ValueError, RecursionError) as error:
        raise InputError(f"{source} is not valid TOML: {error}") from None
