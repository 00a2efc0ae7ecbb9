"""What a search with a plan measured."""

import math
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, Self

from mqc_cirq.engines.notes import engine_notes, engine_record
from mqc_cirq.problems.goal import Goal
from mqc_cirq.problems.grid import Point
from mqc_cirq.provenance import Seeded
from mqc_cirq.results.base import Result
from mqc_cirq.results.display import Blocks, Table
from mqc_cirq.results.reading import Reading
from mqc_cirq.results.schema import JSON_HEAD, Format, keys, saved_as
from mqc_cirq.schedule.plan import Schedule, resolve
from mqc_cirq.schedule.settings import headers, settings_of
from mqc_cirq.search.answer import Answer, Best, refinement_blocks
from mqc_cirq.shells.noiseless import ideal_attempt

_FROM_TABLE = "This plan was made from the whole table of values."
_UNCALIBRATED = (
    "the calibrated settings served only the first grid; each refinement was planned afresh, "
    "without them"
)


@dataclass
class Round:
    """The search of one grid, in terms of F. `measured` has the cells that passed every step."""

    schedule: Schedule
    measured: list[tuple[int, ...]] = field(default_factory=list)
    attempts: Counter[int] = field(default_factory=Counter)
    passes: int = 0
    oracle_calls: int = 0

    @property
    def minimum(self) -> float:
        values = self.schedule.problem.values
        return min((float(values[cell]) for cell in self.measured), default=math.inf)

    @property
    def minimizers(self) -> list[Point]:
        problem = self.schedule.problem
        tied = {
            c for c in self.measured if problem.values[c] - 2 * problem.rounding[c] <= self.minimum
        }
        return [problem.grid.point(cell) for cell in sorted(tied)]

    @property
    def best(self) -> Best:
        least = self.minimum if self.measured else None
        return Best(self.schedule.problem.goal, least, self.minimizers)

    def steps(self) -> list[dict[str, Any]]:
        return [
            {
                "step": step.index,
                "threshold": self.schedule.problem.signed(threshold),
                **settings_of(step),
                "decay_probability": ideal_attempt(step)[0],
                "attempts": self.attempts[step.index],
            }
            for step, threshold in zip(
                self.schedule.steps, self.schedule.sets.thresholds, strict=True
            )
        ]


@saved_as(
    *("problem", "qubits", "variables", "reading", "best", "oracle_calls", "passes", "steps"),
    *("refinements", "warnings"),
)
@dataclass(frozen=True)
class SearchSummary:
    """All that a `Solution` prints of its rounds. Unlike them, it needs no table of values."""

    problem: str
    qubits: int
    variables: list[str]
    reading: Reading
    best: Best
    oracle_calls: int
    passes: int
    steps: list[dict[str, Any]]
    refinements: list[dict[str, Any]]
    warnings: list[str]

    @classmethod
    def of(cls, rounds: Sequence[Round]) -> Self:
        first, problem = rounds[0].schedule, rounds[0].schedule.problem
        adjusted = rounds[1:] and first.steps != resolve(problem, first.options).steps
        return cls(
            problem=problem.name,
            qubits=first.qubits,
            variables=list(problem.grid.names),
            reading=first.reading,
            best=min(reversed(rounds), key=lambda each: each.minimum).best,
            oracle_calls=sum(each.oracle_calls for each in rounds),
            passes=sum(each.passes for each in rounds),
            steps=rounds[0].steps(),
            refinements=[
                {problem.goal.extremum: each.best.value, "steps": each.steps()}
                for each in rounds[1:]
            ],
            warnings=[*first.warnings, *([_UNCALIBRATED] if adjusted else [])],
        )


@dataclass(frozen=True, eq=False, repr=False)
class Solution(Answer, Seeded, Result):
    """What a search measured, and what it cost.

    It has `minimum` and `minimizers`, or when maximising `maximum` and `maximizers`. They are of
    the measured points that the last threshold marks, and `found` says whether there were any.

    Attributes:
        engine: The engine that ran it.
        noise: The noise, as a SPEC.
        rounds: The search of the problem's own grid, and then of each refinement.
        expected_errors: The expected number of errors in one attempt at each step. None unless
            the engine is approximate.
        circuit_notes: What must be said of the gates that the noise acted on.
        oracle: Its name. None in a result that release 0.3 saved.
    """

    engine: str
    noise: str
    rounds: tuple[Round, ...]
    expected_errors: float | None = None
    circuit_notes: tuple[str, ...] = ()
    oracle: str | None = None
    summary: SearchSummary | None = field(default=None, kw_only=True)  # in place of loaded rounds

    _format = Format(
        version=3,
        printed=keys(
            *("engine", "noise", "expected_errors", "circuit_notes", "oracle", "summary"),
            *("seed", "package_version"),
        ),
        saved=keys("reading"),
        not_saved=("rounds",),
        attributes=(
            *JSON_HEAD,
            *("approximate", "note", "notes", "problem", "qubits", "refinements", "steps"),
            *("variables", "warnings"),
        ),
    )

    @cached_property
    def _summary(self) -> SearchSummary:
        return self.summary or SearchSummary.of(self.rounds)

    @property
    def reading(self) -> Reading:
        """How the problem's source was understood."""
        return self._summary.reading

    @property
    def _best(self) -> Best:
        return self._summary.best

    @property
    def oracle_calls(self) -> int:
        """The calls in all rounds, with those of failed attempts."""
        return self._summary.oracle_calls

    @property
    def passes(self) -> int:
        """The passes in all rounds."""
        return self._summary.passes

    def _record(self) -> dict[str, Any]:
        summary = self._summary
        return {
            "problem": summary.problem,
            "qubits": summary.qubits,
            **summary.best.to_dict(),
            "variables": summary.variables,
            "reading": summary.reading.to_dict(),
            **engine_record(self.engine, self.noise, self.expected_errors, self.circuit_notes),
            "noise": self.noise,
            "oracle": self.oracle,
            "oracle_calls": summary.oracle_calls,
            "passes": summary.passes,
            "steps": summary.steps,
            "refinements": summary.refinements,
            "note": _FROM_TABLE,
            "warnings": summary.warnings,
            **self.provenance,
        }

    @classmethod
    def _derived(cls, stored: Mapping[str, Any]) -> dict[str, Any]:
        goal = Goal(maximize="maximum" in stored)
        value = stored[goal.extremum]
        best = goal, None if value is None else goal.signed(value), stored[goal.points_key]
        usual = engine_notes(stored["engine"], stored["noise"], stored["expected_errors"])
        return {
            "summary": {**stored, "best": best, "reading": stored["saved"]["reading"]},
            "circuit_notes": [note for note in stored["notes"] if note not in usual],
        }

    def blocks(self) -> Blocks:
        record = self.to_dict()
        keys = "step", "threshold", "omega", "alpha", "slices"
        names = headers(*keys, decay_probability="noiseless decay", attempts="attempts")
        answer = "Found nothing: no pass ended on a point that the last threshold marks."
        title = "{problem}: {qubits} qubits, engine {engine}, noise {noise}, seed {seed}"
        return [
            "\n".join([title.format(**record), *self.reading.lines]),
            Table.of(record["steps"], names),
            *refinement_blocks(self._best.goal, record["refinements"]),
            self._best.describe(record["variables"], "measured at") if self.found else answer,
            f"{self.passes} pass(es), {self.oracle_calls} oracle calls. {_FROM_TABLE}",
            *record["notes"],
            *(f"Warning: {warning}" for warning in record["warnings"]),
        ]
