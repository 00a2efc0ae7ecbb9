"""Counting shots, as read and with readout mitigation by inverse confusion matrices."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Any

import cirq
import numpy as np
from numpy.typing import NDArray

from mqc_cirq.arrays import Real
from mqc_cirq.errors import InputError
from mqc_cirq.hardware.manifest import Measurement
from mqc_cirq.results.estimate import Estimate, columns
from mqc_cirq.results.schema import saved_as


@saved_as("raw", "corrected")
@dataclass(frozen=True)
class Share:
    """A probability as it was read, and with readout error undone. None if no shot bears on it.

    The corrected value is not clipped to [0, 1], which would bias it.
    """

    raw: Estimate | None
    corrected: Estimate | None

    def to_dict(self, name: str, prefix: str = "") -> dict[str, Any]:
        corrected = columns(f"corrected_{name}", self.corrected, f"corrected_{prefix}stderr")
        return columns(name, self.raw, f"{prefix}stderr") | corrected

    def allowing_for(self, gauges: Sequence["Share"]) -> "Share":
        """With errors no smaller than the scatter among the `gauges` that were pooled implies."""
        return Share(
            _widened(self.raw, [each.raw for each in gauges]),
            _widened(self.corrected, [each.corrected for each in gauges]),
        )


def _widened(pooled: Estimate | None, parts: Sequence[Estimate | None]) -> Estimate | None:
    values = [part.value for part in parts if part]
    if pooled is None or len(values) < 2:
        return pooled
    scatter = float(np.std(values, ddof=1)) / math.sqrt(len(values))
    return Estimate.normal(pooled.value, scatter) if scatter > pooled.stderr else pooled


class Shots:
    """Distinct records with their counts. Each bit has a weight for having truly been 0, or 1."""

    def __init__(self, results: Iterable[cirq.Result], readings: Sequence[Measurement]) -> None:
        packed = np.vstack([np.packbits(_bits(each, readings), axis=1) for each in results])
        rows, self.counts = np.unique(packed.view(f"V{packed.shape[1]}"), return_counts=True)
        distinct = rows.view(np.uint8).reshape(-1, packed.shape[1])
        self.bits = np.unpackbits(distinct, axis=1, count=len(readings))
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

    def count(self, patterns: Iterable[Sequence[int]]) -> int:
        """The shots that were read as beginning with one of `patterns`."""
        return int(self.counts @ self._weights(patterns, False))

    def share(self, patterns: Sequence[Sequence[int]], given: Sequence[int]) -> Share:
        hits, among = self.count(patterns), self.count([given])
        part, whole = self._weights(patterns, True), self._weights([given], True)
        if not among:
            return Share(None, None)
        raw, total = Estimate.of_counts(hits, among), float(self.counts @ whole)
        if total <= 0:
            return Share(raw, None)
        value = self.counts @ part / total
        stderr = math.sqrt(self.counts @ (part - value * whole) ** 2) / total
        return Share(raw, Estimate.normal(float(value), max(stderr, 1 / (among + 1))))


def _bits(result: cirq.Result, readings: Sequence[Measurement]) -> NDArray[np.bool_]:
    records, keys = result.records, [each.key for each in readings]
    for key in keys:
        if key not in records or records[key].shape[1:] != (1, 1):
            raise InputError(f"a result has no single bit {key!r}; it is of another circuit")
    for key in sorted(records.keys() - {*keys}):
        if key.startswith(("probe_", "register_")):
            raise InputError(f"a result has a bit {key!r} too many; it is of another circuit")
    if len({len(records[key]) for key in keys}) > 1:
        raise InputError("a result has more shots of some bits than of others; save it again")
    bits = np.hstack([records[key][:, 0] for key in keys])
    if ((bits != 0) & (bits != 1)).any():
        raise InputError("a result has readings other than 0 and 1; drop the shots that leaked")
    return bits.astype(bool)
