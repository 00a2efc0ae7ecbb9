"""Reading noise from text: `NAME:key=value,...`, presets and TOML files, joined by `+`."""

import os
import re
from collections import defaultdict
from collections.abc import Collection, Iterable, Mapping, Sequence
from functools import cache
from importlib import resources
from typing import Any, Self

from mqc_cirq.errors import InputError, quoted, unknown_name
from mqc_cirq.files.text import parse_toml, read_text
from mqc_cirq.files.validation import Schema, require_version, validate
from mqc_cirq.noise.models import MODELS, model_kind

FORMAT_VERSION = 1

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


def swept_models(
    tables: Sequence[NoiseTable], keys: Collection[str], others: Iterable[str] = ()
) -> dict[str, list[int]]:
    """The positions of the models that each swept key sets. `others` are a refusal's suggestions.

    `MODEL.KEY` sets the models of that name. A bare key fills the models that leave it unset, and
    if none does, it varies in all that have it. It never overrides a `MODEL.KEY`.
    """
    known: dict[str, list[int]] = defaultdict(list)
    for position, table in enumerate(tables):
        for name in model_kind(table).model_fields:
            known[name].append(position)
            known[f"{table['model']}.{name}"].append(position)
    found = {}
    for key in keys:
        if not tables:
            raise InputError(
                f"{quoted(key)} is none of {', '.join(others)}, and there is no noise to sweep; "
                "name one, as in --noise=depolarizing"
            )
        if key not in known:
            raise unknown_name("key to sweep", key, [*known, *others])
        free = [k for k in known[key] if f"{tables[k]['model']}.{key}" not in keys]
        if not free:
            raise InputError(
                f"{key} and {tables[known[key][0]]['model']}.{key} set the same thing; keep one"
            )
        found[key] = [k for k in free if key.rpartition(".")[2] not in tables[k]] or free
    return found


def with_swept_values(tables: Sequence[NoiseTable], values: Mapping[str, Any]) -> list[NoiseTable]:
    """`tables`, with each of `values` in its `swept_models`."""
    changed = [dict(table) for table in tables]
    for key, positions in swept_models(tables, values).items():
        for position in positions:
            changed[position][key.rpartition(".")[2]] = values[key]
    return changed
