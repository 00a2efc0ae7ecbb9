"""Making the machine that is calibrated, from a caller's engine, noise, sampler or device."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from mqc_cirq.calibration.backends.machine import Machine
from mqc_cirq.calibration.backends.simulated import SimulatedMachine
from mqc_cirq.circuits.oracles.base import Oracle
from mqc_cirq.devices.names import PLAIN_CIRCUIT
from mqc_cirq.engines.registry import EngineLike, make_simulator
from mqc_cirq.errors import InputError, require_type
from mqc_cirq.noise.noise import Noise, NoiseLike
from mqc_cirq.provenance import choose_seed
from mqc_cirq.schedule.plan import Schedule

if TYPE_CHECKING:
    import cirq

    from mqc_cirq.devices.choice import DeviceLike


def seeded(
    seed: int | np.random.Generator | None, checkpoint: str | Path | None
) -> tuple[int | None, np.random.Generator]:
    """The seed that a result should record, and a random generator made from it.

    With no seed given, that kept in the `checkpoint` folder is used, or else a new one. A generator
    given as `seed` is returned itself, with None to record.
    """
    if isinstance(seed, np.random.Generator):
        return None, seed
    if seed is None and checkpoint is not None:
        from mqc_cirq.hardware.run.checkpoint import kept_seed  # Cirq is slow to import

        seed = kept_seed(checkpoint)
    return (chosen := choose_seed(seed)), np.random.default_rng(chosen)


@contextmanager
def connect(
    schedule: Schedule,
    engine: "EngineLike | None",
    noise: NoiseLike,
    sampler: "cirq.Sampler | None",
    device: "DeviceLike | None",
    oracle: Oracle,
    rng: np.random.Generator,
    simulated: type[SimulatedMachine] = SimulatedMachine,
    reach: int | None = None,
    checkpoint: str | Path | None = None,
) -> Iterator[Machine]:
    """A context with the machine to take counts on: a sampler or device if given, or an engine.

    `simulated` is the class that wraps an engine. A device needs room for the steps up to number
    `reach`, or by default for all. Leaving the context warns of any jobs that came from the
    checkpoint.
    """
    if sampler is None and device is None:
        if checkpoint is not None:
            raise InputError("--checkpoint keeps a sampler's jobs; give a --device, or drop it")
        simulator = make_simulator(
            "shells" if engine is None else engine, schedule.sets, noise, oracle
        )
        yield simulated(simulator, schedule.options.attempts, rng)
        return
    if engine is not None or Noise.of(noise) != Noise():
        raise InputError("a sampler or a device brings its own noise; drop --engine and --noise")

    import cirq  # an engine may start without it

    from mqc_cirq.calibration.backends.sampled import SampledMachine, stock_circuits
    from mqc_cirq.hardware.run.sending import Sender

    marker = oracle.marker(schedule.sets)
    if sampler is not None:
        require_type("the sampler", sampler, cirq.Sampler, "give one such as cirq.Simulator()")
    if device is None:
        assert sampler is not None
        with Sender(sampler, None, checkpoint) as sender:
            build = stock_circuits(marker, sampler)
            yield SampledMachine(type(sampler).__name__, sender, marker, build)
        return

    from mqc_cirq.devices.choice import choose_processor
    from mqc_cirq.hardware.compile.scans import NativeScans
    from mqc_cirq.hardware.run.virtual import VirtualSampler, sampler_name

    processor = choose_processor(device)
    sampler = sampler or VirtualSampler(processor, int(rng.integers(2**32)), None)
    scans = NativeScans(processor, marker, schedule.steps[:reach])
    scans.warnings.append(PLAIN_CIRCUIT)  # the list grows as circuits are built
    with Sender(sampler, processor, checkpoint) as sender:
        machine = SampledMachine(sampler_name(sampler, processor.name), sender, marker, scans)
        machine.site = {
            "device": processor.name,
            "qubits": scans.qubits,
            "warnings": scans.warnings,
        }
        yield machine
