"""What an experiment's shots showed."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from typing import Any

from mqc_cirq.hardware.analysis.extrapolation import Extrapolation
from mqc_cirq.hardware.analysis.shots import Share
from mqc_cirq.hardware.manifest import Manifest
from mqc_cirq.problems.axis import Coordinate
from mqc_cirq.problems.goal import Goal
from mqc_cirq.problems.grid import describe_point
from mqc_cirq.provenance import Seeded
from mqc_cirq.results.base import PlottedResult
from mqc_cirq.results.display import Blocks, Table, reuse_lines
from mqc_cirq.results.schema import Format, keys, saved_as
from mqc_cirq.search.answer import Answer, Best
from mqc_cirq.search.controller import is_below
from mqc_cirq.sweeps import differing

_POINTS_SHOWN = 8


@saved_as("point", "value", "share")
@dataclass(frozen=True)
class MeasuredPoint:
    """A point that was read, its value in the user's sign, and its share of the heralded shots."""

    point: list[Coordinate]
    value: float | None
    share: Share


@saved_as(
    "parameters",
    "shots",
    "decays",
    "success",
    "points",
    "goal",
    "fold",
    "folds",
    "extrapolated_success",
    "extrapolated_decays",
    "job",
)
@dataclass(frozen=True)
class SettingAnalysis(Answer):
    """The shots at one setting, and of a folded run those at its lowest fold.

    Its `minimum` and `minimizers`, or `maximum` and `maximizers`, are among the points read.

    Attributes:
        decays: Each step's, given a decay at the steps before.
        folds: Of a folded run, the figures at every fold. The next two are then filled in too.
        job: Where jobs at one setting disagree, which of them this is, counted from 1.
    """

    parameters: dict[str, float]
    shots: int
    decays: tuple[Share, ...]
    success: Share
    points: tuple[MeasuredPoint, ...]
    goal: Goal
    fold: int = 1
    folds: tuple["SettingAnalysis", ...] = ()
    extrapolated_success: Extrapolation | None = None
    extrapolated_decays: tuple[Extrapolation, ...] = ()
    job: int | None = None

    @property
    def _best(self) -> Best:
        read = [(self.goal.signed(p.value), p.point) for p in self.points if p.value is not None]
        least = min((value for value, _ in read), default=None)
        tied: list[Any] = [
            x for value, x in read if least is not None and not is_below(least, value)
        ]
        return Best(self.goal, least, tied)

    @property
    def answer(self) -> dict[str, Any]:
        """The best value among the points that were read, and those points, by their JSON keys."""
        return self.goal.answer(self._best.least, self._best.points)

    def to_dict(self) -> dict[str, Any]:
        steps = [decay.to_dict("decay_probability") for decay in self.decays]
        found = {
            "parameters": self.parameters,
            "shots": self.shots,
            "fold": self.fold,
            "job": self.job,
            "steps": steps,
            **self.success.to_dict("success", "success_"),
            **self.answer,
            "points": [
                {"point": p.point, "value": p.value, **p.share.to_dict("probability")}
                for p in self.points
            ],
        }
        if self.extrapolated_success:
            found |= self.extrapolated_success.to_dict("success", "success_")
            found["folds"] = [each.to_dict() for each in self.folds]
            for step, decay in zip(steps, self.extrapolated_decays, strict=True):
                step |= decay.to_dict("decay_probability")
        return found

    @property
    def named_shares(self) -> dict[str, Share]:
        decays = {f"decay at step {k}": decay for k, decay in enumerate(self.decays, 1)}
        return decays | {"success": self.success}

    @property
    def named_extrapolations(self) -> dict[str, Extrapolation]:
        if not self.extrapolated_success:
            return {}
        found = *self.extrapolated_decays, self.extrapolated_success
        return dict(zip(self.named_shares, found, strict=True))


@dataclass(frozen=True, repr=False)
class Analysis(PlottedResult, Seeded):
    """An experiment's results, setting by setting.

    `plot` draws decays and success against one swept symbol, or success against two. With no
    sweep it draws them against the fold, or else shows how often each point was read. Jobs that
    were kept apart are drawn in turn.

    Attributes:
        engine: What took the shots.
        job_ids: Those of the results that have one. `seed` is that of a single virtual run.
        machines: What the results record of where they were taken, once each.
        reused_jobs: How many jobs came from a checkpoint. None if an earlier release saved it.
    """

    manifest: Manifest
    engine: str
    settings: tuple[SettingAnalysis, ...]
    job_ids: tuple[str, ...] = ()
    warnings: tuple[str, ...] = ()
    machines: tuple[dict[str, Any], ...] = field(default=(), hash=False)
    reused_jobs: int | None = None

    _format = Format(
        2,
        printed=keys(
            "engine", "job_ids", "warnings", "machines", "reused_jobs", "seed", "package_version"
        ),
        saved=keys("manifest", "settings"),
    )
    _picture = "mqc_cirq.hardware.analysis.plots:plot_analysis"

    def _record(self) -> dict[str, Any]:
        settings = [setting.to_dict() for setting in self.settings]
        return {
            "device": self.manifest.device,
            "engine": self.engine,
            **(settings[0] if len(settings) == 1 else {}),
            "variables": self.manifest.variables,
            "settings": settings,
            "job_ids": list(self.job_ids),
            "machines": list(self.machines),
            "reused_jobs": self.reused_jobs,
            **self.provenance,
            "warnings": list(self.warnings),
        }

    def _rows(self, record: Mapping[str, Any]) -> Iterable[Mapping[str, Any]]:
        for setting in record["settings"]:
            for each in (setting, *setting.get("folds", [])[1:]):
                yield each | {f"step_{k}": step for k, step in enumerate(each["steps"], 1)}

    def blocks(self) -> Blocks:
        heading = f"{self.manifest.problem} on {self.manifest.device}, engine {self.engine}"
        heading += f", seed {self.seed}" * (self.seed is not None)
        refusals = dict.fromkeys(
            f"No extrapolation of {name}: {each.refusal}."
            for setting in self.settings
            for name, each in setting.named_extrapolations.items()
            if each.refusal
        )
        body = self._lone(heading) if len(self.settings) == 1 else [heading, self._sweep_table()]
        return [
            *body,
            *refusals,
            *reuse_lines(self.reused_jobs),
            *(f"Warning: {warning}" for warning in self.warnings),
        ]

    def _lone(self, heading: str) -> Blocks:
        [only], about = self.settings, self.manifest
        shares = list(only.named_shares.items())
        for each in only.points[:_POINTS_SHOWN]:
            place = describe_point(about.variables, each.point)
            shares.append((f"{place}, given every decay", each.share))
        best, points = only.answer.values()
        answer = "No shot decayed at every step and ended on a point."
        if best is not None:
            answer = f"{about.goal.best.capitalize()} value read: {best:.12g}, at {points}."
        blocks: list[str | Table] = [
            f"{heading}, {only.shots} shots" + f" at fold {only.fold}" * bool(only.folds),
            Table(
                ["", "as read", "readout corrected"],
                [[name, share.raw, share.corrected] for name, share in shares],
            ),
            f"{answer} Success as read was forecast at {about.forecast.measured_success:.3f}.",
        ]
        if only.folds:
            rows = [
                [name, each.estimate, *(fold.named_shares[name].corrected for fold in only.folds)]
                for name, each in only.named_extrapolations.items()
            ]
            headers = [f"fold {each.fold}" for each in only.folds]
            blocks.append(Table(["readout corrected", "extrapolated", *headers], rows))
        return blocks

    @property
    def swept(self) -> list[str]:
        """The symbols whose values differ between the settings."""
        return differing([setting.parameters for setting in self.settings])

    def _sweep_table(self) -> Table:
        decays = [f"decay {k}" for k in range(1, len(self.manifest.probes) + 1)]
        headers = [*self.swept, *decays, "success", "readout corrected"]
        rows: list[list[object]] = [
            [
                *map(s.parameters.get, self.swept),
                *(d.raw for d in s.decays),
                *vars(s.success).values(),
            ]
            for s in self.settings
        ]
        if any(setting.job for setting in self.settings):
            headers = ["job", "shots", *headers]
            rows = [[s.job, s.shots, *row] for row, s in zip(rows, self.settings, strict=True)]
        if any(setting.folds for setting in self.settings):
            headers.append("extrapolated")
            for row, s in zip(rows, self.settings, strict=True):
                row.append(s.extrapolated_success and s.extrapolated_success.estimate)
        return Table(headers, rows)
