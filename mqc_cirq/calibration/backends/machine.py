"""The interface between calibration and a machine, which shows nothing but counts."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from typing import Any

from mqc_cirq.calibration.scans.counts import Count
from mqc_cirq.calibration.scans.settings import count_at
from mqc_cirq.shells.step import Step


class Machine(ABC):
    """A simulator or a sampler that runs attempts at given settings, and counts the decays.

    Attributes:
        name: The name that results record as their engine.
        attempts: The most tries that a pass gives each step.
        spent: The shots so far, with those in which an earlier step failed to decay.
        site: Keys for the calibration file: where the shots were taken, and any warnings.
    """

    def __init__(self, name: str, attempts: int) -> None:
        self.name, self.attempts, self.spent = name, attempts, 0
        self.site: dict[str, Any] = {}

    @property
    def about(self) -> dict[str, Any]:
        """The machine's entries in a calibration file: device, qubits, warnings and reused jobs.

        Reused jobs are those read from a checkpoint. The other entries are there only if they
        apply.
        """
        return self.site | {"reused_jobs": 0}

    def scan(
        self, settings: Sequence[Step], shots: int, after: Sequence[Step], label: str
    ) -> list[Count]:
        """Run `shots` attempts at each of `settings`, and count the decays.

        Each shot first runs the earlier steps `after`, and counts only if they all decay. A setting
        that no shot reaches is left out. The counts are marked with the scan's `label`.
        """
        self.spent += shots * len(settings)
        outcomes = zip(settings, self._count_decays(settings, shots, after), strict=True)
        return [count_at(each, kept, decays, label) for each, (kept, decays) in outcomes if kept]

    def successes(self, chains: Sequence[Sequence[Step]], shots: int) -> list[int]:
        """For each of `chains`, how many of `shots` whole passes end with a minimiser measured."""
        self.spent += shots * len(chains)
        return self._count_successes(chains, shots)

    def require_accepted(self, steps: Sequence[Step]) -> None:  # noqa: B027
        """Refuse or warn, before any scan, if a device may not accept a circuit of `steps`."""

    @abstractmethod
    def require_feasible(self, steps: Sequence[Step], settings: int, shots: int) -> None:
        """Raise an error if a scan would take too much time or memory.

        The scan has so many `settings`, and at each makes `shots` runs through `steps`.
        """

    @abstractmethod
    def _count_decays(
        self, settings: Sequence[Step], shots: int, after: Sequence[Step]
    ) -> list[tuple[int, int]]:
        """For each setting, two counts: the shots that reach it, and those in which it then decays.

        A shot reaches it if all the earlier steps `after` decay.
        """

    @abstractmethod
    def _count_successes(self, chains: Sequence[Sequence[Step]], shots: int) -> list[int]:
        """For each of `chains`, how many of `shots` passes succeed."""
