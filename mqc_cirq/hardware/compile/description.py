"""The manifest of a compiled chain, with its forecast and advice."""

import math

import cirq

from mqc_cirq.circuits.evolution import probe_key, register_key
from mqc_cirq.circuits.multiplexed import can_multiplex, is_lone
from mqc_cirq.devices.moments import resolved
from mqc_cirq.hardware.compile import shortening
from mqc_cirq.hardware.compile.chain import NativeChain
from mqc_cirq.hardware.compile.forecast import forecast
from mqc_cirq.hardware.manifest import (
    FORMAT_VERSION,
    Forecast,
    Form,
    Manifest,
    Measurement,
    StepSettings,
)
from mqc_cirq.provenance import VERSION
from mqc_cirq.schedule.plan import Schedule
from mqc_cirq.schedule.pulses.optimal_control import MAX_FALSE_DECAY
from mqc_cirq.schedule.settings import Settings, settings_of
from mqc_cirq.shells.noiseless import false_decays


def describe(
    chain: NativeChain,
    circuit: cirq.Circuit,
    schedule: Schedule,
    form: Form,
    oracle: str,
    decouple: bool,
) -> Manifest:
    """The manifest of `circuit`, which is `chain` as it will run."""
    processor, problem, grid = chain.processor, schedule.problem, schedule.problem.grid

    def reading(key: str, qubit: cirq.Qid) -> Measurement:
        assert isinstance(qubit, cirq.GridQubit)
        p01, p10 = processor.readout_errors(qubit)
        return Measurement(key=key, qubit=(qubit.row, qubit.col), p01=p01, p10=p10)

    numeric = resolved(circuit, schedule.resolver())
    as_read = forecast(processor, numeric, schedule)
    cells = map(grid.cell, range(2**grid.qubits))
    values = grid.embed(problem.values, math.inf).tolist()
    return Manifest(
        version=FORMAT_VERSION,
        device=processor.name,
        problem=problem.name,
        form=form,
        two_qubit_gate=str(processor.gate),
        two_qubit_gates=chain.two_qubit_gates,
        depth=len(circuit),
        qubits=len(chain.placement.qubits),
        ideal_success=schedule.minimizer_probability,
        forecast=Forecast(
            engine=as_read.engine,
            success=forecast(processor, numeric, schedule, readout=False).success,
            measured_success=as_read.success,
            heralded=as_read.heralded,
            guessing=float(problem.lowest.mean()),
        ),
        steps=_steps(schedule),
        probes=list(map(reading, map(probe_key, schedule.steps), chain.probes)),
        register_qubits=[reading(register_key(k), q) for k, q in enumerate(chain.register)],
        variables=list(grid.names),
        points=[None if cell is None else list(grid.point(cell)) for cell in cells],
        values=[problem.signed(value) if value < math.inf else None for value in values],
        minimizers=grid.embed(problem.lowest, 0).nonzero()[0].tolist(),
        package_version=VERSION,
        device_noise="shipped" if processor.shipped else "own",
        duration_ns=processor.circuit_duration(circuit),
        pulse=schedule.options.pulse,
        oracle=oracle,
        free=list(chain.free),
        multiplexed=chain.multiplexed,
        decouple=decouple,
        maximize=problem.maximize,
        reading=schedule.reading.to_dict(),
        reading_lines=list(schedule.reading.lines),
        advice=_advice(chain, schedule),
        snapshot_id=processor.snapshot_id,
        metrics=processor.metrics,
        caveats=processor.caveats,
    )


def _steps(schedule: Schedule) -> list[StepSettings]:
    steps = zip(schedule.steps, schedule.sets.thresholds, false_decays(schedule.steps), strict=True)
    return [
        StepSettings(
            **settings_of(step),
            threshold=schedule.problem.signed(threshold),
            false_decay=false_decay,
            pulse=[Settings(**settings_of(segment)) for segment in step.segments],
        )
        for step, threshold, false_decay in steps
    ]


def _way_to_multiplex(schedule: Schedule) -> str:
    options = schedule.options
    fixed = {"--slice-time": options.slice_time, "--omega": options.omega}
    if given := [flag for flag, value in fixed.items() if value is not None]:
        return f"drop {' and '.join(given)}"
    if not can_multiplex(shortening.for_multiplexing(schedule).steps[0]) and options.coupling:
        return "lower --coupling, or drop it"
    if shortening.is_as_planned(schedule):
        return "drop --no-tune"
    return (
        "compile the plan without its calibration, and then calibrate the compiled folder with "
        "`mqc calibrate --experiment`"
    )


def _advice(chain: NativeChain, schedule: Schedule) -> list[str]:
    """What would shorten the circuit, or strengthen its heralds."""
    advice, bound = [], not {"tau", "alpha"} & {*chain.free}
    if not is_lone(schedule.steps[0]):
        last = schedule.problem.signed(schedule.sets.thresholds[-1])
        advice.append(
            f"only a lone step can be multiplexed, and `--thresholds {last} --free omega,coupling`"
            f"{', with no --ratio,' * bool(schedule.options.ratio)} would take a fraction of the "
            "gates"
        )
    elif not chain.multiplexed and bound:
        advice.append(
            "the multiplexed form needs τ = π and α = 1, and this step has others; for half the "
            f"gates or fewer, {_way_to_multiplex(schedule)}"
        )
    elif not bound and can_multiplex(shortening.for_multiplexing(schedule).steps[0]):
        advice.append(
            "`--free omega,coupling` binds τ and α, which allows the multiplexed form with half "
            "the gates or fewer"
        )
    if schedule.options.pulse != "flat":
        return advice
    if (false_decay := max(false_decays(schedule.steps))) > 2 * MAX_FALSE_DECAY:
        advice.append(
            f"a step would decay with probability {false_decay:.2g} even if nothing were marked; "
            f"`--pulse shaped` keeps that under {MAX_FALSE_DECAY}"
        )
    elif schedule.slices > 3 * len(schedule.steps):
        advice.append("`--pulse shaped` usually takes fewer slices")
    return advice
