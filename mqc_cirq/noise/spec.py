"""Reading noise from text: `NAME:key=value,...`, presets and TOML files, joined by `+`."""

import math
import os
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cache
from importlib import resources
from typing import Any, Self

import numpy as np

from mqc_cirq.errors import InputError, quoted, unknown_name
from mqc_cirq.files.text import parse_toml, read_text
from mqc_cirq.files.validation import Schema, require_version, validate
from mqc_cirq.noise.models import MODELS, model_kind

FORMAT_VERSION = 1
MAX_SWEEP_POINTS = 10_000

NoiseTable = dict[str, Any]


class NoiseFile(Schema):
    """A preset or a user's noise file. Its `[[noise]]` tables all apply together."""

    version: int = FORMAT_VERSION
    description: str = ""
    source: str = ""
    noise: list[NoiseTable]

    @classmethod
    def parse(cls, text: str, source: str) -> Self:
        content = parse_toml(text, source)
        require_version(content, FORMAT_VERSION, source)
        if "model" in content:  # one model needs no table of its own
            own = {key: content.pop(key) for key in cls.model_fields if key in content}
            if "noise" in own:
                raise InputError(f"{source} has a model above its tables; put it under [[noise]]")
            content = own | {"noise": content}
        if isinstance(content.get("noise"), dict):
            content["noise"] = [content["noise"]]
        return validate(cls, content, source)


@cache
def presets() -> dict[str, NoiseFile]:
    """The presets that ship with the package."""
    files = sorted(resources.files("mqc_cirq.noise_models").iterdir(), key=lambda file: file.name)
    return {
        file.name.removesuffix(".toml"): NoiseFile.parse(file.read_text("utf-8"), file.name)
        for file in files
        if file.name.endswith(".toml")
    }


def split_models(spec: str) -> list[str]:
    # A + before a digit belongs to a number, as in 1e+3.
    return re.split(r"\+(?![0-9.]+(?:[eE,+]|\s*$))", spec)


def read_tables(spec: str, folder: str = "") -> list[NoiseTable]:
    """The tables that `spec` stands for, not yet checked. Files are looked for from `folder`."""
    whole_file = os.path.isfile(os.path.join(folder, spec))  # noqa: PTH113, PTH118 (never raises)
    parts = [spec] if whole_file else split_models(spec)
    return [table for part in parts for table in _read_part(part.strip(), folder)]


def _read_part(part: str, folder: str) -> list[NoiseTable]:
    name, _, settings = (piece.strip() for piece in part.partition(":"))
    if part == "none":
        return []
    if part in presets():
        return [dict(table) for table in presets()[part].noise]
    if name in MODELS:
        return [_read_settings(name, settings)]
    if name in presets():
        raise InputError(f"the preset {name} takes no settings; see `mqc noise {name}`")
    path = os.path.join(folder, part)  # noqa: PTH118
    if part.lower().endswith(".toml") or os.path.isfile(path):  # noqa: PTH113
        return NoiseFile.parse(read_text(path), path).noise
    raise unknown_name("noise", name, ["none", *MODELS, *presets()])


def _read_settings(model: str, settings: str) -> NoiseTable:
    table = {"model": model}
    for setting in settings.split(",") if settings else ():
        key, equals, value = (piece.strip() for piece in setting.partition("="))
        if not equals:
            raise InputError(
                f"cannot read {quoted(setting)} in noise {model}; write key=value, as in "
                "depolarizing:p=1e-3,on=probe"
            )
        if key in table:
            raise InputError(f"noise {model} sets {quoted(key)} twice; keep one")
        table[key] = value.replace("−", "-")
    return table


@dataclass(frozen=True)
class NoiseSweep:
    """Values for one key. `MODEL.KEY` picks the key of one among joined models."""

    key: str
    values: tuple[float, ...]

    @classmethod
    def parse(cls, text: str) -> Self:
        """Read `KEY=LO:HI:POINTS`, with `:log` after it for even ratios, or `KEY=A,B,...`."""
        key, _, span = (piece.strip() for piece in text.replace("−", "-").partition("="))
        try:
            if ":" not in span:
                return cls(key, tuple(float(value) for value in span.split(",")))
            *ends, count = span.removesuffix(":log").removesuffix(":lin").split(":")
            (low, high), points = map(float, ends), int(count)
        except ValueError:
            raise InputError(
                f"cannot read the sweep {quoted(text)}; write KEY=LO:HI:POINTS[:log] or KEY=A,B,..."
            ) from None
        if not 1 <= points <= MAX_SWEEP_POINTS or not math.isfinite(high - low):
            raise InputError(f"a sweep needs finite ends and 1 to {MAX_SWEEP_POINTS} points")
        if span.endswith(":log") and min(low, high) <= 0:
            raise InputError("a log sweep needs ends above 0; raise them or drop :log")
        values = (np.geomspace if span.endswith(":log") else np.linspace)(low, high, points)
        return cls(key, tuple(float(f"{value:.12g}") for value in values))

    def apply(self, tables: Sequence[Mapping[str, Any]], value: float | str) -> list[NoiseTable]:
        """`tables`, with `value` in every model that has the key."""
        names = [
            {key: key for key in model_kind(table).model_fields}
            | {f"{table['model']}.{key}": key for key in model_kind(table).model_fields}
            for table in tables
        ]
        if not names:
            raise InputError("there is no noise to sweep; name one, as in --noise=depolarizing")
        if not any(self.key in keys for keys in names):
            raise unknown_name("key to sweep", self.key, {key for keys in names for key in keys})
        return [
            {**table, keys[self.key]: value} if self.key in keys else dict(table)
            for table, keys in zip(tables, names, strict=True)
        ]
