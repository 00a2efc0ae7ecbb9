"""Any `cirq.Sampler` as a machine to calibrate, in stock gates or in a device's."""

from collections.abc import Callable, Sequence
from dataclasses import replace

import cirq
import numpy as np
from numpy.typing import NDArray

from mqc_cirq.calibration.backends.machine import Machine
from mqc_cirq.circuits.evolution import postselected_chain, probe_key, register_key
from mqc_cirq.circuits.oracles.base import Marker
from mqc_cirq.errors import InputError
from mqc_cirq.hardware.run.checkpoint import DamagedJobError
from mqc_cirq.limits import require_memory
from mqc_cirq.shells.step import Step
from mqc_cirq.sweeps import Sweep

Builder = Callable[[Sequence[Step]], cirq.Circuit]
"""Makes the symbolic, post-selected circuit of some steps."""


def stock_circuits(marker: Marker, sampler: cirq.Sampler) -> Builder:
    """Circuits in Cirq's own gates, unrolled so that a sampler's noise model reaches them."""
    # Cirq simulates each shot anew after a measurement. Without noise, it can as well wait.
    defer = isinstance(sampler, cirq.Simulator) and sampler.noise is cirq.NO_NOISE

    def build(steps: Sequence[Step]) -> cirq.Circuit:
        circuit = cirq.unroll_circuit_op(postselected_chain(marker, steps), tags_to_check=None)
        return cirq.defer_measurements(circuit) if defer and len(steps) > 1 else circuit

    return build


class SampledMachine(Machine):
    """A pass has one attempt at each step, and a shot counts only if the earlier steps decay."""

    def __init__(self, name: str, sampler: cirq.Sampler, marker: Marker, build: Builder) -> None:
        super().__init__(name, attempts=1)
        self._sampler, self._marker, self._build = sampler, marker, build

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
            index = np.zeros(shots, dtype=int)
            for position in range(grid.qubits):
                index = 2 * index + result.measurements[register_key(position)][:, 0]
            hits.append(int((wanted[index] & _decayed(result, steps)).sum()))
        return hits

    def _run(self, chains: Sequence[Sequence[Step]], shots: int) -> list[cirq.Result]:
        """One batch, in which the chains that differ only in symbols are one sweep."""
        groups: dict[tuple[Step, ...], list[int]] = {}
        for position, steps in enumerate(chains):
            shape = tuple(replace(step, omega=0, alpha=1, coupling=1, tau=1) for step in steps)
            groups.setdefault(shape, []).append(position)
        circuits = [self._build(chains[group[0]]) for group in groups.values()]
        sweeps = [_sweep([chains[k] for k in group]) for group in groups.values()]
        try:
            batch = self._sampler.run_batch(circuits, sweeps, shots)
        except DamagedJobError:
            raise
        except (ValueError, RuntimeError) as error:
            cause = " ".join(str(error).split())[:200]
            raise InputError(
                f"the sampler refused a scan ({cause}); if it is a processor's, give its --device"
            ) from error
        pairs = zip(groups.values(), batch, strict=True)
        found = {k: one for group, results in pairs for k, one in zip(group, results, strict=True)}
        return [found[position] for position in range(len(chains))]


def _sweep(chains: Sequence[Sequence[Step]]) -> cirq.Sweep:
    return Sweep(
        [{k: x for s in each for k, x in s.parameters.items()} for each in chains]
    ).to_cirq()


def _decayed(result: cirq.Result, steps: Sequence[Step]) -> NDArray[np.bool_]:
    """The shots in which every one of `steps` decayed."""
    decayed = np.ones(result.repetitions, dtype=bool)
    for step in steps:
        decayed &= result.measurements[probe_key(step)][:, 0] == 0
    return decayed
