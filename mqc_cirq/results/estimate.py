"""A value with its error, which is how every result gives a number that was measured."""

import math
import sys
from dataclasses import dataclass
from typing import Annotated, Any, Self

from pydantic import PlainSerializer, PlainValidator

from mqc_cirq.errors import InputError, quoted
from mqc_cirq.results.schema import by_key, saved_as

Z95 = 1.959964
_SMOOTH_REACH = 5  # standard deviations, within which the samples of smooth noise lie


@saved_as("value", "stderr", "low", "high")
@dataclass(frozen=True)
class Estimate:
    """A value with its standard error and its 95% interval. An exact value has no width."""

    value: float
    stderr: float
    low: float
    high: float

    @classmethod
    def normal(cls, value: float, stderr: float) -> Self:
        """With the interval of a normal distribution."""
        return cls(float(value), float(stderr), value - Z95 * stderr, value + Z95 * stderr)

    @classmethod
    def of_counts(cls, hits: int, shots: int) -> Self:
        """A proportion, with Wilson's interval."""
        variance = (hits - hits**2 / shots) / max(shots - 1, 1)
        return cls.bounded(hits / shots, 1.0, shots, variance, hits / shots)

    @classmethod
    def bounded(
        cls, value: float, scale: float, count: int, variance: float, mean: float, rare: float = 1.0
    ) -> Self:
        """A probability that moves by `scale` times the `mean` of `count` samples in [0, 1].

        The interval is a score interval, so it holds near 0 and 1 too. `rare` is the chance that a
        sample may lie anywhere. The others vary smoothly, and stay near those that were seen.
        """
        # A sample that has missed a rare outcome shows no spread, so allow for one such trajectory.
        stderr = max(math.sqrt(variance / count), min(rare, 1 / (count + 1)))
        spread = variance * max(count - 1, 1) / count

        def reach(room: float) -> float:
            near = _score_reach(min(room, _SMOOTH_REACH * math.sqrt(variance)), spread, count)
            return scale * min(_score_reach(room, spread, count), near + rare * room)

        low, high = max(0.0, value - reach(mean)), min(1.0, value + reach(1 - mean))
        return cls(value, min(scale * stderr, 0.5), low, high)

    def to_dict(self) -> dict[str, float]:
        return by_key(self)

    def __str__(self) -> str:
        if not self.stderr > 0:
            return f"{self.value:.6g}"
        digits = min(max(0, 1 - math.floor(math.log10(self.stderr))), 15)
        if self.high - self.low < 3 * self.stderr:  # the error is so large that bounds cut it off
            return f"{self.value:.{digits}f} ({self.low:.{digits}f} to {self.high:.{digits}f})"
        return f"{self.value:.{digits}f} ± {self.stderr:.{digits}f}"


class Measured(Estimate, tuple[float, float]):
    """An `Estimate` that is also the pair (value, stderr), as calibrations have always given it."""

    __eq__, __hash__ = tuple.__eq__, tuple.__hash__

    def __new__(cls, value: float, stderr: float, *interval: float, **named: float) -> Self:
        return super().__new__(cls, (value, stderr))

    def __getnewargs__(self) -> tuple[float, float]:
        return self.value, self.stderr

    @classmethod
    def __get_pydantic_core_schema__(cls, source: Any, handler: Any) -> Any:
        return handler(Annotated[Any, PlainValidator(cls._read), PlainSerializer(cls._asdict)])

    @classmethod
    def _read(cls, given: Any) -> Self:
        named = isinstance(given, dict) and given.keys() == {"value", "stderr"}
        pair = (given["value"], given["stderr"]) if named else given
        if not (isinstance(pair, list | tuple) and len(pair) == 2 and all(map(_is_finite, pair))):
            raise InputError(f"{quoted(given)} is no finite value with its stderr; correct it")
        return cls.normal(*pair)

    def _asdict(self) -> dict[str, float]:
        return {"value": self.value, "stderr": self.stderr}


def _is_finite(x: object) -> bool:
    return isinstance(x, int | float) and not isinstance(x, bool) and abs(x) <= sys.float_info.max


def cautious_variance(hits: Any, shots: int) -> Any:
    """That of the share `hits / shots`, taken so that all or none still has an error."""
    cautious = (hits + 1) / (shots + 2)
    return cautious * (1 - cautious) / shots


def columns(name: str, estimate: Estimate | None, error: str = "") -> dict[str, Any]:
    """An estimate as two keys of a row. Its error's key is `NAME_stderr` unless one is given."""
    return {
        name: estimate and estimate.value,
        error or f"{name}_stderr": estimate and estimate.stderr,
    }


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
