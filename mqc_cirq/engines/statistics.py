"""Sums over trajectories, and the estimates that come of them."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike, NDArray

Z95 = 1.959964


@dataclass(frozen=True)
class Estimate:
    """A value with its standard error and its 95% interval. An exact value has no width."""

    value: float
    stderr: float
    low: float
    high: float

    @classmethod
    def normal(cls, value: float, stderr: float) -> Self:
        return cls(float(value), float(stderr), value - Z95 * stderr, value + Z95 * stderr)

    @classmethod
    def of_counts(cls, hits: int, shots: int) -> "Estimate":
        """A proportion, with Wilson's interval."""
        sums = np.array([float(hits)])
        return Tally(("p",), np.zeros(1), 1.0, shots, sums, sums[None]).probability("p")

    def to_dict(self) -> dict[str, float]:
        return {"value": self.value, "stderr": self.stderr, "low": self.low, "high": self.high}

    def __str__(self) -> str:
        if not self.stderr > 0:
            return f"{self.value:.6g}"
        digits = min(max(0, 1 - math.floor(math.log10(self.stderr))), 15)
        return f"{self.value:.{digits}f} ± {self.stderr:.{digits}f}"


@dataclass(frozen=True, eq=False)
class Tally:
    """Estimates of several quantities, each `certain + weight × the mean of its samples`.

    `certain` is the part that was computed exactly, and `weight` the probability of the rest.
    Tallies of one experiment add, and their size does not grow with the number of samples.
    """

    names: tuple[str, ...]
    certain: NDArray[np.float64]
    weight: float
    count: int
    sums: NDArray[np.float64]
    products: NDArray[np.float64]

    @classmethod
    def exact(cls, names: Sequence[str], values: ArrayLike) -> Self:
        return cls.of_samples(names, np.zeros((0, len(names))), values, 0.0)

    @classmethod
    def of_samples(
        cls, names: Sequence[str], rows: ArrayLike, certain: ArrayLike = 0.0, weight: float = 1.0
    ) -> Self:
        samples = np.asarray(rows, dtype=float)
        products = np.einsum("ti,tj->ij", samples, samples)
        known = np.zeros(len(names)) + np.asarray(certain)
        return cls(tuple(names), known, weight, len(samples), samples.sum(axis=0), products)

    def to_dict(self) -> dict[str, Any]:
        return {name: np.asarray(value).tolist() for name, value in vars(self).items()}

    @classmethod
    def from_dict(cls, stored: Mapping[str, Any]) -> Self:
        certain, sums, products = (np.array(stored[k]) for k in ("certain", "sums", "products"))
        names, weight, count = tuple(stored["names"]), stored["weight"], stored["count"]
        return cls(names, certain, weight, count, sums, products)

    def __add__(self, other: "Tally") -> Self:
        return replace(
            self,
            count=self.count + other.count,
            sums=self.sums + other.sums,
            products=self.products + other.products,
        )

    def _value(self, name: str) -> float:
        k = self.names.index(name)
        return float(self.certain[k] + self.weight * self.sums[k] / max(self.count, 1))

    def _variance(self, coefficients: Mapping[str, float]) -> float:
        """The variance of one sample of a linear combination."""
        c = np.array([coefficients.get(name, 0.0) for name in self.names])
        spread = c @ self.products @ c - (c @ self.sums) ** 2 / self.count
        return max(0.0, float(spread)) / max(self.count - 1, 1)

    def mean(self, name: str) -> Estimate:
        variance = self._variance({name: 1}) / self.count if self.count else 0.0
        return Estimate.normal(self._value(name), self.weight * math.sqrt(variance))

    def probability(self, name: str) -> Estimate:
        """A quantity whose samples lie in [0, 1], with an interval that holds near 0 and 1 too."""
        value = min(max(self._value(name), 0.0), 1.0)
        if not self.count:
            return Estimate.normal(value, 0.0)
        mean = min(max(float(self.sums[self.names.index(name)]) / self.count, 0.0), 1.0)
        return self._bounded(value, self.weight, self._variance({name: 1}), mean, 1 - mean)

    def ratio(self, above: str, below: str) -> Estimate | None:
        """`above / below`, with its error to first order. None if `below` is zero."""
        if (total := self._value(below)) < 1e-300:
            return None
        value = self._value(above) / total
        variance = self._variance({above: 1, below: -value}) / self.count if self.count else 0.0
        return Estimate.normal(value, self.weight * math.sqrt(variance) / total)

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
        return self._bounded(value, self.weight / total, variance, mean + value, 1 - value - mean)

    def _bounded(
        self, value: float, scale: float, variance: float, room_below: float, room_above: float
    ) -> Estimate:
        # A sample that has missed a rare outcome shows no spread, so allow for one such trajectory.
        stderr = max(math.sqrt(variance / self.count), 1 / (self.count + 1))
        spread = variance * max(self.count - 1, 1) / self.count
        below, above = (_score_reach(room, spread, self.count) for room in (room_below, room_above))
        low, high = max(0.0, value - scale * below), min(1.0, value + scale * above)
        return Estimate(value, scale * stderr, low, high)


def _score_reach(room: float, variance: float, count: int) -> float:
    """How far the true mean may lie towards a bound that is `room` away.

    A share w of unseen samples at the bound moves the mean by w·room, and makes the variance
    (1 - w)(variance + w·room²). This solves for the w at 1.96 standard errors. On samples that are
    all 0 or 1, that is Wilson's interval.
    """
    if room <= 0:
        return 0.0
    a, b, c = (count + Z95**2) * room**2, Z95**2 * (room**2 - variance), Z95**2 * variance
    return room * (b + math.sqrt(b * b + 4 * a * c)) / (2 * a) if a else 0.0
