"""The engines by name. An engine that cannot do what is asked is refused, never swapped."""

import importlib

import cirq

from mqc_cirq.circuits.oracles.base import Marker, Oracle
from mqc_cirq.circuits.oracles.registry import choose_oracle
from mqc_cirq.display import Progress, no_progress
from mqc_cirq.engines.base import Simulator
from mqc_cirq.errors import InputError, unknown_name
from mqc_cirq.limits import available_memory, require_memory
from mqc_cirq.noise.circuit_noise import UserNoise
from mqc_cirq.noise.models import Device
from mqc_cirq.noise.noise import Noise, NoiseLike
from mqc_cirq.schedule.thresholds import NestedSets

# Each is imported when it is asked for, so that a run on qsim does not wait for Numba.
ENGINES = {
    "shells": "ShellSimulator",
    "fused": "FusedSimulator",
    "density": "DensitySimulator",
    "qsim": "QsimSimulator",
}


def engine_class(name: str) -> type[Simulator]:
    if name not in ENGINES:
        raise unknown_name("engine", name, ENGINES)
    return getattr(importlib.import_module(f"mqc_cirq.engines.{name}"), ENGINES[name])


def make_simulator(
    name: str,
    sets: NestedSets,
    noise: NoiseLike = None,
    oracle: Oracle | str = "cubes",
    progress: Progress = no_progress,
) -> Simulator:
    """The engine `name`, if it can simulate this exactly and in the memory that there is."""
    kind, described = engine_class(name), Noise.of(noise)
    if needs_device(described):
        from mqc_cirq.noise.device import bind_device

        described = bind_device(described)
    built = choose_oracle(oracle).marker(sets)
    if refusal := kind.refusal(built, described):
        raise InputError(f"the {name} engine cannot simulate {refusal}; {_mend(built, described)}")
    if kind.memory(built) > 2**20:
        what = f"the {name} engine on {len(built.qubits)} qubits"
        fits = kind.memory(built) <= available_memory()
        require_memory(kind.memory(built), what, "" if fits else _mend(built, described))
    return kind(built, described, progress)


def needs_device(noise: Noise) -> bool:
    """Whether `noise` is a device's, which adds nothing to gates that the device does not have."""
    if isinstance(noise.external, UserNoise):
        return isinstance(noise.external.model, cirq.devices.NoiseModelFromNoiseProperties)
    return noise.external is None and bool(noise.of_kind(Device))


def _mend(marker: Marker, noise: Noise) -> str:
    able = [
        name
        for name in ENGINES
        if not engine_class(name).refusal(marker, noise)
        and engine_class(name).memory(marker) <= available_memory()
    ]
    return f"use --engine {' or '.join(able)}" if able else "use fewer points"
