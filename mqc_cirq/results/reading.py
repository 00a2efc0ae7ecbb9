"""How a problem's source was understood, so that a user can check it."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

from mqc_cirq.results.schema import saved_as


@saved_as("lines", "facts")
@dataclass(frozen=True)
class Reading:
    """`lines` for people, and the same as `facts` for JSON. A plain formula needs neither."""

    lines: tuple[str, ...] = ()
    facts: Mapping[str, Any] = field(default_factory=dict)

    def __add__(self, other: "Reading") -> "Reading":
        return Reading(self.lines + other.lines, {**self.facts, **other.facts})

    def to_dict(self) -> dict[str, Any]:
        return dict(self.facts)
