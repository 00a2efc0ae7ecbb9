"""From a caller's engine, noise, sampler or device to the machine that is calibrated."""

from typing import TYPE_CHECKING

import numpy as np

from mqc_cirq.calibration.backends.machine import Machine
from mqc_cirq.calibration.backends.simulated import SimulatedMachine
from mqc_cirq.circuits.oracles.base import Oracle
from mqc_cirq.engines.registry import EngineLike, make_simulator
from mqc_cirq.errors import InputError, require_type
from mqc_cirq.noise.noise import Noise, NoiseLike
from mqc_cirq.schedule.plan import Schedule

if TYPE_CHECKING:
    import cirq

    from mqc_cirq.devices.choice import Device


def connect(
    schedule: Schedule,
    engine: "EngineLike | None",
    noise: NoiseLike,
    sampler: "cirq.Sampler | None",
    device: "Device | None",
    oracle: Oracle,
    rng: np.random.Generator,
    simulated: type[SimulatedMachine] = SimulatedMachine,
    reach: int | None = None,
) -> Machine:
    """A sampler or a device if either is given, and otherwise an engine.

    A device needs room for the steps up to `reach`, or by default for all.
    """
    if sampler is None and device is None:
        simulator = make_simulator(
            "shells" if engine is None else engine, schedule.sets, noise, oracle
        )
        return simulated(simulator, schedule.options.attempts, rng)
    if engine is not None or Noise.of(noise) != Noise():
        raise InputError("a sampler or a device brings its own noise; drop --engine and --noise")

    import cirq  # an engine may start without it

    from mqc_cirq.calibration.backends.sampled import SampledMachine, stock_circuits

    marker = oracle.marker(schedule.sets)
    if sampler is not None:
        require_type("the sampler", sampler, cirq.Sampler, "give one such as cirq.Simulator()")
    if device is None:
        assert sampler is not None
        return SampledMachine(
            type(sampler).__name__, sampler, marker, stock_circuits(marker, sampler)
        )

    from mqc_cirq.devices.choice import choose_processor
    from mqc_cirq.hardware.compile.scans import native_circuits
    from mqc_cirq.hardware.run.virtual import VirtualSampler

    processor = choose_processor(device)
    sampler = sampler or VirtualSampler(processor, int(rng.integers(2**32)), None)
    kind = "virtual" if isinstance(sampler, VirtualSampler) else f"{type(sampler).__name__} for"
    build = native_circuits(processor, marker, schedule.steps[:reach])
    return SampledMachine(f"{kind} {processor.name}", sampler, marker, build)
