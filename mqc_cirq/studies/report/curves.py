"""Results that differ in one number."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from mqc_cirq.arrays import Real
from mqc_cirq.studies.results import PointResult
from mqc_cirq.studies.spec import Setting

_NOT_QUANTITIES = ("seed", "step", "edition", "on")


@dataclass(frozen=True)
class Curve:
    """`results` in the order of `key`, with every other setting as in `fixed`."""

    key: str
    fixed: dict[str, Setting]
    results: tuple[PointResult, ...]

    @property
    def is_chain(self) -> bool:
        return self.results[0].label.is_chain

    @property
    def power(self) -> float:
        """That of `key` in the leading loss, or 0 if it is no strength of the noise."""
        return self.results[-1].label.power(self.key)

    @property
    def x(self) -> Real:
        if self.key == "time" and not self.is_chain:  # as rounded to whole slices
            return np.array([result.label.facts["time"] for result in self.results])
        return np.array([result.asked[self.key] for result in self.results], dtype=float)

    def y(self, quantity: str) -> Real:
        """Rows of values, standard errors, and the two ends of the intervals. NaN if undefined."""
        estimates = (result.estimate(quantity) for result in self.results)
        rows = [(e.value, e.stderr, e.low, e.high) if e else (np.nan,) * 4 for e in estimates]
        return np.array(rows).T


def find_curves(results: Sequence[PointResult]) -> list[Curve]:
    """Every set of two or more results that differ in one numeric setting alone."""
    groups: dict[tuple[str, frozenset[tuple[str, Setting]]], dict[float, PointResult]]
    groups = defaultdict(dict)
    for result in results:
        asked = result.asked
        added_along = result.label.facts.get("added_along")
        for key, value in [(added_along, asked[added_along])] if added_along else asked.items():
            if not isinstance(value, str) and key.rpartition(".")[2] not in _NOT_QUANTITIES:
                groups[key, frozenset(asked.items() - {(key, value)})][value] = result
    curves = []
    for (key, _), members in groups.items():
        ordered = tuple(members[value] for value in sorted(members))
        if len(ordered) > 1:
            fixed = {name: value for name, value in ordered[0].asked.items() if name != key}
            curves.append(Curve(key, fixed, ordered))
    return curves
