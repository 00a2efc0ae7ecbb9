"""Whether the least or the greatest value is sought, and the words for each."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

from mqc_cirq.problems.axis import Coordinate
from mqc_cirq.results.schema import saved_as


@saved_as("maximize")
@dataclass(frozen=True)
class Goal:
    """Every search minimises F. To maximise, F is minus the user's function."""

    maximize: bool = False

    @property
    def extremum(self) -> str:
        """The best value's key in JSON, and its name in a sentence."""
        return "maximum" if self.maximize else "minimum"

    @property
    def points_key(self) -> str:
        """The best points' key in JSON."""
        return "maximizers" if self.maximize else "minimizers"

    @property
    def optimiser(self) -> str:
        """A best point's name in a sentence."""
        return "maximiser" if self.maximize else "minimiser"

    @property
    def best(self) -> str:
        """As in "the least value"."""
        return "greatest" if self.maximize else "least"

    def signed(self, value: float) -> float:
        """A value or threshold of F in the user's own sign, or the user's in F's."""
        return 0.0 - value if self.maximize else value

    def rule(self, ties: str) -> str:
        """Which points a threshold d marks, in the user's own sign."""
        strict, loose = "><"[not self.maximize], "≥≤"[not self.maximize]
        return f"F {loose if ties == 'include' else strict} d"

    def answer(self, least: float | None, points: Iterable[Iterable[Coordinate]]) -> dict[str, Any]:
        """The JSON keys for the least value of F, or None if none was found, and its points."""
        return {
            self.extremum: None if least is None else self.signed(least),
            self.points_key: [list(point) for point in points],
        }
