"""Turning each point of a sweep into the settings of a step, and the noise, for `decay`."""

import os
import re
from collections import defaultdict
from dataclasses import replace

from mqc_cirq.errors import InputError, quoted
from mqc_cirq.noise.noise import Noise, NoiseLike
from mqc_cirq.noise.spec import read_tables, swept_models, with_swept_values
from mqc_cirq.schedule.options import MAX_SLICES
from mqc_cirq.schedule.plan import Schedule
from mqc_cirq.shells.step import SYMBOLS, Step
from mqc_cirq.sweeps import Sweep, SweepLike

SETTINGS = (*SYMBOLS, "slices")
_SETTING = re.compile(rf"({'|'.join(SETTINGS)})(?:_(\d+))?")


def setting_name(key: str) -> str | None:
    """The step's setting that a sweep's `key` names: "omega" for `omega` or `omega_2`.

    None if the key is not one of the step's, and so belongs to the noise.
    """
    match = _SETTING.fullmatch(key)
    return match[1] if match else None


def checked_sweep(
    given: SweepLike, schedule: Schedule, step: Step
) -> tuple[Sweep, tuple[str, ...]]:
    """Parse and check a user's sweep of `step`, and return it with the one or two keys that vary.

    If no key varies, the first key is returned.
    """
    sweep = Sweep.of(given, schedule.parameters)
    values = {key: {row[key] for row in sweep.rows} for key in sweep.keys}
    for key in values:
        _check_setting(key, step, values[key])
    if len({setting_name(key) or key for key in values}) < len(values):
        raise InputError(f"{' and '.join(values)} set the same thing; keep one")
    axes = [key for key in values if len(values[key]) > 1]
    if len(axes) > 2:
        raise InputError(f"a map has two axes, not {', '.join(axes)}; sweep at most two keys")
    for key in (key for key in values if setting_name(key) == "slices"):
        sweep = Sweep([row | {key: int(row[key])} for row in sweep.rows])
    return sweep, tuple(axes or sweep.keys[:1])


def swept_steps(sweep: Sweep, step: Step) -> list[Step]:
    """A copy of `step` for each point of the sweep, with that point's settings."""
    names = {key: name for key in sweep.keys if (name := setting_name(key))}
    return [replace(step, **{name: row[key] for key, name in names.items()}) for row in sweep.rows]


def swept_noises(sweep: Sweep, noise: NoiseLike) -> list[tuple[Noise, list[int]]]:
    """Each distinct noise in the sweep, with the numbers of the points that have it.

    It is `noise` with the swept keys set to those points' values.
    """
    keys, groups = [key for key in sweep.keys if not setting_name(key)], defaultdict(list)
    if not keys:
        return [(Noise.of(noise), list(range(len(sweep.rows))))]
    if isinstance(noise, str | os.PathLike):  # it may still lack the swept values
        tables = read_tables(os.fspath(noise))
    elif (described := Noise.of(noise)).external:
        raise InputError("a cirq.NoiseModel has no keys to sweep; call decay once for each model")
    else:
        tables = [model.table() for model in described.models]
    swept_models(tables, keys, SETTINGS)
    for position, row in enumerate(sweep.rows):
        groups[tuple((key, row[key]) for key in keys)].append(position)
    return [
        (Noise.from_tables(with_swept_values(tables, dict(values))), positions)
        for values, positions in groups.items()
    ]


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
