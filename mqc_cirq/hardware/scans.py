"""Running a calibration scan on any sampler, in a device's gates if need be."""

from collections.abc import Sequence

import cirq

from mqc_cirq.calibration.counts import Count
from mqc_cirq.calibration.scans import sample_scan
from mqc_cirq.circuits.oracles.cubes import CubeMarker
from mqc_cirq.devices.processor import load_processor
from mqc_cirq.errors import InputError
from mqc_cirq.hardware.compiler import first_chain, require_short
from mqc_cirq.hardware.sampling import virtual_sampler
from mqc_cirq.schedule.plan import Schedule
from mqc_cirq.schedule.step import Step


def run_scan(
    schedule: Schedule,
    scan: Sequence[Step],
    sampler: cirq.Sampler | None = None,
    *,
    device: str | None = None,
    shots: int = 300,
    seed: int | None = None,
) -> list[Count]:
    """Count the decays at each setting of `scan`, among the shots in which earlier steps decay.

    Args:
        sampler: By default the virtual machine of `device`, which `seed` makes repeat.
        device: Compile the circuits for "willow_pink", "rainbow" or "weber".
    """
    if device is None:
        if sampler is None:
            raise InputError("a scan needs somewhere to run; give a sampler or a device")
        return sample_scan(schedule, scan, sampler, shots)
    reached = schedule.steps[: max((probe.index for probe in scan), default=1)]
    chain = first_chain(load_processor(device), CubeMarker(schedule.sets), reached)

    def compiled(steps: Sequence[Step]) -> cirq.Circuit:
        timed = chain.with_steps(steps)
        require_short(timed.two_qubit_gates, len(chain.placement.qubits), device, "about")
        return timed.unrolled()

    sampler = sampler or virtual_sampler(device, seed)
    return sample_scan(schedule, scan, sampler, shots, circuit_for=compiled)
