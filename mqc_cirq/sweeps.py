"""Sweeps, with one set of rules for `decay`, studies, scans and runs."""

import contextlib
import itertools
import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, Self, TypeAlias

import numpy as np

from mqc_cirq.errors import InputError, quoted, unknown_name

if TYPE_CHECKING:
    import cirq

MAX_POINTS = 300_000
_MOST_IN_A_RANGE = 10_000
_FORMS = "give text such as 'omega=0:1:21', a list of such texts, a mapping or a cirq.Sweep"

SweepLike: TypeAlias = "str | Sequence[str] | Mapping[Any, Any] | cirq.Sweepable"
Row = dict[str, Any]


@dataclass(frozen=True)
class Sweep:
    """A row for each point. Every row has the same keys."""

    rows: Sequence[Row]

    @classmethod
    def of(cls, given: SweepLike, planned: Mapping[str, float]) -> Self:
        """The sweep that a public function's `sweep` stands for.

        Texts and mappings give every combination of their values. A sweep of Cirq's gives its own
        points, less any symbol that keeps its `planned` value throughout.
        """
        texts = isinstance(given, Sequence) and all(isinstance(each, str) for each in given)
        if given is None or texts or isinstance(given, Mapping):
            return cls.product(read_axes({} if given is None else given))
        rows = _cirq_points(given)
        keys = dict.fromkeys(key for row in rows for key in row)
        if any(key not in planned and key not in row for row in rows for key in keys):
            raise InputError(
                "the points of the sweep set different symbols; give each the same ones"
            )
        found = {
            key: _numbers(key, [row.get(key, planned.get(key)) for row in rows]) for key in keys
        }
        kept = {key: values for key, values in found.items() if {*values} != {planned.get(key)}}
        return cls([{key: values[k] for key, values in kept.items()} for k in range(len(rows))])

    @classmethod
    def product(cls, axes: Mapping[str, Sequence[Any]]) -> Self:
        """Every choice of one value on each axis. The last varies fastest."""
        _require_points(count_points(axes))
        return cls(
            [dict(zip(axes, each, strict=True)) for each in itertools.product(*axes.values())]
        )

    @property
    def keys(self) -> list[str]:
        return list(self.rows[0])

    def to_cirq(self) -> "cirq.Sweep":
        """In a form that Google's engine serializes."""
        import cirq

        points = [cirq.Points(key, [float(row[key]) for row in self.rows]) for key in self.keys]
        return cirq.Zip(*points) if points else cirq.UnitSweep


def count_points(axes: Mapping[str, Sequence[Any]]) -> int:
    return math.prod(map(len, axes.values()))


def cirq_product(planned: Mapping[str, float], swept: Mapping[str, Any]) -> "cirq.Sweep":
    """Every combination of the `swept` values, with the other symbols as `planned`."""
    import cirq

    for name in swept.keys() - planned.keys():
        raise unknown_name("symbol", name, planned)
    axes = {name: [value] for name, value in planned.items()} | read_axes(swept)
    return cirq.Product(*(cirq.Points(name, values) for name, values in axes.items()))


def read_axes(given: Any) -> dict[str, list[float]]:
    """Each key's values, from a mapping or from texts such as `omega=0:1:21`."""
    if isinstance(given, Mapping):
        pairs = [(str(key), values) for key, values in given.items()]
    else:
        texts = [given] if isinstance(given, str) else given
        pairs = [(key.strip(), span) for key, _, span in (text.partition("=") for text in texts)]
    keys = [key for key, _ in pairs]
    if len(set(keys)) < len(keys):
        raise InputError(f"{quoted(max(keys, key=keys.count))} is swept twice; keep one")
    return {key: _numbers(key, values) for key, values in pairs}


def read_values(key: str, text: str, whole: bool = False) -> list[float]:
    """Read `LO:HI:POINTS`, with `:log` after it for even ratios, or `A,B,...`.

    A range of `whole` numbers need not divide evenly: it is rounded, and repeats are dropped.
    """
    span = text.replace("−", "-").strip()
    try:
        if ":" not in span:
            return [float(value) for value in span.split(",")]
        *ends, count = span.removesuffix(":log").removesuffix(":lin").split(":")
        (low, high), points = map(float, ends), int(count)
    except ValueError:
        raise InputError(
            f"cannot read the sweep {quoted(f'{key}={text}')}; write KEY=LO:HI:POINTS[:log] or "
            "KEY=A,B,..."
        ) from None
    if not 1 <= points <= _MOST_IN_A_RANGE or not math.isfinite(high - low):
        raise InputError(f"a sweep needs finite ends and 1 to {_MOST_IN_A_RANGE} points")
    if span.endswith(":log") and min(low, high) <= 0:
        raise InputError("a log sweep needs ends above 0; raise them or drop :log")
    spaced = (np.geomspace if span.endswith(":log") else np.linspace)(low, high, points)
    # Twelve digits give round values, but would spoil a range that is narrow beside its ends.
    is_narrow = 0 < abs(high - low) < 1e-8 * points * abs(high)
    values = [float(f"{value:.{15 if is_narrow else 12}g}") for value in spaced]
    return list(dict.fromkeys(map(round, values))) if whole else values


def _numbers(key: str, given: Any) -> list[float]:
    if isinstance(given, str):
        given = read_values(key, given, whole=key.partition("_")[0] == "slices")
    many = isinstance(given, Iterable) and getattr(given, "ndim", None) != 0
    values = []
    for value in itertools.islice(given, MAX_POINTS + 1) if many else [given]:
        with contextlib.suppress(TypeError, ValueError, OverflowError):
            if not isinstance(value, bool | complex) and abs(float(value)) < 1e300:
                values.append(float(value))
                continue
        raise InputError(f"{quoted(key)} cannot be swept over {quoted(value)}; give finite numbers")
    if len(values) > MAX_POINTS:
        raise InputError(f"{quoted(key)} has over {MAX_POINTS} points; sweep fewer")
    return values


def _cirq_points(given: Any) -> list[Row]:
    import cirq

    if isinstance(given, cirq.Sweep):
        _require_points(len(given))
    try:
        resolvers = list(itertools.islice(cirq.to_resolvers(given), MAX_POINTS + 1))
    except (TypeError, RecursionError):
        raise InputError(f"--sweep cannot be {quoted(given)}; {_FORMS}") from None
    _require_points(len(resolvers))
    return [{str(key): value for key, value in each.param_dict.items()} for each in resolvers]


def _require_points(points: int) -> None:
    if not 1 <= points <= MAX_POINTS:
        raise InputError(f"the sweep has {points} points; give from 1 to {MAX_POINTS}")


def differing(settings: Sequence[Mapping[str, object]]) -> list[str]:
    """The keys whose value is not the same throughout."""
    keys = dict.fromkeys(key for each in settings for key in each)
    return [key for key in keys if len({each.get(key) for each in settings}) > 1]
