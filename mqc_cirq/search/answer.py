"""The best value and points of a search, under the names that its goal gives them."""

from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

from mqc_cirq.problems.goal import Goal
from mqc_cirq.problems.grid import Point, describe_point
from mqc_cirq.results.display import Blocks, Table


class Best(NamedTuple):
    """The least value of the minimised F, or None if none was found, and the points with it."""

    goal: Goal
    least: float | None
    points: list[Point]

    @property
    def value(self) -> float | None:
        """In the user's own sign."""
        return None if self.least is None else self.goal.signed(self.least)

    def to_dict(self) -> dict[str, Any]:
        return {"found": self.least is not None, **self.goal.answer(self.least, self.points)}

    def describe(self, names: Sequence[str], link: str) -> str:
        """The value, and after `link` a line for each point."""
        places = "".join(f"\n  {describe_point(names, point)}" for point in self.points)
        return f"{self.goal.extremum.title()} {self.value:.12g}, {link}{places}"


def refinement_blocks(goal: Goal, refinements: Sequence[Mapping[str, Any]]) -> Blocks:
    """A table of the best value on each finer grid, if there was one."""
    values = enumerate((each[goal.extremum] for each in refinements), 1)
    rows = [[k, None if value is None else f"{value:.12g}"] for k, value in values]
    return [Table(["refinement", goal.extremum], rows)] if rows else []


class Answer(ABC):
    """Has `minimum` and `minimizers`, or for a maximised problem `maximum` and `maximizers`."""

    @property
    @abstractmethod
    def _best(self) -> Best: ...

    def _sought(self, maximize: bool) -> Best:
        goal = self._best.goal
        if goal.maximize != maximize:
            raise AttributeError(
                f"this search was for the {goal.extremum}; use .{goal.extremum} and "
                f".{goal.points_key}"
            )
        return self._best

    @property
    def found(self) -> bool:
        """Whether the search has a point to show."""
        return self._best.least is not None

    @property
    def minimum(self) -> float | None:
        """The least value that was found, or None."""
        return self._sought(maximize=False).value

    @property
    def minimizers(self) -> list[Any]:
        """The distinct points that were found to have the least value."""
        return self._sought(maximize=False).points

    @property
    def maximum(self) -> float | None:
        """The greatest value that was found, or None."""
        return self._sought(maximize=True).value

    @property
    def maximizers(self) -> list[Any]:
        """The distinct points that were found to have the greatest value."""
        return self._sought(maximize=True).points
