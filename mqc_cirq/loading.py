"""Reading any saved result back."""

from dataclasses import is_dataclass
from pathlib import Path
from typing import Any

import mqc_cirq
from mqc_cirq.errors import InputError, quoted
from mqc_cirq.files.output import as_path
from mqc_cirq.files.text import read_json
from mqc_cirq.results.base import Result

# Release 0.2 did not name the kind of result, so its files are known by a key.
_UNNAMED = {"fingerprint": "Calibration", "contributions": "Sensitivity", "swept": "DecayCurve"}


def load(path: str | Path) -> Any:
    """Read what a result's `save` wrote, or what a command printed under `--json`.

    Args:
        path: The file, or the folder of an `Experiment`.

    Returns:
        A result of the type that was saved. It prints, tables and plots without its problem, but a
        loaded plan cannot be run.

    Raises:
        InputError: If the file holds no result, is damaged or is from a later release.

    Examples:
        >>> mqc.decay(mqc.plan("price"), 1, sweep="omega=0:0.6:61", engine="shells").save("r.json")
        >>> len(mqc.load("r.json").to_dataframe())
        61
    """
    if as_path(path).is_dir():
        return mqc_cirq.load_experiment(path)
    stored = read_json(path)
    name = stored.get("result") or next((_UNNAMED[key] for key in _UNNAMED if key in stored), None)
    if name is None:
        raise InputError(
            f"{path} does not say what result it holds; give a file from `save` or --json, or a "
            "compiled folder. Most output of release 0.2 or earlier must be made again"
        )
    kind = getattr(mqc_cirq, name) if name in dir(mqc_cirq) else None
    if not (isinstance(kind, type) and issubclass(kind, Result) and is_dataclass(kind)):
        raise InputError(f"{path} holds a {quoted(name)}, which is no result; upgrade mqc-cirq")
    try:
        return kind.from_dict(stored)
    except InputError as error:
        raise InputError(f"{path}: {error.args[0]}") from None
