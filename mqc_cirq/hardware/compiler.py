"""Compiling a schedule for a processor: place, lower, tune, forecast and validate."""

import math
from collections.abc import Sequence
from dataclasses import replace

import cirq
import cirq_google

from mqc_cirq.circuits.evolution import probe_key, register_key
from mqc_cirq.circuits.oracles.base import Marker, Oracle
from mqc_cirq.circuits.oracles.registry import choose_oracle
from mqc_cirq.devices.placement import placements
from mqc_cirq.devices.processor import Processor, load_processor
from mqc_cirq.errors import InputError
from mqc_cirq.hardware import tuning
from mqc_cirq.hardware.chain import NativeChain
from mqc_cirq.hardware.experiment import Experiment, Forecast, Manifest, Reading, StepSettings
from mqc_cirq.hardware.forecast import density_seconds, forecast, method_for
from mqc_cirq.schedule.plan import Schedule
from mqc_cirq.schedule.step import Step

MAX_TWO_QUBIT_GATES = 50_000  # dozens of times what outlasts any of these devices' coherence
DEFAULT_MIN_TRANSFER = 0.9
_WIDEST = 14
_MOST_PLACEMENTS_TRIED = 12
_SECONDS_FOR_PLACEMENTS = 2.0


def compile_for_device(
    schedule: Schedule,
    device: str,
    *,
    tune: bool = True,
    min_transfer: float = DEFAULT_MIN_TRANSFER,
    oracle: Oracle | str = "cubes",
    value_bits: int | None = None,
) -> Experiment:
    """The whole chain, symbolic and post-selected, for "willow_pink", "rainbow" or "weber".

    Args:
        tune: Choose τ, c and the slice counts for the device's noise, where the schedule's options
            leave them open. Turn it off for a schedule that was calibrated.
        min_transfer: The least noiseless transfer that tuning may leave a step with.
        oracle: "cubes", "value" or "arithmetic".
        value_bits: The width of the value register, for the last two.
    """
    if not 0 <= min_transfer <= 1:
        raise InputError(f"--min-transfer is a probability; {min_transfer} is not between 0 and 1")
    processor, built = (
        load_processor(device),
        choose_oracle(oracle, value_bits).marker(schedule.sets),
    )
    schedule = replace(schedule, options=replace(schedule.options, attempts=1))
    chain = first_chain(processor, built, schedule.steps)
    placed = chain.placement
    if tune:
        errors = [processor.expected_errors(each, placed.qubits) for each in chain.slices]
        most_slices = MAX_TWO_QUBIT_GATES // 2**schedule.qubits
        schedule = tuning.tune(schedule, errors, min_transfer, most_slices)
        chain = chain.with_steps(schedule.steps)
    require_short(chain.two_qubit_gates, len(placed.qubits), device, "about")
    others = placements(processor, len(placed.others), len(placed.probes))[1:]

    # Coherent errors add up in ways that no count predicts, so simulate a few placements.
    tries = min(_MOST_PLACEMENTS_TRIED, int(_SECONDS_FOR_PLACEMENTS / density_seconds(chain)))
    rivals = (
        NativeChain.build(processor, p, built, schedule.steps) for p in others[: max(tries - 1, 0)]
    )
    scored = ((forecast(processor, p, schedule, True), p) for p in (chain, *rivals))
    measured, chain = max(scored, key=lambda each: each[0][1])

    circuit = chain.unrolled()
    processor.device.validate_circuit(circuit)
    for piece, _ in chain.pieces:
        cirq_google.CIRCUIT_SERIALIZER.serialize(piece)
    manifest = _manifest(processor, chain, schedule, len(circuit), measured)
    return Experiment(circuit, schedule.parameters, manifest)


def first_chain(processor: Processor, marker: Marker, steps: Sequence[Step]) -> NativeChain:
    """`steps` on the most promising qubits. What cannot fit is refused before it is built."""
    probes, width = 1 if processor.can_reset else len(steps), len(marker.qubits)
    if (needed := width - 1 + probes) > len(processor.graph):
        raise InputError(
            f"the problem needs {needed} qubits ({probes} for probes) and {processor.name} has "
            f"{len(processor.graph)}; use fewer points or thresholds"
        )
    # Each reflection visits every parity, and no search makes fewer calls than Grover's.
    fewest_slices = math.ceil(math.pi / 4 / math.sqrt(steps[-1].target.fraction))
    require_short(2 ** (1 + marker.grid.qubits) * fewest_slices, needed, processor.name, "over")
    if width > _WIDEST:
        raise InputError(
            f"the problem needs {needed} qubits with this oracle, and gates across more than "
            f"{_WIDEST} are not routed; use --oracle=cubes or fewer points"
        )
    return NativeChain.build(processor, placements(processor, width - 1, probes)[0], marker, steps)


def require_short(gates: int, qubits: int, device: str, how_near: str) -> None:
    if gates > MAX_TWO_QUBIT_GATES:
        raise InputError(
            f"the problem is too large for {device}: it needs {qubits} qubits and {how_near} "
            f"{gates:.2g} two-qubit gates, and the limit is {MAX_TWO_QUBIT_GATES}; use fewer "
            "points, or count its cost with `mqc resources`"
        )


def _manifest(
    processor: Processor,
    chain: NativeChain,
    schedule: Schedule,
    depth: int,
    measured: tuple[float, float],
) -> Manifest:
    problem, grid = schedule.problem, schedule.problem.grid
    measurements = (op for piece, _ in chain.pieces for op in piece.all_operations())
    qubit_of = {
        cirq.measurement_key_name(op): op.qubits[0]
        for op in filter(cirq.is_measurement, measurements)
    }

    def reading(key: str) -> Reading:
        qubit = qubit_of[key]
        assert isinstance(qubit, cirq.GridQubit)
        p01, p10 = processor.readout_errors(qubit)
        return Reading(key=key, qubit=(qubit.row, qubit.col), p01=p01, p10=p10)

    cells = [grid.cell(index) for index in range(2**grid.qubits)]
    return Manifest(
        device=processor.name,
        problem=problem.name,
        form="reused_probe" if processor.can_reset else "fresh_probes",
        two_qubit_gate=str(processor.gate),
        two_qubit_gates=chain.two_qubit_gates,
        depth=depth,
        qubits=len(chain.placement.qubits),
        ideal_success=schedule.minimizer_probability,
        forecast=Forecast(
            engine=method_for(chain),
            success=forecast(processor, chain, schedule, False)[1],
            measured_success=measured[1],
            heralded=measured[0],
            guessing=float(problem.lowest.mean()),
        ),
        steps=[
            StepSettings(
                threshold=threshold,
                omega=step.omega,
                alpha=step.alpha,
                coupling=step.coupling,
                slice_time=step.tau,
                slices=step.slices,
            )
            for step, threshold in zip(schedule.steps, schedule.sets.thresholds, strict=True)
        ],
        probes=[reading(probe_key(step)) for step in schedule.steps],
        register_qubits=[reading(register_key(k)) for k in range(grid.qubits)],
        variables=list(grid.names),
        points=[None if cell is None else list(grid.point(cell)) for cell in cells],
        values=[v if v < math.inf else None for v in grid.embed(problem.values, math.inf).tolist()],
        minimizers=grid.embed(problem.lowest, 0).nonzero()[0].tolist(),
    )
