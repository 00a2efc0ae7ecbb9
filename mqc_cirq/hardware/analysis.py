"""From an experiment's shots to decay probabilities and minimisers."""

import math
from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Any

import cirq
import numpy as np
from numpy.typing import NDArray

from mqc_cirq.display import Report, Table
from mqc_cirq.engines.statistics import Estimate
from mqc_cirq.errors import InputError
from mqc_cirq.hardware.experiment import Experiment, Manifest, Reading
from mqc_cirq.search.controller import is_below

Real = NDArray[np.float64]
_POINTS_SHOWN = 8


@dataclass(frozen=True)
class Share:
    """A probability as it was read, and with readout error undone. None if no shot bears on it.

    The corrected value is not clipped to [0, 1], which would bias it.
    """

    raw: Estimate | None
    corrected: Estimate | None

    def to_dict(self, name: str, prefix: str = "") -> dict[str, Any]:
        return {
            name: self.raw and self.raw.value,
            f"{prefix}stderr": self.raw and self.raw.stderr,
            f"corrected_{name}": self.corrected and self.corrected.value,
            f"corrected_{prefix}stderr": self.corrected and self.corrected.stderr,
        }


@dataclass(frozen=True)
class MeasuredPoint:
    """A point that was read, and its share of the shots in which every step decayed."""

    point: list[float]
    value: float | None
    share: Share


@dataclass(frozen=True)
class SettingAnalysis:
    """The shots at one setting. Each of `decays` is given a decay at the steps before."""

    parameters: dict[str, float]
    shots: int
    decays: tuple[Share, ...]
    success: Share
    points: tuple[MeasuredPoint, ...]

    @property
    def minimum(self) -> float | None:
        """The least value among the points that were read."""
        return min((p.value for p in self.points if p.value is not None), default=None)

    @property
    def minimizers(self) -> list[list[float]]:
        if (least := self.minimum) is None:
            return []
        return [
            p.point for p in self.points if p.value is not None and not is_below(least, p.value)
        ]

    def to_dict(self) -> dict[str, Any]:
        return {
            "parameters": self.parameters,
            "shots": self.shots,
            "steps": [decay.to_dict("decay_probability") for decay in self.decays],
            **self.success.to_dict("success", "success_"),
            "minimum": self.minimum,
            "minimizers": self.minimizers,
            "points": [
                {"point": p.point, "value": p.value, **p.share.to_dict("probability")}
                for p in self.points
            ],
        }


@dataclass(frozen=True, repr=False)
class Analysis(Report):
    """An experiment's results, setting by setting. `engine` says what took the shots."""

    manifest: Manifest
    engine: str
    settings: tuple[SettingAnalysis, ...]

    def to_dict(self) -> dict[str, Any]:
        about = {"device": self.manifest.device, "engine": self.engine}
        settings = [setting.to_dict() for setting in self.settings]
        lone = settings[0] if len(settings) == 1 else {}
        return about | lone | {"variables": self.manifest.variables, "settings": settings}

    def blocks(self) -> Sequence[str | Table]:
        heading = f"{self.manifest.problem} on {self.manifest.device}, engine {self.engine}"
        if len(self.settings) > 1:
            return [heading, self._sweep_table()]
        [only] = self.settings
        shares = {f"decay at step {k}": decay for k, decay in enumerate(only.decays, 1)}
        shares["success"] = only.success
        for each in only.points[:_POINTS_SHOWN]:
            pairs = zip(self.manifest.variables, each.point, strict=True)
            place = ", ".join(f"{name}={x:.6g}" for name, x in pairs)
            shares[f"{place}, given every decay"] = each.share
        rows = [[name, share.raw, share.corrected] for name, share in shares.items()]
        answer = "No shot decayed at every step and ended on a point."
        if only.minimum is not None:
            answer = f"Least value read: {only.minimum:.12g}, at {only.minimizers}."
        return [
            f"{heading}, {only.shots} shots",
            Table(["", "as read", "readout corrected"], rows),
            f"{answer} The forecast of success, as read, was "
            f"{self.manifest.forecast.measured_success:.3f}.",
        ]

    def _sweep_table(self) -> Table:
        first = self.settings[0].parameters
        swept = [k for k in first if any(s.parameters.get(k) != first[k] for s in self.settings)]
        decays = [f"decay {k}" for k in range(1, len(self.manifest.probes) + 1)]
        rows = [
            [*map(s.parameters.get, swept), *(d.raw for d in s.decays), *vars(s.success).values()]
            for s in self.settings
        ]
        return Table([*swept, *decays, "success", "readout corrected"], rows)


class _Shots:
    """Distinct records with their counts. Each bit has a weight for having truly been 0, or 1."""

    def __init__(self, records: NDArray[Any], readings: Sequence[Reading]) -> None:
        self.bits, self.counts = np.unique(records, axis=0, return_counts=True)
        self._inverses = [
            np.linalg.pinv([[1 - each.p01, each.p10], [each.p01, 1 - each.p10]])
            for each in readings
        ]

    def _weights(self, patterns: Iterable[Sequence[int]], corrected: bool) -> Real:
        """For each record, an unbiased estimate of whether it begins with one of `patterns`."""
        total = np.zeros(len(self.counts))
        for pattern in patterns:
            product = np.ones(len(self.counts))
            for k, bit in enumerate(pattern):
                product *= (self._inverses[k] if corrected else np.eye(2))[bit, self.bits[:, k]]
            total += product
        return total

    def share(self, patterns: Sequence[Sequence[int]], given: Sequence[int]) -> Share:
        hits, among = (
            int(self.counts @ self._weights(each, False)) for each in (patterns, [given])
        )
        part, whole = self._weights(patterns, True), self._weights([given], True)
        if not among:
            return Share(None, None)
        raw, total = Estimate.of_counts(hits, among), float(self.counts @ whole)
        if total <= 0:
            return Share(raw, None)
        value = self.counts @ part / total
        stderr = math.sqrt(self.counts @ (part - value * whole) ** 2) / total
        return Share(raw, Estimate.normal(float(value), max(stderr, 1 / (among + 1))))


def _records(result: cirq.Result, readings: Sequence[Reading]) -> NDArray[Any]:
    for reading in readings:
        if reading.key not in result.records or result.records[reading.key].shape[1:] != (1, 1):
            raise InputError(
                f"a result has no single bit {reading.key!r}; it is of another circuit"
            )
    return np.hstack([result.records[each.key][:, 0] for each in readings]).astype(int)


def analyse_results(
    experiment: Experiment, results: Iterable[cirq.Result], *, engine: str = "external"
) -> Analysis:
    """Post-select and count. Results at the same setting are pooled.

    The correction inverts each qubit's calibrated readout errors, and takes them as exact.
    """
    about, pooled = experiment.manifest, defaultdict(list)
    readings = [*about.probes, *about.register_qubits]
    for result in results:
        setting = {str(name): float(x) for name, x in result.params.param_dict.items()}
        pooled[tuple(sorted(setting.items()))].append(_records(result, readings))
    if not pooled:
        raise InputError("there are no results to analyse; run the experiment first")
    settings = (
        _analyse(about, dict(setting), _Shots(np.vstack(records), readings))
        for setting, records in pooled.items()
    )
    return Analysis(about, engine, tuple(settings))


def _analyse(about: Manifest, parameters: dict[str, float], shots: _Shots) -> SettingAnalysis:
    steps, width = len(about.probes), len(about.register_qubits)
    heralded = [0] * steps

    def pattern(index: int) -> list[int]:
        return heralded + cirq.big_endian_int_to_bits(index, bit_count=width)

    kept = ~shots.bits[:, :steps].any(axis=1)
    most_first = shots.bits[kept][np.argsort(-shots.counts[kept], kind="stable"), steps:]
    points = tuple(
        MeasuredPoint(point, about.values[index], shots.share([pattern(index)], heralded))
        for index in map(cirq.big_endian_bits_to_int, most_first)
        if (point := about.points[index]) is not None
    )
    decays = tuple(shots.share([heralded[: k + 1]], heralded[:k]) for k in range(steps))
    success = shots.share([pattern(index) for index in about.minimizers], [])
    return SettingAnalysis(parameters, int(shots.counts.sum()), decays, success, points)
