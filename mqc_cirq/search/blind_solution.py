"""What a search without the table found."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

from mqc_cirq.engines.notes import engine_record
from mqc_cirq.problems.goal import Goal
from mqc_cirq.problems.grid import Grid, Point
from mqc_cirq.provenance import Seeded
from mqc_cirq.results.base import Result
from mqc_cirq.results.display import Blocks, Table
from mqc_cirq.results.reading import Reading
from mqc_cirq.results.schema import JSON_HEAD, Format, keys, saved_as
from mqc_cirq.schedule.options import Pulse
from mqc_cirq.schedule.settings import headers, settings_of
from mqc_cirq.search.answer import Answer, Best, refinement_blocks
from mqc_cirq.search.controller import Stage


@saved_as("least", "points", "stages", "backed_off", "confirmed", "measured")
@dataclass(frozen=True)
class BlindRound:
    """The search of one grid. `BlindSolution` explains the fields."""

    least: float | None
    points: list[Point]
    stages: tuple[Stage, ...]
    backed_off: int
    confirmed: bool
    measured: bool


@dataclass(frozen=True, eq=False, repr=False)
class BlindSolution(Answer, Seeded, Result):
    """What a blind search found. `calls` splits `oracle_calls` by purpose.

    It has `minimum` and `minimizers`, or for a maximised problem `maximum` and `maximizers`.

    Attributes:
        least: The least value seen of the minimised F, or None.
        points: Where it was seen.
        stopped: "rule" or "budget".
        confirmed: Whether, on every grid, the test that found nothing lower did find the best
            point again.
        measured: Whether `points` were read from the register. If not, they are only the best
            of the Monte Carlo sample.
        refinements: The search of each finer grid. `stages` are those of the problem's own.
        expected_errors: The most errors that are expected in one attempt. None unless the engine
            is approximate.
        size: The number of points in the grid.
        variables: The names of the grid's variables.
    """

    problem: str
    grid: Grid
    engine: str
    noise: str
    goal: Goal
    reading: Reading
    pulse: Pulse
    tolerance: float | None
    least: float | None
    points: list[Point]
    calls: dict[str, int]
    stages: tuple[Stage, ...]
    backed_off: int
    stopped: str
    confirmed: bool
    measured: bool
    refinements: tuple[BlindRound, ...] = ()
    expected_errors: float | None = None
    size: int = field(default=0, kw_only=True)
    variables: list[str] = field(default_factory=list, kw_only=True)

    _format = Format(
        printed=keys(
            *("problem", "engine", "noise", "pulse", "tolerance", "calls", "backed_off", "stopped"),
            *("confirmed", "measured", "expected_errors", "size", "variables"),
            *("seed", "package_version"),
        ),
        saved=keys("goal", "reading", "least", "points", "stages", "refinements"),
        not_saved=("grid",),
        attributes=(*JSON_HEAD, "approximate", "notes", "steps"),
    )

    def __post_init__(self) -> None:
        if hasattr(self, "grid"):
            object.__setattr__(self, "size", self.grid.size)
            object.__setattr__(self, "variables", list(self.grid.names))

    @property
    def _best(self) -> Best:
        return Best(self.goal, self.least, self.points)

    @property
    def oracle_calls(self) -> int:
        """Every slice and every classical evaluation."""
        return sum(self.calls.values())

    @property
    def warnings(self) -> list[str]:
        """Reasons to doubt the answer."""
        found, doubt = [], f"so a {self._better} value may exist"
        if self.stopped == "budget":
            found.append(f"the budget ran out, {doubt}; raise --budget")
        elif not self.confirmed:
            found.append(
                f"the machine could not find the best point again, {doubt}; lower the noise"
            )
        if self.found and not self.measured:
            found.append("the best point is from the Monte Carlo sample, not from the register")
        return found

    @property
    def _better(self) -> str:
        return "higher" if self.goal.maximize else "lower"

    def _steps(self, stages: Sequence[Stage]) -> list[dict[str, Any]]:
        return [
            {
                "threshold": self.goal.signed(stage.threshold)
                if math.isfinite(stage.threshold)
                else None,
                "marked": stage.marked,
                "weight": stage.step.target.weight,
                **settings_of(stage.step),
                "attempts": stage.attempts,
            }
            for stage in stages
        ]

    def _record(self) -> dict[str, Any]:
        plain = (
            "problem",
            "engine",
            "noise",
            "calls",
            "backed_off",
            "stopped",
            "confirmed",
            "measured",
        )
        return {
            **self._best.to_dict(),
            "size": self.size,
            "variables": self.variables,
            "reading": self.reading.to_dict(),
            "pulse": self.pulse,
            "tolerance": self.tolerance,
            "oracle_calls": self.oracle_calls,
            **{name: getattr(self, name) for name in plain},
            "steps": self._steps(self.stages),
            "refinements": [
                {
                    self.goal.extremum: Best(self.goal, each.least, each.points).value,
                    "confirmed": each.confirmed,
                    "steps": self._steps(each.stages),
                }
                for each in self.refinements
            ],
            **engine_record(self.engine, self.noise, self.expected_errors),
            "warnings": self.warnings,
            **self.provenance,
        }

    def blocks(self) -> Blocks:
        record, names = self.to_dict(), headers("threshold", marked="estimated size")
        names |= headers("weight", "omega", "alpha", "slices", "attempts")
        answer = self._best.describe(record["variables"], "at") if self.found else "Found nothing."
        split = ", ".join(f"{count} {purpose}" for purpose, count in self.calls.items())
        verdict = f" Confirmed: a test that finds this point found nothing {self._better}."
        return [
            f"{self.problem}: blind search of {record['size']} points, engine {self.engine}, "
            f"{self.pulse} pulses, noise {self.noise}, seed {self.seed}",
            *self.reading.lines,
            Table.of(record["steps"], names),
            *refinement_blocks(self.goal, record.get("refinements", [])),
            answer,
            f"{self.oracle_calls} calls: {split}.{verdict * self.confirmed}",
            *record["notes"],
            *(f"Warning: {warning}" for warning in self.warnings),
        ]
