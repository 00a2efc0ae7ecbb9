"""What `decay` varies: a step's settings and keys of the noise, from text, a mapping or Cirq."""

import itertools
import math
import numbers
import re
import sys
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any, Self, TypeAlias

from mqc_cirq.errors import InputError, quoted, unknown_name
from mqc_cirq.noise.models import model_kind
from mqc_cirq.noise.noise import Noise, NoiseLike
from mqc_cirq.noise.spec import NoiseSweep, read_tables
from mqc_cirq.schedule.options import MAX_SLICES
from mqc_cirq.schedule.plan import Schedule
from mqc_cirq.shells.step import SYMBOLS, Step

if TYPE_CHECKING:
    import cirq

SweepLike: TypeAlias = (
    "str | Sequence[str] | Mapping[Any, Iterable[float] | float] | cirq.Sweep | None"
)
Row = dict[str, float]

SETTINGS = (*SYMBOLS, "slices")
MAX_POINTS = 300_000
_SETTING = re.compile(rf"({'|'.join(SETTINGS)})(?:_(\d+))?")
_FORMS = "give text such as 'omega=0:1:21', a list of two such, a mapping or a cirq.Sweep"


def setting_name(key: str) -> str | None:
    """The attribute of a step that `key` sets, as in `omega` or `omega_2`. None for noise."""
    match = _SETTING.fullmatch(key)
    return match[1] if match else None


@dataclass(frozen=True)
class Sweep:
    """A row of values for each point. `keys` are those that vary, and are at most two."""

    keys: tuple[str, ...]
    rows: Sequence[Row]

    @classmethod
    def of(cls, sweep: SweepLike, schedule: Schedule, step: Step) -> Self:
        if sweep is None:
            return cls((), [{}])
        if "cirq" in sys.modules and isinstance(sweep, sys.modules["cirq"].Sweep):
            rows = _cirq_rows(sweep, schedule)
        else:
            rows = _product(_axes(sweep))
        given = list(rows[0])
        for key in given:
            _check_setting(key, step, {row[key] for row in rows})
        if len(set(names := [setting_name(key) or key for key in given])) < len(names):
            raise InputError(f"{' and '.join(given)} set the same thing; keep one")
        keys = [key for key in given if any(row[key] != rows[0][key] for row in rows)]
        if len(keys) > 2:
            raise InputError(f"a map has two axes, not {', '.join(keys)}; sweep at most two keys")
        whole = [key for key in given if setting_name(key) == "slices"]
        rows = [row | {key: int(row[key]) for key in whole} for row in rows] if whole else rows
        return cls(tuple(keys or given[:1]), rows)

    def settings(self, step: Step) -> list[Step]:
        """`step` as each point sets it."""
        names = {key: name for key in self.rows[0] if (name := setting_name(key))}
        changes: Iterable[dict[str, Any]] = (
            {n: row[k] for k, n in names.items()} for row in self.rows
        )
        return [replace(step, **change) for change in changes]

    def noises(self, noise: NoiseLike) -> list[tuple[Noise, list[int]]]:
        """Each noise that the sweep makes of `noise`, with the positions of its points."""
        keys = [key for key in self.rows[0] if not setting_name(key)]
        if not keys:
            return [(Noise.of(noise), list(range(len(self.rows))))]
        tables, groups = _tables(noise, keys), dict[tuple[float, ...], list[int]]()
        for position, row in enumerate(self.rows):
            groups.setdefault(tuple(row[key] for key in keys), []).append(position)
        noises = []
        for values, positions in groups.items():
            changed = tables
            for key, value in zip(keys, values, strict=True):
                changed = NoiseSweep(key, (value,)).apply(changed, value)
            noises.append((Noise.from_tables(changed), positions))
        return noises


def _axes(sweep: Any) -> list[tuple[str, list[float]]]:
    if isinstance(sweep, Mapping):
        return [(str(key), _numbers(str(key), values)) for key, values in sweep.items()]
    texts = [sweep] if isinstance(sweep, str) else sweep
    if not isinstance(texts, Sequence) or not all(isinstance(text, str) for text in texts):
        raise InputError(f"--sweep cannot be {quoted(sweep)}; {_FORMS}")
    axes = []
    for text in texts:
        parsed = NoiseSweep.parse(text)
        values = _numbers(parsed.key, parsed.values)
        if setting_name(parsed.key) == "slices" and ":" in text:  # a range need not divide evenly
            values = list(dict.fromkeys(map(round, values)))
        axes.append((parsed.key, values))
    return axes


def _numbers(key: str, given: Any) -> list[float]:
    scalar = isinstance(given, str) or getattr(given, "ndim", None) == 0
    many = isinstance(given, Iterable) and not scalar
    values = list(itertools.islice(given, MAX_POINTS + 1)) if many else [given]
    for value in values:
        real = isinstance(value, numbers.Real) and not isinstance(value, bool)
        if not (real and abs(value) < 1e300):
            raise InputError(
                f"{quoted(key)} cannot be swept over {quoted(value)}; give finite numbers"
            )
    return [float(value) for value in values]


def _product(axes: Sequence[tuple[str, list[float]]]) -> list[Row]:
    keys = [key for key, _ in axes]
    if len(set(keys)) < len(keys):
        raise InputError(f"{quoted(max(keys, key=keys.count))} is swept twice; keep one")
    _require_points(math.prod(len(values) for _, values in axes))
    points = itertools.product(*(values for _, values in axes))
    return [dict(zip(keys, point, strict=True)) for point in points]


def _require_points(points: int) -> None:
    if not 1 <= points <= MAX_POINTS:
        raise InputError(f"the sweep has {points} points; give from 1 to {MAX_POINTS}")


def _cirq_rows(sweep: "cirq.Sweep", schedule: Schedule) -> list[Row]:
    """Symbols that keep their planned values, as in `Schedule.sweep`, are left out."""
    _require_points(len(sweep))
    rows = [{str(key): value for key, value in point} for point in sweep.param_tuples()]
    if any(row.keys() != rows[0].keys() for row in rows):
        raise InputError("the points of the sweep set different symbols; give each the same ones")
    planned = schedule.parameters
    kept = [key for key in rows[0] if any(row[key] != planned.get(key) for row in rows)]
    columns = {key: _numbers(key, [row[key] for row in rows]) for key in kept}
    return [{key: column[k] for key, column in columns.items()} for k in range(len(rows))]


def _check_setting(key: str, step: Step, values: set[float]) -> None:
    if not (match := _SETTING.fullmatch(key)):
        return
    name, index = match.groups()
    if index not in (None, str(step.index)):
        raise InputError(
            f"{quoted(key)} is not a setting of step {step.index}; sweep {name}, or change --step"
        )
    least, most = {"omega": (-1e6, 1e6), "slices": (1, MAX_SLICES), "tau": (1e-9, 1e6)}.get(
        name, (0, 1e6)
    )
    for value in values:
        if not least <= value <= most:
            raise InputError(f"{name} cannot be {value:g}; keep it from {least:g} to {most:g}")
        if name == "slices" and value != round(value):
            raise InputError(f"there cannot be {value:g} slices; give whole numbers")


def _tables(noise: NoiseLike, keys: Sequence[str]) -> list[dict[str, Any]]:
    """The tables of `noise`, which may still lack the values of `keys`."""
    if isinstance(noise, str):
        tables = read_tables(noise)
    elif (described := Noise.of(noise)).external:
        raise InputError("a cirq.NoiseModel has no keys to sweep; call decay once for each model")
    else:
        tables = [model.table() for model in described.models]
    known = {
        prefix + name
        for table in tables
        for name in model_kind(table).model_fields
        for prefix in ("", f"{table['model']}.")
    }
    for key in (key for key in keys if key not in known):
        if tables:
            raise unknown_name("key to sweep", key, {*known, *SETTINGS})
        raise InputError(
            f"{quoted(key)} is none of {', '.join(SETTINGS)}, and there is no noise to sweep; "
            "name one, as in --noise=depolarizing"
        )
    return tables
