"""Text files."""

import tomllib
from pathlib import Path
from typing import Any

from mqc_cirq.errors import InputError


def read_text(path: str | Path) -> str:
    return Path(path).read_text(encoding="utf-8-sig")


def parse_toml(text: str, source: str) -> dict[str, Any]:
    try:
        return tomllib.loads(text)
    except tomllib.TOMLDecodeError as error:
        raise InputError(f"{source} is not valid TOML: {error}") from None
