"""An engine under a noise model, as a machine to calibrate."""

from collections.abc import Sequence

from numpy.random import Generator

from mqc_cirq.calibration.backends.machine import Machine
from mqc_cirq.engines.base import Simulator
from mqc_cirq.engines.notes import engine_notes
from mqc_cirq.shells.step import Step, on_sizes


class SimulatedMachine(Machine):
    """An engine under a noise model, as a machine that gives counts.

    No shot is lost: each starts from the state in which the earlier steps have decayed, however
    rare that is. Like a device, it runs settings on its own sets, whatever sizes they were planned
    for.
    """

    def __init__(self, simulator: Simulator, attempts: int, rng: Generator) -> None:
        super().__init__(simulator.name, attempts)
        self._simulator, self._rng, self._most_errors = simulator, rng, 0.0
        self._circuit_notes: tuple[str, ...] | None = None
        self._note(())

    def _note(self, steps: Sequence[Step]) -> None:
        """Update the warnings that a calibration records of its engine, to cover a run of `steps`.

        They say how far the engine approximates the noise, and which circuit the noise acted on.
        """
        if (errors := self._simulator.expected_errors(steps)) is not None:
            errors = self._most_errors = max(self._most_errors, errors)
        if steps and self._circuit_notes is None:
            self._circuit_notes = self._simulator.circuit_notes(steps)
        notes = engine_notes(self.name, self._simulator.noise, errors)
        self.site = {"warnings": [*notes, *(self._circuit_notes or ())]}

    def require_feasible(self, steps: Sequence[Step], settings: int, shots: int) -> None:
        self._simulator.require_feasible(steps, settings * self._simulator.runs_for(shots))

    def _count_decays(
        self, settings: Sequence[Step], shots: int, after: Sequence[Step]
    ) -> list[tuple[int, int]]:
        for longest in sorted(settings, key=lambda setting: setting.slices)[-1:]:
            self._note([*after, longest])
        settings, after = (on_sizes(each, self._simulator.sets.sizes) for each in (settings, after))
        return [(shots, n) for n in self._simulator.count_decays(settings, shots, self._rng, after)]

    def _count_successes(self, chains: Sequence[Sequence[Step]], shots: int) -> list[int]:
        return [self._draw(steps, self.attempts, "success", shots) for steps in chains]

    def _draw(self, steps: Sequence[Step], attempts: int, outcome: str, shots: int) -> int:
        """Sample how many of `shots` passes, of up to `attempts` tries a step, have `outcome`.

        That is "success" for ending on a minimiser, or "heralded" for a decay at every one of
        `steps`.
        """
        self._note(steps := on_sizes(steps, self._simulator.sets.sizes))
        found = self._simulator.chain(steps, attempts, shots, self._rng).probability(outcome)
        # An engine that samples has some of the shots' scatter in its estimate already.
        scatter = found.value * (1 - found.value) / shots
        if found.stderr**2 > scatter / 2:
            return round(found.value * shots)
        return int(self._rng.binomial(shots, found.value))


class PostselectingMachine(SimulatedMachine):
    """A simulated machine that loses each shot in which an earlier step fails, as a device does."""

    def _count_decays(
        self, settings: Sequence[Step], shots: int, after: Sequence[Step]
    ) -> list[tuple[int, int]]:
        kept = self._draw(after, 1, "heralded", shots) if after else shots
        return super()._count_decays(settings, kept, after) if kept else [(0, 0)] * len(settings)
