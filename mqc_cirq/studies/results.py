"""A store's points with their estimates, and as tidy rows."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from mqc_cirq.devices.names import plain_circuit_notes
from mqc_cirq.engines.notes import engine_notes, excess_notes
from mqc_cirq.engines.tally import Tally
from mqc_cirq.files.output import csv_text
from mqc_cirq.results.base import PlottedResult
from mqc_cirq.results.display import Blocks, Table, rounded_numbers, told_apart
from mqc_cirq.results.estimate import Estimate, columns
from mqc_cirq.results.schema import Format, keys, saved_as
from mqc_cirq.sets.sampled import SIZES_AS_EXACT
from mqc_cirq.studies.editions import number_editions
from mqc_cirq.studies.points import Label
from mqc_cirq.studies.spec import Setting
from mqc_cirq.studies.store import RunRecord, open_store
from mqc_cirq.sweeps import differing

_FIRST_COLUMNS = ("problem", "size", "qubits", "method", "step", "noise")
_RESULT_COLUMNS = (
    *("decay_probability", "success_probability", "stderr", "low", "high", "ideal"),
    *("fidelity", "fidelity_stderr", "false_decay_share"),
    *("true_decay_probability", "true_decay_stderr"),
    *("heralded", "heralded_stderr", "success_if_heralded", "success_if_heralded_stderr"),
    *("mean_attempts", "mean_attempts_stderr"),
    *("oracle_calls", "oracle_calls_stderr", "calls_per_success", "calls_per_success_stderr"),
    *("trajectories", "engine", "oracle", "seed", "edition", "id"),
)


def main_estimate(tally: Tally) -> Estimate:
    """A step's decay probability, or a chain's chance of success."""
    return tally.probability(tally.names[0])


@saved_as("id", "label", "tally", "edition", "sensitivity")
@dataclass(frozen=True)
class PointResult:
    """A point with its estimates. `edition` is None unless the store holds more than one."""

    id: str
    label: Label
    tally: Tally
    edition: int | None = None
    sensitivity: dict[str, Any] | None = None

    @property
    def settings(self) -> dict[str, Setting]:
        return self.label.applied | ({"edition": self.edition} if self.edition else {})

    @property
    def asked(self) -> dict[str, Setting]:
        """Everything that the study chose for this point."""
        return self.settings | self.label.noise

    def estimate(self, quantity: str) -> Estimate | None:
        """One of the tally's probabilities, or "fidelity" or "calls_per_success"."""
        if quantity == "fidelity":
            return self.tally.share("true_decay", "decay")
        if quantity == "calls_per_success":
            cost, success = self.tally.ratio("oracle_calls", "success"), main_estimate(self.tally)
            if cost and success.stderr > success.value / 2 > 0:
                # The sample has all but missed success, so its own spread says nothing.
                error = max(cost.stderr, cost.value * success.stderr / success.value)
                return Estimate.normal(cost.value, error)
            return cost
        return self.tally.probability(quantity)

    def row(self) -> dict[str, Any]:
        main = main_estimate(self.tally)
        row = self.asked | self.label.columns | {"id": self.id, "trajectories": self.tally.count}
        row |= {"stderr": main.stderr, "low": main.low, "high": main.high}
        row["edition"] = self.edition or 1
        del row["noise_parameters"]
        if self.label.is_chain:
            row["success_probability"] = main.value
            others = {
                "heralded": self.estimate("heralded"),
                "success_if_heralded": self.tally.share("success", "heralded"),
                "mean_attempts": self.tally.mean("attempts"),
                "oracle_calls": self.tally.mean("oracle_calls"),
                "calls_per_success": self.estimate("calls_per_success"),
            }
        else:
            fidelity, true = self.estimate("fidelity"), self.tally.probability("true_decay")
            row |= columns("true_decay_probability", true, "true_decay_stderr")
            row["decay_probability"] = main.value
            row["false_decay_share"] = fidelity and 1 - fidelity.value
            others = {"fidelity": fidelity}
        for name, each in others.items():
            row |= columns(name, each)
        return row


def readings(labels: Sequence[Label]) -> list[str]:
    """How the problems were understood, and what must be known of the engine."""
    rising = sorted(labels, key=lambda label: label.facts.get("expected_errors") or 0)
    notes = [note for label in labels for note in plain_circuit_notes(label.facts["noise"])]
    for worst in rising[-1:]:
        notes += engine_notes(str(worst.settings["engine"]), "", worst.facts.get("expected_errors"))
    notes += (note for label in labels for note in label.facts.get("notes", ()))
    notes += excess_notes(max((x.facts.get("gates_over_logical", 0) for x in labels), default=0))
    lines = [label.facts.get("reading", "") for label in labels]
    # A store of release 0.4 or earlier lacks this in its readings.
    if any("sets" in x.settings for x in labels) and SIZES_AS_EXACT not in "".join(lines):
        lines.append(SIZES_AS_EXACT)
    if any(label.settings.get("size_error") for label in labels):
        lines.append(
            "With a size_error E, the settings are planned for sets 1 + E times their size, and "
            "are run on the sets as they are."
        )
    return list(filter(None, dict.fromkeys([*lines, *notes])))


def describe_labels(labels: Sequence[Label]) -> tuple[list[str], list[list[object]]]:
    """Headers and rows that tell `labels` apart."""
    settings = [label.applied for label in labels]
    shown = [key for key in differing(settings) if key not in ("step", "method")]
    asked = [told_apart([each.get(key) for each in settings]) for key in shown]
    rows: list[list[object]] = [
        [
            str(label.settings.get("method") or f"step {label.facts['step']}"),
            *own,
            rounded_numbers(label.facts["noise"]),
        ]
        for label, *own in zip(labels, *asked, strict=True)
    ]
    return ["of", *shown, "noise"], rows


@dataclass(frozen=True, eq=False, repr=False)
class StudyResults(PlottedResult):
    """Every point of a store that has a batch. `pending` counts those that have none yet.

    `plot` draws the curves of its report in one figure, or on `ax` the first panel of them.
    """

    results: tuple[PointResult, ...]
    runs: tuple[RunRecord, ...]
    pending: int

    _main = "points"
    _format = Format(printed=keys("runs", "pending"), saved=keys("results"))
    _picture = "mqc_cirq.studies.report.figures:plot_study"

    def rows(self) -> list[dict[str, Any]]:
        """A row for each point, all with the same keys, as `pandas.DataFrame` takes them."""
        rows = [result.row() for result in self.results]
        names = self._columns(rows)
        return [{name: row.get(name) for name in names} for row in rows]

    @staticmethod
    def _columns(rows: Sequence[Mapping[str, Any]]) -> list[str]:
        others = (key for row in rows for key in row if key not in _RESULT_COLUMNS)
        return list(dict.fromkeys([*_FIRST_COLUMNS, *others, *_RESULT_COLUMNS]))

    def to_csv(self) -> str:
        rows = self.rows()
        return csv_text([self._columns(rows), *(row.values() for row in rows)])

    def _record(self) -> dict[str, Any]:
        return {"points": self.rows(), "pending": self.pending, "runs": self.runs}

    def blocks(self) -> Blocks:
        return [*readings([each.label for each in self.results]), self.summary()]

    def summary(self) -> Table:
        headers, cells = describe_labels(
            [replace(r.label, settings=r.settings) for r in self.results]
        )
        rows = [
            [
                *row,
                main_estimate(r.tally),
                r.tally.count or r.label.exactness,
                r.label.settings["engine"],
            ]
            for row, r in zip(cells, self.results, strict=True)
        ]
        return Table([*headers, "decay or success", "trajectories", "engine"], rows)


def export_study(db: str | Path) -> StudyResults:
    """Read a store.

    Args:
        db: The file that `run_study` wrote.

    Returns:
        Its points. `.rows()` suits `pandas.DataFrame`, and `.to_csv()` gives the command's output.

    Raises:
        InputError: If the file is not a store, is damaged or is from a later release.
    """
    with open_store(db) as store:
        points = store.points()
        editions = number_editions(points)
        shown = editions if max(editions.values(), default=1) > 1 else {}
        results = tuple(
            PointResult(point.id, point.label, tally, shown.get(point.id), point.sensitivity)
            for point in points
            if (tally := store.tally(point.id))
        )
        return StudyResults(results, tuple(store.runs()), len(points) - len(results))
