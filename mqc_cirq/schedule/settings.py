"""The names under which results and stored files give a step's settings."""

from typing import Any

from mqc_cirq.files.validation import Schema
from mqc_cirq.shells.step import Segment, Step

_LETTERS = {"omega": "ω", "alpha": "α", "coupling": "c", "slice_time": "τ", "tau": "τ"}


class Settings(Schema):
    """The five settings of an attempt, or of a segment of its pulse: ω, α, c, τ and the slices."""

    omega: float
    alpha: float
    coupling: float
    slice_time: float
    slices: int


def settings_of(part: Step | Segment) -> dict[str, Any]:
    """The five settings of a step or a segment, as a dictionary with the keys of `Settings`."""
    values = part.omega, part.alpha, part.coupling, part.tau, part.slices
    return dict(zip(Settings.model_fields, values, strict=True))


def headers(*keys: str, **renamed: str) -> dict[str, str]:
    """The column heading for each of `keys`: a setting's letter, such as ω, or else the key."""
    return {key: _LETTERS.get(key, key) for key in keys} | renamed
