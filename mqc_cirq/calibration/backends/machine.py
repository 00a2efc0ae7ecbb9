"""All that calibration and tuning can see of a machine: counts."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from typing import Any

from mqc_cirq.calibration.scans.counts import Count
from mqc_cirq.calibration.scans.settings import count_at
from mqc_cirq.shells.step import Step


class Machine(ABC):
    """A simulator or a sampler.

    Attributes:
        name: What results record as their engine.
        attempts: The tries that a pass gives each step.
        spent: The shots so far, with those in which an earlier step failed to decay.
        site: Keys of the calibration file: where the shots were taken, and any warnings.
    """

    def __init__(self, name: str, attempts: int) -> None:
        self.name, self.attempts, self.spent = name, attempts, 0
        self.site: dict[str, Any] = {}

    @property
    def about(self) -> dict[str, Any]:
        """`site`, and how many jobs so far came from a checkpoint."""
        return self.site | {"reused_jobs": 0}

    def scan(
        self, settings: Sequence[Step], shots: int, after: Sequence[Step], label: str
    ) -> list[Count]:
        """Count the decays at each of `settings`, in the shots where the steps `after` decay."""
        self.spent += shots * len(settings)
        outcomes = zip(settings, self._count_decays(settings, shots, after), strict=True)
        return [count_at(each, kept, decays, label) for each, (kept, decays) in outcomes if kept]

    def successes(self, chains: Sequence[Sequence[Step]], shots: int) -> list[int]:
        """For each of `chains`, how many of `shots` passes end with a minimiser read."""
        self.spent += shots * len(chains)
        return self._count_successes(chains, shots)

    def require_accepted(self, steps: Sequence[Step]) -> None:  # noqa: B027
        """Refuse or warn now, and not after earlier scans, if a device may not take `steps`."""

    @abstractmethod
    def require_feasible(self, steps: Sequence[Step], settings: int, shots: int) -> None:
        """Refuse now if so many runs through `steps` would take too long."""

    @abstractmethod
    def _count_decays(
        self, settings: Sequence[Step], shots: int, after: Sequence[Step]
    ) -> list[tuple[int, int]]:
        """The shots that reach each setting, and the decays among them."""

    @abstractmethod
    def _count_successes(self, chains: Sequence[Sequence[Step]], shots: int) -> list[int]:
        """What `successes` returns."""
