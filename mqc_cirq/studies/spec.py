"""The study file. docs/options.md lists its keys."""

from collections.abc import Mapping
from typing import Annotated, Any, Literal, Self, TypeVar

from pydantic import BeforeValidator, Field, model_validator

from mqc_cirq.errors import InputError, quoted
from mqc_cirq.files.text import parse_toml
from mqc_cirq.files.validation import Schema, require_version, validate
from mqc_cirq.noise.models import model_kind
from mqc_cirq.problems.source import ProblemSource
from mqc_cirq.sweeps import read_values

FORMAT_VERSION = 1
MAX_POINTS = 100_000
DEFAULT_LEVEL = 0.8
_FIXED = ("thresholds", "ties", "sets", "walkers")

Setting = str | float | int
Method = Literal["multistep", "one_step", "grover"]


def _listed(value: Any, *, whole: bool = False) -> list[Any]:
    """A value to sweep: one, a list, or a range such as "1e-5:1e-2:7:log"."""
    if isinstance(value, str) and value.count(":") >= 2 and not value[0].isalpha():
        return read_values("values", value, whole)
    values = value if isinstance(value, list) else [value]
    if not values or any(isinstance(each, bool | list | dict) for each in values):
        raise InputError(f"{quoted(value)} cannot be swept; give a value or a list of values")
    return values


def _step(value: Any) -> Any:
    if value != "all" and (not isinstance(value, int) or value == 0):
        raise InputError(f'there is no step {quoted(value)}; count from 1 or -1, or write "all"')
    return value


T = TypeVar("T")
Swept = Annotated[list[T], BeforeValidator(_listed)]
SweptCounts = Annotated[list[int], BeforeValidator(lambda value: _listed(value, whole=True))]
Positive = Annotated[float, Field(gt=0, le=1e15)]


class ProblemTable(ProblemSource):
    name: Swept[str] | None = None
    points: Swept[Annotated[int, Field(ge=2)]] | None = None


class ScheduleTable(Schema):
    thresholds: list[float] | None = None
    ties: str | None = None
    sets: str | None = None
    walkers: int | None = None
    weights: Swept[str] | None = None
    omega: Swept[float] | None = None
    coupling: Swept[float] | None = None
    coupling_over_gap: Swept[Positive] | None = None
    slice_time: Swept[float] | None = None
    slices: SweptCounts | None = None
    ratio: Swept[float] | None = None
    attempts: SweptCounts | None = None
    pulse: Swept[str] | None = None
    tolerance: Swept[float] | None = None
    size_error: Swept[float] | None = None
    time: Swept[Positive] | None = None
    time_factor: Swept[Positive] | None = None

    @model_validator(mode="after")
    def _check(self) -> Self:
        for one, other in (("coupling", "coupling_over_gap"), ("time", "time_factor")):
            if getattr(self, one) and getattr(self, other):
                raise InputError(f"{one} and {other} each fix the other; give only one")
        if self.tolerance and "robust" not in (self.pulse or ()):
            raise InputError('tolerance is for robust pulses; add pulse = "robust", or drop it')
        return self

    @property
    def fixed(self) -> dict[str, Any]:
        """The options that are never swept."""
        return self.model_dump(exclude_none=True, include=set(_FIXED))

    @property
    def axes(self) -> dict[str, list[Setting]]:
        return self.model_dump(exclude_none=True, exclude=set(_FIXED))


class StudyFile(Schema):
    version: int = FORMAT_VERSION
    title: str = "Noise study"
    seed: Annotated[int, Field(ge=0)] = 0
    engine: str = "qsim"
    oracle: str = "cubes"
    value_bits: int | None = None
    calibration: str | None = None
    steps: Swept[Annotated[int | Literal["all"], BeforeValidator(_step)]] | None = None
    chain: Swept[Method] | None = None
    trajectories: Annotated[int, Field(ge=1, le=10**12)] = 1000
    target_stderr: Annotated[float, Field(ge=1e-9)] | None = None
    levels: Swept[Annotated[float, Field(gt=0, lt=1)]] = Field(default=[DEFAULT_LEVEL])
    budget_precision: Annotated[float, Field(ge=1e-4, lt=1)] | None = None
    problem: ProblemTable
    schedule: ScheduleTable = ScheduleTable()
    noise: Annotated[list[dict[str, Any]], Field(min_length=1)] = Field(default=[{"model": "none"}])

    @classmethod
    def parse(cls, text: str, source: str) -> Self:
        content = parse_toml(text, source)
        require_version(content, FORMAT_VERSION, source)
        return validate(cls, _spelt_out(content), source)


def _spelt_out(content: dict[str, Any]) -> dict[str, Any]:
    """`content` without the short forms."""
    if isinstance(chain := content.get("chain"), bool):
        content["chain"] = "multistep" if chain else None
    if not content.get("chain"):
        content.setdefault("steps", "all")
    if isinstance(content.get("problem"), str | list):
        content["problem"] = {"name": content["problem"]}
    if "noise" in content:
        tables = content["noise"] if isinstance(content["noise"], list) else [content["noise"]]
        content["noise"] = [{"model": each} if isinstance(each, str) else each for each in tables]
    return content


def noise_axes(table: Mapping[str, Any]) -> dict[str, list[Setting]]:
    """One `[[noise]]` table's values. TOML reads `depolarizing.p` as a table within it."""
    axes: dict[str, list[Setting]] = {}
    for key, value in table.items():
        if isinstance(value, dict):
            axes |= {f"{key}.{inner}": _listed(each) for inner, each in value.items()}
        else:
            axes[key] = _listed(value)
    if "model" not in axes:
        model_kind(axes)  # refuses, and names the key that may be misspelt
    return {"model": axes["model"]} | axes
