"""Which of a model's settings say how strong it is, and how the loss grows with each.

A model may declare this in `loss_powers`. Otherwise it is found from what the model writes, so that
the name of a setting never matters.
"""

import itertools
import math
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from mqc_cirq.noise.models.base import Model
from mqc_cirq.programs.instructions import (
    AfterMoment,
    Channel,
    Drift,
    GateFaults,
    GlobalDepolarizing,
    RandomDetuning,
    ReadoutError,
    ResetError,
)
from mqc_cirq.programs.program import Program

_SILENT = 1e-26  # an infidelity that is only rounding
_WEAKEST = 1e-10  # one that is well clear of the rounding in a model's own arithmetic


@dataclass(frozen=True)
class Strength:
    """The strength of `model`, as it acts on the noiseless programs `clean`."""

    model: Model
    clean: Sequence[Program]

    @cached_property
    def settings(self) -> tuple[str, ...]:
        """The fewest settings that silence the model when 0, if only one such choice does."""
        declared = self.model.loss_powers
        names = [n for n, x in self.model if x and _scaled(x, 0) != x and declared.get(n, 1) > 0]
        for count in sorted({1, 2, 3, len(names)}):
            choices = itertools.combinations(names, count)
            if silencing := [c for c in choices if self._infidelity(self.scaled(0, c)) <= _SILENT]:
                return silencing[0] if len(silencing) == 1 else ()
        return ()

    def scaled(self, factor: float, names: Iterable[str] | None = None) -> Model:
        """The model with its `settings`, or else those in `names`, times `factor`."""
        chosen = self.settings if names is None else names
        return self.model.model_copy(
            update={n: _scaled(getattr(self.model, n), factor) for n in chosen}
        )

    def power(self, name: str) -> float:
        """The power of one setting in the leading loss.

        It is 1 for a probability, 2 for an angle, -1 for a lifetime, and 0 for what is no strength.
        """
        if name in self.model.loss_powers or not isinstance(getattr(self.model, name), float):
            return self.model.loss_powers.get(name, 0)
        for sign in (1, -1):  # the noise fades as the setting falls, or else as it grows
            values = (10.0 ** (sign * exponent) for exponent in (*range(12, -24, -1), -60))
            *found, limit = (
                self._infidelity(self.model.model_copy(update={name: x})) for x in values
            )
            clear = [
                k for k, x in enumerate(found) if max(_WEAKEST, 1e-7 * limit) < x - limit < 1e-3
            ]
            if clear and clear[-1] and limit < found[clear[-1] - 1] < math.inf:
                stronger, weaker = (found[k] - limit for k in (clear[-1] - 1, clear[-1]))
                return sign * round(math.log10(stronger / weaker), 1)
        return 0

    def _infidelity(self, model: Model) -> float:
        """It is infinite if the model cannot take the settings tried."""
        try:
            with np.errstate(divide="raise", invalid="raise", over="raise"):
                return math.fsum(x for each in self.clean for x in _errors(each, model.write(each)))
        except (ArithmeticError, ValueError):
            return math.inf


def _scaled(value: Any, factor: float) -> Any:
    if type(value) in (list, tuple):
        return type(value)(_scaled(each, factor) for each in value)
    return value * factor if isinstance(value, float) else value


def _errors(clean: Program, noisy: Program) -> Iterator[float]:
    """Each error's probability, or its angle squared. Noise on gates is tried on lone gates."""
    for before, after in zip(clean.segments, noisy.segments, strict=True):
        yield from np.subtract(after.angles, before.angles) ** 2
    yield from (e.p for e in noisy.instructions if isinstance(e, GlobalDepolarizing | ResetError))
    yield from (e.sigma**2 for e in noisy.instructions if isinstance(e, RandomDetuning | Drift))
    yield from (each.p01 + each.p10 for each in noisy.every(ReadoutError))
    yield from (each.kraus.infidelity for each in noisy.every(Channel))
    yield from (sum(each.chances[1:]) for each in noisy.every(GateFaults))
    for rule in noisy.every(AfterMoment):
        for gate in noisy.lone_gates:
            yield from (kraus.infidelity for _, kraus in rule.after([gate]))
