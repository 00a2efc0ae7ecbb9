"""A study, from its file or made in Python."""

import os
from collections.abc import Iterable, Iterator, Mapping
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any, Self

import numpy as np
import tomli_w

from mqc_cirq.circuits.oracles.base import Oracle
from mqc_cirq.circuits.oracles.registry import choose_oracle
from mqc_cirq.engines.base import Engine
from mqc_cirq.engines.registry import EngineLike, choose_engine
from mqc_cirq.errors import InputError
from mqc_cirq.files.text import read_text
from mqc_cirq.noise.noise import Noise, NoiseLike
from mqc_cirq.problems.problem import Problem
from mqc_cirq.studies.spec import StudyFile

if TYPE_CHECKING:
    from mqc_cirq.calibration.chain import Calibration

_SOURCE = "the study"


class Study:
    """What `run_study` runs. It is a study file's content, with objects allowed for names.

    Args:
        problem: A `Problem`, the name of a built-in one or a list of those, or the keys of a file's
            `[problem]` table.
        noise: One case or a list of cases. Each is a SPEC, a `Noise`, or a table such as
            `{"model": "depolarizing", "p": [1e-4, 1e-3]}`.
        schedule: The keys of a file's `[schedule]` table, with lists for those to sweep.
        engine: An `Engine` or its name.
        oracle: An `Oracle` or its name.
        calibration: A `Calibration`, or its file.
        **settings: The file's other keys, such as `steps`, `chain`, `trajectories` and `seed`.

    Raises:
        InputError: If a key is unknown or has a value of the wrong kind.

    Examples:
        >>> problem = mqc.Problem.from_expression("x", ["x=0:3:4"])
        >>> study = mqc.Study(problem, {"model": "bit_flip", "p": [0.01, 0.1]}, engine="density")
        >>> len(mqc.preview_study(study).points)
        2
    """

    def __init__(
        self,
        problem: Problem | str | Iterable[str] | Mapping[str, Any],
        noise: "NoiseLike | Mapping[str, Any] | Iterable[NoiseLike | Mapping[str, Any]]" = None,
        *,
        schedule: Mapping[str, Any] | None = None,
        engine: EngineLike = "qsim",
        oracle: Oracle | str = "cubes",
        calibration: "Calibration | str | os.PathLike[str] | None" = None,
        **settings: Any,
    ) -> None:
        self.engine = choose_engine(engine)
        self.oracle = choose_oracle(oracle, settings.pop("value_bits", None))
        self._problem = problem if isinstance(problem, Problem) else None
        if hasattr(calibration, "apply"):
            self.calibration, calibration = calibration, "made in Python"  # type: ignore[assignment]
        cases = noise if isinstance(noise, list | tuple) else [noise]
        content = {
            **settings,
            "engine": self.engine.name,
            "oracle": self.oracle.name,
            "value_bits": getattr(self.oracle, "value_bits", None),
            "calibration": calibration,
            "problem": {} if self._problem else problem,
            "schedule": schedule,
            "noise": list(map(_noise_table, cases)),
        }
        try:
            text = tomli_w.dumps(_plain(content))
        except TypeError as error:
            raise InputError(f"{_SOURCE}: {error}; give numbers, text and lists of them") from None
        about = f", on {self._problem!r}" if self._problem else ""
        self._read(f"# Made in Python{ascii(about)[1:-1]}\n{text}", _SOURCE, Path())

    @classmethod
    def load(cls, file: str | os.PathLike[str]) -> Self:
        """Read a study file.

        Args:
            file: TOML. The files that it names are looked for from its folder.

        Returns:
            The study.

        Raises:
            InputError: If the file cannot be read, or a key is unknown or has a wrong value.
        """
        if not isinstance(file, str | os.PathLike):
            raise InputError(f"a study cannot be a {type(file).__name__}; give a Study or its file")
        study = cls.__new__(cls)
        study._problem = None
        study._read(read_text(Path(file)), str(file), Path(file).parent)
        return study

    def _read(self, text: str, source: str, folder: Path) -> None:
        self.text, self.source, self.folder = text, source, folder
        self.spec = StudyFile.parse(text, source)

    def __repr__(self) -> str:
        return self.text

    @cached_property
    def engine(self) -> Engine:
        return choose_engine(self.spec.engine)

    @cached_property
    def oracle(self) -> Oracle:
        return choose_oracle(self.spec.oracle, self.spec.value_bits)

    @cached_property
    def calibration(self) -> "Calibration | None":
        if self.spec.calibration is None:
            return None
        from mqc_cirq.calibration.chain import load_calibration  # slow to import

        return load_calibration(self.folder / self.spec.calibration)

    @property
    def problems(self) -> Iterator[Problem]:
        """Each problem on its own grid, before any resizing."""
        if self._problem:
            return iter([self._problem])
        names: list[Any] = self.spec.problem.name or [None]
        tabulate = self.spec.schedule.sets != "sampled"
        return (self.spec.problem.load(name, self.folder, tabulate=tabulate) for name in names)


def _noise_table(case: Any) -> Any:
    table = dict(case) if isinstance(case, Mapping) else {"model": case}
    if "model" in table:
        models = table["model"] if isinstance(table["model"], list | tuple) else [table["model"]]
        table["model"] = list(map(_noise_spec, models))
    return table


def _noise_spec(model: Any) -> Any:
    if isinstance(model, str | os.PathLike):
        return model
    if (noise := Noise.of(model)).external and not str(noise).startswith("device:"):
        raise InputError(
            f"a store could not tell one {noise.external} from another; give a SPEC, or call decay"
        )
    return str(noise)


def _plain(value: Any) -> Any:
    """As TOML can hold it."""
    if isinstance(value, Mapping):
        return {key: _plain(each) for key, each in value.items() if each is not None}
    if isinstance(value, np.ndarray | np.generic):
        return value.tolist()
    if isinstance(value, list | tuple | range):
        return list(map(_plain, value))
    return os.fspath(value) if isinstance(value, os.PathLike) else value
