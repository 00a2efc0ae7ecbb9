"""Sums over trajectories, and the estimates that come of them."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike

from mqc_cirq.results.estimate import Estimate
from mqc_cirq.results.schema import SavedArray, by_key, saved_as

_FEWEST_FOR_A_SPREAD = 10


@saved_as("names", "certain", "weight", "count", "sums", "products", "rare")
@dataclass(frozen=True, eq=False)
class Tally:
    """Estimates of several quantities, each `certain + weight × the mean of its samples`.

    `certain` is the part that was computed exactly, and `weight` the probability of the rest.
    Tallies of one experiment add, and their size does not grow with the number of samples.
    `rare` is the chance that a sample lies far from the others, as `Estimate.bounded` takes it.
    """

    names: tuple[str, ...]
    certain: SavedArray
    weight: float
    count: int
    sums: SavedArray
    products: SavedArray
    rare: float = 1.0

    @classmethod
    def exact(cls, names: Sequence[str], values: ArrayLike, weight: float = 0.0) -> Self:
        """With no samples yet. `weight` is the probability that is left for them."""
        return cls.of_samples(names, np.zeros((0, len(names))), values, weight)

    @classmethod
    def of_samples(
        cls, names: Sequence[str], rows: ArrayLike, certain: ArrayLike = 0.0, weight: float = 1.0
    ) -> Self:
        samples = np.asarray(rows, dtype=float)
        products = np.einsum("ti,tj->ij", samples, samples)
        known = np.zeros(len(names)) + np.asarray(certain)
        return cls(tuple(names), known, weight, len(samples), samples.sum(axis=0), products)

    def to_dict(self) -> dict[str, Any]:
        return {name: np.asarray(value).tolist() for name, value in by_key(self).items()}

    @classmethod
    def from_dict(cls, stored: Mapping[str, Any]) -> Self:
        certain, sums, products = (np.array(stored[k]) for k in ("certain", "sums", "products"))
        names, weight, count = tuple(stored["names"]), stored["weight"], stored["count"]
        return cls(names, certain, weight, count, sums, products, stored.get("rare", 1.0))

    def __add__(self, other: "Tally") -> Self:
        return replace(
            self,
            count=self.count + other.count,
            sums=self.sums + other.sums,
            products=self.products + other.products,
            rare=min(self.rare, other.rare),
        )

    def _value(self, name: str) -> float:
        k = self.names.index(name)
        return float(self.certain[k] + self.weight * self.sums[k] / max(self.count, 1))

    def _variance(self, coefficients: Mapping[str, float]) -> float:
        """The variance of one sample of a linear combination."""
        c = np.array([coefficients.get(name, 0.0) for name in self.names])
        spread = c @ self.products @ c - (c @ self.sums) ** 2 / self.count
        return max(0.0, float(spread)) / max(self.count - 1, 1)

    def _error(self, name: str, others: Mapping[str, float]) -> float:
        """The standard error of `name` plus a combination of `others`, which have no bounds.

        A sample that has missed a rare retry shows no spread, so it allows for one as costly as the
        typical trajectory.
        """
        if not self.count:
            return 0.0
        k, scatter = self.names.index(name), self._variance({name: 1, **others}) / self.count
        unseen = self.products[k, k] / self.count / (self.count + 1) ** 2
        return self.weight * math.sqrt(max(scatter, unseen))

    def mean(self, name: str) -> Estimate:
        return Estimate.normal(self._value(name), self._error(name, {}))

    def probability(self, name: str) -> Estimate:
        """A quantity whose samples lie in [0, 1], with an interval that holds near 0 and 1 too."""
        value = min(max(self._value(name), 0.0), 1.0)
        if not self.count:
            return Estimate.normal(value, 0.0)
        mean = min(max(float(self.sums[self.names.index(name)]) / self.count, 0.0), 1.0)
        return self._bounded(value, self.weight, self._variance({name: 1}), mean)

    def _bounded(self, value: float, scale: float, variance: float, mean: float) -> Estimate:
        rare = self.rare if self.count >= _FEWEST_FOR_A_SPREAD else 1.0
        return Estimate.bounded(value, scale, self.count, variance, mean, rare)

    def ratio(self, above: str, below: str) -> Estimate | None:
        """`above / below`, with its error to first order. None if `below` is zero."""
        if (total := self._value(below)) < 1e-300:
            return None
        value = self._value(above) / total
        return Estimate.normal(value, self._error(above, {below: -value}) / total)

    def share(self, part: str, whole: str) -> Estimate | None:
        """`part / whole`, where part ≤ whole ≤ 1 in each sample. None if `whole` is zero."""
        total = self._value(whole)
        if total < 1e-300:
            return None
        value = min(max(self._value(part) / total, 0.0), 1.0)
        if not self.count:
            return Estimate.normal(value, 0.0)
        # To first order the error is that of part - value·whole, which lies in [-value, 1 - value].
        sums = dict(zip(self.names, self.sums, strict=True))
        mean = float(sums[part] - value * sums[whole]) / self.count
        variance = self._variance({part: 1, whole: -value})
        return self._bounded(value, self.weight / total, variance, mean + value)
