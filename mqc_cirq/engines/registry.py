"""The engines by name. An engine that cannot do what is asked is refused, never swapped."""

import sys
from typing import TYPE_CHECKING, TypeAlias

from mqc_cirq.circuits.oracles.base import Oracle
from mqc_cirq.circuits.oracles.registry import choose_oracle
from mqc_cirq.engines.base import Engine, Setup, Simulator
from mqc_cirq.errors import InputError
from mqc_cirq.limits import fits_in_memory, require_memory
from mqc_cirq.noise.noise import Noise, NoiseLike
from mqc_cirq.programs.instructions import Kind, first_refused
from mqc_cirq.programs.program import Program
from mqc_cirq.progress import Progress, no_progress
from mqc_cirq.registry import Registry
from mqc_cirq.sets.nested import NestedSets

if TYPE_CHECKING:
    import qsimcirq

ENGINES: Registry[Engine] = Registry(
    "engine",
    Engine,
    {
        "shells": "mqc_cirq.engines.exact.shells:ShellEngine",
        "fused": "mqc_cirq.engines.fused.engine:FusedEngine",
        "density": "mqc_cirq.engines.exact.density:DensityEngine",
        "qsim": "mqc_cirq.engines.qsim.engine:QsimEngine",
    },
)
EngineLike: TypeAlias = "Engine | qsimcirq.QSimOptions | str"


def choose_engine(engine: EngineLike) -> Engine:
    """The engine that a public function's `engine` stands for."""
    if "qsimcirq" in sys.modules and isinstance(engine, sys.modules["qsimcirq"].QSimOptions):
        return ENGINES["qsim"](engine)  # type: ignore[call-arg]
    return ENGINES.choose(engine)


def make_simulator(
    engine: EngineLike,
    sets: NestedSets,
    noise: NoiseLike = None,
    oracle: Oracle | str = "cubes",
    progress: Progress = no_progress,
) -> Simulator:
    """`engine` set up for `sets`, if it can simulate this exactly and in the memory there is."""
    chosen, described = choose_engine(engine), Noise.of(noise)
    marker = choose_oracle(oracle).marker(sets)
    sample, qubits = described.write(Program.stand_in(marker.width)), marker.width
    kinds = sample.kinds | ({Kind.WORK_QUBITS} if marker.work_qubits else set())
    if refusal := _refusal(chosen, kinds, qubits):
        raise InputError(
            f"the {chosen.name} engine cannot simulate {refusal}; {_mend(kinds, qubits)}"
        )
    if not fits_in_memory(needed := chosen.memory(qubits)):  # `_mend` imports every engine
        require_memory(needed, f"the {chosen.name} engine on {qubits} qubits", _mend(kinds, qubits))
    return chosen.simulator(Setup(marker, str(described), described.write, sample, progress))


def _refusal(engine: Engine, kinds: frozenset[Kind], qubits: int) -> str | None:
    if qubits > engine.most_qubits:
        return f"more than {engine.most_qubits} qubits"
    return first_refused(kinds, engine.takes)


def _mend(kinds: frozenset[Kind], qubits: int) -> str:
    able = [
        engine.name
        for engine in map(ENGINES.choose, ENGINES)
        if not _refusal(engine, kinds, qubits) and fits_in_memory(engine.memory(qubits))
    ]
    if Kind.UNKNOWN in kinds:
        return "write the model with channels"
    return f"use --engine {' or '.join(able)}" if able else "use fewer points"
