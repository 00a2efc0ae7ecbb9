"""The options of `plan`: what a user may fix about a schedule. The planner chooses the rest."""

import contextlib
import math
import numbers
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, Literal, get_args

from mqc_cirq.errors import InputError, quoted, require_choice, require_count
from mqc_cirq.problems.problem import Ties
from mqc_cirq.provenance import choose_seed
from mqc_cirq.results.schema import saved_as
from mqc_cirq.sets.finding import Method
from mqc_cirq.sets.survey import DEFAULT_WALKERS
from mqc_cirq.sets.thresholds import MAX_STEPS

Weights = Literal["balanced", "paper"]
Pulse = Literal["flat", "shaped", "robust"]
MAX_ATTEMPTS = 1000
MAX_SLICES = 10**15  # beyond it, double precision cannot follow the phases
DEFAULT_TOLERANCE = 0.25

# Each number lies above the first bound, and is at most the second.
_RANGES = {
    "omega": (-1e6, 1e6),
    "coupling": (0, 1e6),
    "slice_time": (1e-9, 1e6),
    "ratio": (1, 1e18),
    "tolerance": (0, 0.5),
    "size_error": (-1, 1000),
    "attempts": (0, MAX_ATTEMPTS),
    "slices": (0, MAX_SLICES),
}


@saved_as(
    "thresholds",
    "ties",
    "weights",
    "omega",
    "coupling",
    "slice_time",
    "slices",
    "ratio",
    "attempts",
    "pulse",
    "tolerance",
    "sets",
    "walkers",
    "seed",
    "size_error",
)
@dataclass(frozen=True)
class ScheduleOptions:
    """The keyword arguments of `plan`, checked, and as plain Python values.

    `thresholds` are as the user gave them, and not negated for a maximised problem. `tolerance` is
    None unless the pulse is robust, and `walkers` and `seed` are None unless the sets are sampled.
    """

    thresholds: tuple[float, ...] | None = None
    ties: Ties | None = None
    weights: Weights = "balanced"
    omega: float | None = None
    coupling: float | None = None
    slice_time: float | None = None
    slices: int | None = None
    ratio: float | None = None
    attempts: int = 4
    pulse: Pulse = "flat"
    tolerance: float | None = None
    sets: Method = "table"
    walkers: int | None = None
    seed: int | None = None
    size_error: float = 0.0

    def __post_init__(self) -> None:
        if self.ties is not None:
            require_choice("tie rule", self.ties, get_args(Ties))
        require_choice("weights", self.weights, get_args(Weights))
        require_choice("pulse", self.pulse, get_args(Pulse))
        require_choice("choice for --sets", self.sets, get_args(Method))
        self._check_sampling()
        for name in _RANGES:
            if getattr(self, name) is not None or name in ("attempts", "size_error"):
                object.__setattr__(self, name, _number(name, getattr(self, name)))
        if self.slices is not None and self.slice_time is not None and self.pulse == "flat":
            raise InputError("--slice-time and --slices each fix the other; give only one")
        if self.thresholds is not None:
            if self.ratio is not None:
                raise InputError(
                    "--ratio chooses the thresholds; give it or --thresholds, not both"
                )
            object.__setattr__(self, "thresholds", _thresholds(self.thresholds))
        if self.pulse != "robust" and self.tolerance is not None:
            raise InputError("--tolerance is for robust pulses; add --pulse=robust, or drop it")
        if self.pulse == "robust" and self.tolerance is None:
            object.__setattr__(self, "tolerance", DEFAULT_TOLERANCE)
        if self.pulse != "flat":
            self._check_against_pulse()

    def assumed(self, sizes: Sequence[int]) -> tuple[float, ...]:
        """The set sizes that the plan assumes: the true `sizes` N_0 … N_m times 1 + `size_error`.

        A set that is the whole grid keeps its size, and no set grows beyond the grid.
        """
        whole, factor = sizes[0], 1 + self.size_error
        return tuple(n if n == whole or factor == 1 else min(factor * n, whole) for n in sizes)

    def _check_sampling(self) -> None:
        sampled, seed = self.sets == "sampled", choose_seed(self.seed)
        if self.walkers is not None and not sampled:
            raise InputError("--walkers is for sampled sets; add --sets=sampled, or drop it")
        walkers = DEFAULT_WALKERS if self.walkers is None else self.walkers
        walkers = require_count("--walkers", walkers, 100)
        object.__setattr__(self, "walkers", walkers if sampled else None)
        object.__setattr__(self, "seed", seed if sampled else None)

    def _check_against_pulse(self) -> None:
        mend = "drop it, or use --pulse=flat"
        for name in ("omega", "coupling"):
            if getattr(self, name) is not None:
                raise InputError(
                    f"a {self.pulse} pulse chooses ω and c in each segment, "
                    f"so --{name} contradicts it; {mend}"
                )
        if self.weights == "paper":
            raise InputError(
                f"--weights=paper leaves gaps too small for a {self.pulse} pulse; {mend}"
            )
        if (self.slice_time or 0) >= 2 * math.pi:
            raise InputError(
                f"a {self.pulse} pulse needs a --slice-time below 2π, where quasi-energies wrap "
                f"round, not {self.slice_time:g}"
            )


def _number(name: str, value: Any) -> float:
    flag, (above, most) = "--" + name.replace("_", "-"), _RANGES[name]
    if name in ("attempts", "slices"):
        value = require_count(flag, value)
    elif isinstance(value, bool) or not isinstance(value, numbers.Real):
        raise InputError(f"{flag} must be a number, not {value!r:.60}")
    if not above < value <= most:
        raise InputError(f"{flag} must be above {above:g} and at most {most:g}, not {value}")
    return value if isinstance(value, int) else float(value)


def _thresholds(given: Any) -> tuple[float, ...]:
    thresholds = None
    with contextlib.suppress(TypeError, ValueError, OverflowError):
        thresholds = None if isinstance(given, str | bytes) else tuple(map(float, given))
    if thresholds is None:
        raise InputError(f"--thresholds must be a list of numbers, not {quoted(given)}")
    if not 1 <= len(thresholds) <= MAX_STEPS:
        raise InputError(f"give between 1 and {MAX_STEPS} thresholds, not {len(thresholds)}")
    if not all(map(math.isfinite, thresholds)):
        raise InputError("thresholds must be finite numbers")
    return thresholds
