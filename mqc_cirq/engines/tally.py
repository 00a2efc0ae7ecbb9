"""Running sums over sampled trajectories, and the means and error bars that follow from them."""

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
    """Sufficient statistics for several quantities, each partly computed and partly sampled.

    Each estimate is `certain + weight × (the mean of its samples)`. Two tallies of the same
    experiment can be added, and their size does not grow with the number of samples.

    Attributes:
        names: The quantities.
        certain: For each, the part that was computed exactly, as from the trajectory with no error.
        weight: The probability of the trajectories that are sampled.
        count: The number of samples.
        sums: The sum of each quantity over the samples.
        products: The sums of the products of two quantities, which give their covariances.
        rare: The chance that a sample lies far from the others, as `Estimate.bounded` takes it.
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
        """A tally of exactly known `values`, with no samples yet.

        `weight` is the probability that those values leave out, and that samples will stand for.
        """
        return cls.of_samples(names, np.zeros((0, len(names))), values, weight)

    @classmethod
    def of_samples(
        cls, names: Sequence[str], rows: ArrayLike, certain: ArrayLike = 0.0, weight: float = 1.0
    ) -> Self:
        """A tally of `rows`, each of which is one sample of every quantity."""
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
        """The variance of one sample of the linear combination that has these `coefficients`."""
        c = np.array([coefficients.get(name, 0.0) for name in self.names])
        spread = c @ self.products @ c - (c @ self.sums) ** 2 / self.count
        return max(0.0, float(spread)) / max(self.count - 1, 1)

    def _error(self, name: str, others: Mapping[str, float]) -> float:
        """The standard error of the quantity `name` plus a linear combination of the `others`.

        It is for unbounded quantities, such as costs. A sample that has missed a rare retry shows
        no spread, so the error is at least what one more typical trajectory would change.
        """
        if not self.count:
            return 0.0
        k, scatter = self.names.index(name), self._variance({name: 1, **others}) / self.count
        unseen = self.products[k, k] / self.count / (self.count + 1) ** 2
        return self.weight * math.sqrt(max(scatter, unseen))

    def mean(self, name: str) -> Estimate:
        """The estimate of an unbounded quantity, such as a cost, with a normal interval."""
        return Estimate.normal(self._value(name), self._error(name, {}))

    def probability(self, name: str) -> Estimate:
        """The estimate of a quantity in [0, 1], with an interval that holds near the ends."""
        value = min(max(self._value(name), 0.0), 1.0)
        if not self.count:
            return Estimate.normal(value, 0.0)
        mean = min(max(float(self.sums[self.names.index(name)]) / self.count, 0.0), 1.0)
        return self._bounded(value, self.weight, self._variance({name: 1}), mean)

    def _bounded(self, value: float, scale: float, variance: float, mean: float) -> Estimate:
        rare = self.rare if self.count >= _FEWEST_FOR_A_SPREAD else 1.0
        return Estimate.bounded(value, scale, self.count, variance, mean, rare)

    def ratio(self, above: str, below: str) -> Estimate | None:
        """The ratio of two quantities, with its error to first order. None if `below` is zero."""
        if (total := self._value(below)) < 1e-300:
            return None
        value = self._value(above) / total
        return Estimate.normal(value, self._error(above, {below: -value}) / total)

    def share(self, part: str, whole: str) -> Estimate | None:
        """A conditional probability, `part / whole`, such as the fidelity given a decay.

        In every sample part ≤ whole ≤ 1. None if `whole` is zero.
        """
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
