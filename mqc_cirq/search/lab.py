"""All that a blind search may know of a problem."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import NamedTuple, Protocol

from mqc_cirq.shells.step import Step

Cell = tuple[int, ...]


class OutOfBudgetError(Exception):
    """The next call would pass the budget. It has not been made."""


class Shot(NamedTuple):
    """The tries at each step reached, whether all decayed, and then what the register read."""

    attempts: tuple[int, ...]
    decayed: bool
    cell: Cell | None


class RunSteps(Protocol):
    def __call__(
        self,
        purpose: str,
        thresholds: Sequence[float],
        steps: Sequence[Step],
        *,
        attempts: int = 1,
        planted: range = range(0),
    ) -> Shot:
        """Prepare |ψ⟩, attempt `steps` in turn, and measure the register if each decays.

        The oracle marks F < d, and also the points `planted`, which are counted in the order of
        a raveled table. The slices are charged to `purpose`.
        """


@dataclass(frozen=True)
class Lab:
    """The grid's shape, F at one point for one call, and a machine that runs steps."""

    shape: tuple[int, ...]
    evaluate: Callable[[Cell], float]
    run: RunSteps
