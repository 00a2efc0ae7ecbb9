"""A step's settings, as every result and stored file spells them."""

from typing import Any

from mqc_cirq.files.validation import Schema
from mqc_cirq.shells.step import Segment, Step

_LETTERS = {"omega": "ω", "alpha": "α", "coupling": "c", "slice_time": "τ", "tau": "τ"}


class Settings(Schema):
    """What an attempt, or one segment of its pulse, asks of the machine."""

    omega: float
    alpha: float
    coupling: float
    slice_time: float
    slices: int


def settings_of(part: Step | Segment) -> dict[str, Any]:
    """The `Settings` of `part`, as keys of a row."""
    values = part.omega, part.alpha, part.coupling, part.tau, part.slices
    return dict(zip(Settings.model_fields, values, strict=True))


def headers(*keys: str, **renamed: str) -> dict[str, str]:
    """How a table or a plot names each key: a setting by its letter."""
    return {key: _LETTERS.get(key, key) for key in keys} | renamed
