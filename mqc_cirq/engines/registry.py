"""Choosing an engine by name and setting it up. One that cannot do the job is refused."""

from collections.abc import Sequence
from functools import partial
from typing import TYPE_CHECKING, TypeAlias

from mqc_cirq.circuits.oracles.base import Oracle
from mqc_cirq.circuits.oracles.cubes import CubeMarker
from mqc_cirq.circuits.oracles.registry import choose_oracle
from mqc_cirq.engines.base import Engine, Setup, Simulator
from mqc_cirq.errors import InputError, advise
from mqc_cirq.limits import LONG_SECONDS, fits_in_memory, require_memory
from mqc_cirq.noise.noise import Noise, NoiseLike
from mqc_cirq.programs.instructions import Kind, first_refused
from mqc_cirq.programs.program import Program
from mqc_cirq.progress import Progress, no_progress
from mqc_cirq.registry import Registry
from mqc_cirq.sets.nested import NestedSets
from mqc_cirq.shells.step import Step

if TYPE_CHECKING:
    import qsimcirq

ENGINES: Registry[Engine] = Registry(
    "engine",
    Engine,
    {
        "shells": "mqc_cirq.engines.exact.shells:ShellEngine",
        "twirled": "mqc_cirq.engines.exact.shells:TwirledEngine",
        "fused": "mqc_cirq.engines.fused.engine:FusedEngine",
        "density": "mqc_cirq.engines.exact.density:DensityEngine",
        "qsim": "mqc_cirq.engines.qsim.engine:QsimEngine",
    },
)
EngineLike: TypeAlias = "Engine | qsimcirq.QSimOptions | str"


def choose_engine(engine: EngineLike) -> Engine:
    """The `Engine` for an `engine` argument: a name, an `Engine`, or `QSimOptions` for `qsim`."""
    if hasattr(engine, "max_fused_gate_size"):  # `QSimOptions`, known without importing qsim
        return ENGINES["qsim"](engine)  # type: ignore[call-arg]
    return ENGINES.choose(engine)


def make_simulator(
    engine: EngineLike,
    sets: NestedSets,
    noise: NoiseLike = None,
    oracle: Oracle | str = "cubes",
    progress: Progress = no_progress,
) -> Simulator:
    """Set up `engine` to simulate steps between `sets`, under `noise` and with `oracle`.

    Raises:
        InputError: If the engine cannot simulate that noise or oracle, or the memory is too small.
            The message names the engines that can.
    """
    chosen, described = choose_engine(engine), Noise.of(noise)
    marker = choose_oracle(oracle).marker(sets)
    sample, logical = described.write(Program.stand_in(marker.width)), None
    if Kind.LOGICAL_NOISE in sample.kinds:  # so the work qubits need no amplitudes
        marker, logical = CubeMarker(sets), marker
        sample = described.write(Program.stand_in(marker.width))
    qubits = marker.width
    kinds = sample.kinds | ({Kind.WORK_QUBITS} if marker.work_qubits else set())
    kinds |= {Kind.SAMPLED_SETS} if sets.method == "sampled" else set()
    if refusal := _refusal(chosen, kinds, qubits):
        raise InputError(
            f"the {chosen.name} engine cannot simulate {refusal}; {_mend(kinds, qubits)}"
        )
    if not fits_in_memory(needed := chosen.memory(qubits)):  # `_mend` imports every engine
        require_memory(needed, f"the {chosen.name} engine on {qubits} qubits", _mend(kinds, qubits))
    advise = partial(_name_quicker_engines, kinds)
    return chosen.simulator(
        Setup(marker, str(described), described.write, sample, progress, advise, logical)
    )


def _name_quicker_engines(
    kinds: frozenset[Kind], simulator: Simulator, steps: Sequence[Step], runs: float
) -> None:
    """Warn if `runs` attempts at `steps` will be slow, and another engine would be far quicker."""
    seconds = runs * sum(map(simulator.seconds, steps))
    on_shells = not simulator.engine.memory(simulator.qubits)  # and so the quickest already
    if seconds < LONG_SECONDS or on_shells:
        return
    others = (each.simulator(simulator.setup) for each in _able(kinds, simulator.qubits))
    quicker = [
        f"--engine={other.name}" + " (an approximation)" * other.engine.approximate
        for other in others
        if other.name != simulator.name and runs * sum(map(other.seconds, steps)) < seconds / 3
    ]
    if quicker:
        advise(
            f"this may take over a minute on {simulator.name}; {' or '.join(quicker)} takes the "
            "same noise, and is far quicker"
        )


def _refusal(engine: Engine, kinds: frozenset[Kind], qubits: int) -> str | None:
    """The words for what `engine` cannot simulate: one of these `kinds`, or so many `qubits`.

    None if it can simulate them all.
    """
    too_wide = f"{qubits} qubits, or any more than {engine.most_qubits}"
    return first_refused(kinds, engine.takes) or (too_wide if qubits > engine.most_qubits else None)


def _able(kinds: frozenset[Kind], qubits: int) -> list[Engine]:
    """The engines that can simulate these kinds of noise on so many qubits, within memory."""
    engines = map(ENGINES.choose, ENGINES)
    return [
        e for e in engines if not _refusal(e, kinds, qubits) and fits_in_memory(e.memory(qubits))
    ]


def _mend(kinds: frozenset[Kind], qubits: int) -> str:
    """Advice for when an engine cannot simulate these `kinds` of noise on so many `qubits`.

    It names the engines that can or, if there are none, says what else to change.
    """
    if able := sorted(_able(kinds, qubits), key=lambda engine: engine.approximate):
        return f"use --engine {' or '.join(engine.name for engine in able)}"
    if Kind.UNKNOWN in kinds:
        return "write the model with channels"
    if Kind.SAMPLED_SETS in kinds:
        return "this noise or oracle needs --sets=table"
    if Kind.WORK_QUBITS in kinds:
        return (
            f"work qubits make the circuit {qubits} qubits wide, so use --oracle=cubes, which "
            "marks the same sets, or noise with placement=logical, which needs no memory for them"
        )
    return "use fewer points"
