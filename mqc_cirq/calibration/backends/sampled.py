"""Taking counts on any `cirq.Sampler`, with circuits in Cirq's own gates or in a device's."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any

import cirq
import numpy as np
from numpy.typing import NDArray

from mqc_cirq.calibration.backends.machine import Machine
from mqc_cirq.circuits.evolution import OPENING_TAGS, postselected_chain, probe_key, register_key
from mqc_cirq.circuits.oracles.base import Marker
from mqc_cirq.hardware.run.jobs import Job
from mqc_cirq.hardware.run.sending import Sender
from mqc_cirq.limits import require_memory
from mqc_cirq.noise.as_cirq import CirqNoiseModel
from mqc_cirq.shells.step import Step

Measurements = dict[str, NDArray[Any]]
"""Each measurement key's bit in every shot."""
Builder = Callable[[Sequence[Step]], cirq.Circuit]
"""Makes the symbolic, post-selected circuit of some steps."""


def stock_circuits(marker: Marker, sampler: cirq.Sampler) -> Builder:
    """A function that builds the symbolic circuit of some steps, in Cirq's own gates.

    The circuit has one attempt at each step, and `marker` supplies its oracle. The slices are
    unrolled, so that the noise model of `sampler` reaches them.
    """
    # Cirq simulates each shot anew after a measurement. Without noise, it can as well wait.
    defer = isinstance(sampler, cirq.Simulator) and sampler.noise is cirq.NO_NOISE

    def build(steps: Sequence[Step]) -> cirq.Circuit:
        circuit = cirq.unroll_circuit_op(postselected_chain(marker, steps), tags_to_check=None)
        if not isinstance(getattr(sampler, "noise", None), CirqNoiseModel):
            # Checkpoints know a job by its circuit, which had no such tags in earlier releases.
            circuit = cirq.remove_tags(circuit, target_tags=set(OPENING_TAGS))
        return cirq.defer_measurements(circuit) if defer and len(steps) > 1 else circuit

    return build


class SampledMachine(Machine):
    """A `cirq.Sampler`, as a machine that gives counts.

    A pass has one attempt at each step, and a shot counts only if the earlier steps decay.
    """

    def __init__(self, name: str, sender: Sender, marker: Marker, build: Builder) -> None:
        super().__init__(name, attempts=1)
        self._sender, self._marker, self._build = sender, marker, build

    @property
    def about(self) -> dict[str, Any]:
        return self.site | {"reused_jobs": self._sender.reused_jobs}

    def require_accepted(self, steps: Sequence[Step]) -> None:
        if self._sender.processor:
            self._sender.accepted(Job(self._build(steps), [_values(steps)], 1, {}))

    def require_feasible(self, steps: Sequence[Step], settings: int, shots: int) -> None:
        # A scan's few dozen circuits are held at once, and a moment takes about 500 bytes.
        one_slice = len(self._build([replace(steps[0], slices=1, pulse=())]))
        moments = 36 * one_slice * sum(step.slices for step in steps)
        require_memory(500 * moments, "a scan on a sampler", "use fewer points, or an engine")

    def _count_decays(
        self, settings: Sequence[Step], shots: int, after: Sequence[Step]
    ) -> list[tuple[int, int]]:
        results = self._run([[*after, setting] for setting in settings], shots)
        return [
            (int(_decayed(result, after).sum()), int(_decayed(result, [*after, setting]).sum()))
            for setting, result in zip(settings, results, strict=True)
        ]

    def _count_successes(self, chains: Sequence[Sequence[Step]], shots: int) -> list[int]:
        grid, hits = self._marker.grid, []
        wanted = grid.embed(self._marker.sets.problem.lowest, False).astype(bool)
        for steps, result in zip(chains, self._run(chains, shots), strict=True):
            index = np.zeros(len(result[register_key(0)]), dtype=int)
            for position in range(grid.qubits):
                index = 2 * index + result[register_key(position)]
            hits.append(int((wanted[index] & _decayed(result, steps)).sum()))
        return hits

    def _run(self, chains: Sequence[Sequence[Step]], shots: int) -> list[Measurements]:
        """The measured bits of `shots` passes through each of `chains`.

        Chains that differ only in the values of their symbols are sent as one job.
        """
        groups: dict[tuple[Step, ...], list[int]] = {}
        for position, steps in enumerate(chains):
            shape = tuple(replace(step, omega=0, alpha=1, coupling=1, tau=1) for step in steps)
            groups.setdefault(shape, []).append(position)
        jobs = [
            Job(self._build(chains[group[0]]), [_values(chains[k]) for k in group], shots, {})
            for group in groups.values()
        ]
        found = {}
        for group, results in zip(
            groups.values(), self._sender.send(jobs, as_batch=True), strict=True
        ):
            for place, position in enumerate(group):
                found[position] = _joined(results[place :: len(group)])
        return [found[position] for position in range(len(chains))]


def _values(steps: Sequence[Step]) -> dict[str, float]:
    return {name: value for step in steps for name, value in step.parameters.items()}


def _joined(shares: Sequence[cirq.Result]) -> Measurements:
    """The measured bits at one setting, from the several results that its shots were split into."""
    keys = shares[0].measurements
    return {key: np.concatenate([each.measurements[key][:, 0] for each in shares]) for key in keys}


def _decayed(measurements: Measurements, steps: Sequence[Step]) -> NDArray[np.bool_]:
    """For each shot, whether every one of `steps` decayed in it."""
    decayed = np.ones(len(next(iter(measurements.values()))), dtype=bool)
    for step in steps:
        decayed &= measurements[probe_key(step)] == 0
    return decayed
