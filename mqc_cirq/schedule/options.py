"""What a user may fix about a schedule. The rest is resolved."""

import itertools
import math
from dataclasses import dataclass
from typing import Literal, get_args

from mqc_cirq.errors import InputError, require_count, unknown_name
from mqc_cirq.problems.problem import Ties
from mqc_cirq.schedule.thresholds import MAX_STEPS

Weights = Literal["balanced", "paper"]
MAX_ATTEMPTS = 1000
MAX_SLICES = 10**15  # beyond it, double precision cannot follow the phases


@dataclass(frozen=True)
class ScheduleOptions:
    """The keyword arguments of `plan`, checked."""

    thresholds: tuple[float, ...] | None = None
    ties: Ties | None = None
    weights: Weights = "balanced"
    omega: float | None = None
    coupling: float | None = None
    slice_time: float | None = None
    slices: int | None = None
    ratio: float | None = None
    attempts: int = 4

    def __post_init__(self) -> None:
        if self.ties not in (None, *get_args(Ties)):
            raise unknown_name("tie rule", self.ties, get_args(Ties))
        if self.weights not in get_args(Weights):
            raise unknown_name("weights", self.weights, get_args(Weights))
        _require_between("omega", self.omega, -1e6, 1e6)
        _require_between("the coupling", self.coupling, 0, 1e6)
        _require_between("the slice time", self.slice_time, 1e-9, 1e6)
        _require_between("the threshold ratio", self.ratio, 1, 1e18)
        require_count("attempts", self.attempts)
        _require_between("attempts", self.attempts, 0, MAX_ATTEMPTS)
        if self.slices is not None:
            require_count("slices", self.slices)
            _require_between("slices", self.slices, 0, MAX_SLICES)
            if self.slice_time is not None:
                raise InputError("--slice-time and --slices each fix the other; give only one")
        if self.thresholds is not None:
            if self.ratio is not None:
                raise InputError(
                    "--ratio chooses the thresholds; give it or --thresholds, not both"
                )
            _check_thresholds(self.thresholds)


def _require_between(name: str, value: float | None, above: float, most: float) -> None:
    if value is not None and not above < value <= most:
        raise InputError(f"{name} must be above {above:g} and at most {most:g}, not {value}")


def _check_thresholds(thresholds: tuple[float, ...]) -> None:
    if not 1 <= len(thresholds) <= MAX_STEPS:
        raise InputError(f"give between 1 and {MAX_STEPS} thresholds, not {len(thresholds)}")
    if not all(map(math.isfinite, thresholds)):
        raise InputError("thresholds must be finite numbers")
    for before, after in itertools.pairwise(thresholds):
        if after >= before:
            raise InputError(
                f"thresholds must decrease, but {after:g} follows {before:g}; largest first"
            )
