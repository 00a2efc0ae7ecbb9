"""One part of the report."""

from dataclasses import dataclass, field

from matplotlib.figure import Figure

from mqc_cirq.display import Table


@dataclass(frozen=True)
class Section:
    """Evidence, keyed by file name. `reproduced` is None where no claim is judged."""

    title: str
    text: str
    reproduced: bool | None = None
    tables: dict[str, Table] = field(default_factory=dict)
    figures: dict[str, Figure] = field(default_factory=dict)

    @property
    def verdict(self) -> str:
        return {True: "reproduced", False: "not reproduced", None: ""}[self.reproduced]
