"""The noise models and presets, explained."""

import inspect
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Any

from mqc_cirq.errors import unknown_name
from mqc_cirq.noise.models import MODELS
from mqc_cirq.noise.noise import Noise
from mqc_cirq.noise.spec import presets
from mqc_cirq.results.base import Result
from mqc_cirq.results.display import Blocks, Table
from mqc_cirq.results.schema import Format, keys


@dataclass(frozen=True, repr=False)
class Catalogue(Result):
    """The noise models and presets, each as the keys that `mqc noise --json` prints."""

    models: list[dict[str, str]]
    presets: list[dict[str, str]]

    _format = Format(printed=keys("models", "presets"))

    def _record(self) -> dict[str, Any]:
        return {"models": self.models, "presets": self.presets}

    def _rows(self, record: Mapping[str, Any]) -> Iterable[Mapping[str, Any]]:
        return [
            {"kind": kind, **each} for kind in ("model", "preset") for each in record[f"{kind}s"]
        ]

    def blocks(self) -> Blocks:
        if len(entries := self.models + self.presets) == 1:
            return ["\n".join(f"{key}: {text}" for key, text in entries[0].items())]
        models = [(m["name"], m["keys"], m["description"].splitlines()[0]) for m in self.models]
        return [
            Table(["model", "keys", "meaning"], models),
            Table(["preset", "meaning"], [(p["name"], p["description"]) for p in self.presets]),
            "Write NAME:key=value,... and join with +. `mqc noise NAME` explains one.",
        ]


def noise_catalogue(name: str | None = None) -> Catalogue:
    """Describe the noise models and presets.

    Args:
        name: Only this one.

    Returns:
        Each model's keys, meaning and an example, and each preset's noise and source.

    Raises:
        InputError: If there is no model or preset of that name.
    """
    if name not in (None, *MODELS, *presets()):
        raise unknown_name("noise", name, [*MODELS, *presets()])
    models = [
        {
            "name": key,
            "keys": ", ".join(kind.model_fields),
            "example": f"{key}:{kind.example}",
            "description": inspect.getdoc(kind) or "",
        }
        for key, kind in MODELS.items()
        if name in (None, key)
    ]
    named = [
        {
            "name": key,
            "description": preset.description,
            "source": preset.source,
            "noise": str(Noise.from_tables(preset.noise)),
        }
        for key, preset in presets().items()
        if name in (None, key)
    ]
    return Catalogue(models, named)
