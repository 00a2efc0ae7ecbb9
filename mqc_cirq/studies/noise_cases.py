"""A study's noise at one point, and how each key that the study set bears on the loss."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Self

from mqc_cirq.errors import InputError
from mqc_cirq.noise.noise import Noise
from mqc_cirq.noise.spec import NoiseTable, read_tables, swept_models, with_swept_values
from mqc_cirq.noise.strength import Strength
from mqc_cirq.programs.program import Program
from mqc_cirq.studies.spec import ScheduleTable, Setting


@dataclass(frozen=True)
class NoiseCase:
    """One choice from a `[[noise]]` table.

    Attributes:
        label: `model`, which is any SPEC, and a value for each key.
        tables: The models as that SPEC gives them, before the keys are set.
    """

    label: dict[str, Setting]
    tables: list[NoiseTable]
    noise: Noise

    @classmethod
    def of(cls, choice: Mapping[str, Setting], folder: Path) -> Self:
        tables = read_tables(str(choice["model"]), str(folder))
        values = {key: value for key, value in choice.items() if key != "model"}
        swept_models(tables, values, ["model"])
        noise = Noise.from_tables(with_swept_values(tables, values))
        # A key that the schedule has too, such as `time`, is named after its model.
        shared = {
            key: f"{model.model}.{key}"
            for model in noise.models
            for key in type(model).model_fields.keys() & ScheduleTable.model_fields.keys()
        }
        return cls({shared.get(key, key): value for key, value in choice.items()}, tables, noise)

    def swept(self, clean: Sequence[Program]) -> dict[str, dict[str, Any]]:
        """For each key, the positions of its `models`, and its `power` in the leading loss."""
        found = {}
        for key, positions in swept_models(self.tables, self.label.keys() - {"model"}).items():
            name = key.rpartition(".")[2]
            powers = {Strength(self.noise.models[k], clean).power(name) for k in positions} - {0}
            mixed = min(powers, default=0) < 0 < max(powers, default=0)
            found[key] = {
                "models": positions,
                "power": 0 if mixed else min(powers, key=abs, default=0),
            }
        return dict(sorted(found.items()))


def swept_keys_of(label: Mapping[str, Setting], spec: str) -> dict[str, dict[str, Any]]:
    """`NoiseCase.swept` for a point of release 0.2 or earlier, whose store does not record it."""
    try:
        tables = read_tables(spec)
        return NoiseCase(dict(label), tables, Noise.from_tables(tables)).swept(
            [Program.stand_in(2)]
        )
    except InputError:  # a user's own model, which this process has not imported
        return {}
