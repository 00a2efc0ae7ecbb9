"""Compiling a schedule for a processor: place, lower, shorten, forecast and validate."""

from collections.abc import Iterable
from dataclasses import replace
from typing import get_args

import cirq
import cirq_google

from mqc_cirq.circuits.multiplexed import can_multiplex
from mqc_cirq.circuits.oracles.base import Oracle
from mqc_cirq.circuits.oracles.registry import choose_oracle
from mqc_cirq.devices.choice import CalibrationLike, DeviceLike, choose_processor
from mqc_cirq.devices.placement import ChosenQubits, chosen_placement
from mqc_cirq.devices.processor import Processor
from mqc_cirq.errors import InputError, require_type, unknown_name
from mqc_cirq.hardware.compile import shortening
from mqc_cirq.hardware.compile.chain import NativeChain
from mqc_cirq.hardware.compile.description import describe
from mqc_cirq.hardware.compile.placing import (
    best_placed,
    candidates,
    require_fit,
    require_short,
    slice_errors,
)
from mqc_cirq.hardware.experiment import Experiment
from mqc_cirq.hardware.manifest import Form
from mqc_cirq.hardware.run.mitigation import decoupled
from mqc_cirq.schedule.plan import Schedule, replanned, require_schedule
from mqc_cirq.shells.step import SYMBOLS


def compile_for_device(
    schedule: Schedule,
    device: DeviceLike,
    *,
    tune: bool | None = None,
    min_transfer: float | None = None,
    oracle: Oracle | str = "cubes",
    value_bits: int | None = None,
    free: Iterable[str] | str = SYMBOLS,
    form: Form | None = None,
    qubits: ChosenQubits | None = None,
    device_noise: CalibrationLike | None = None,
    decouple: bool = False,
) -> Experiment:
    """The whole chain, symbolic and post-selected, in the gates of a Google processor.

    Args:
        schedule: From `plan`, or from a calibration's `apply`.
        device: "willow_pink", "rainbow" or "weber", a `cirq_google.GridDevice`, a
            `ProcessorConfig`, or an engine's processor, whose current config is then read.
        tune: Shorten the steps for the device's noise, where the schedule's options leave that
            open. By default they are, unless they were calibrated or changed after `plan`.
        min_transfer: The least noiseless transfer that a shortened step may have. By default 0.9.
        oracle: "cubes", "formula", "value" or "arithmetic", or an `Oracle`.
        value_bits: The width of the value register, for an oracle that has one.
        free: Which of "omega", "alpha", "coupling" and "tau" stay symbols. With τ and α bound, a
            lone step takes the multiplexed form, which has far fewer gates.
        form: "reused_probe", or "fresh_probes", which measures only at the end. By default the
            first, on a device that can reset.
        qubits: The probe or probes, the register from its top bit, and then any work qubits, as
            `GridQubit`s or as in "4_5,4_6,5_5". By default they are chosen from the calibration.
        device_noise: A `cirq_google.Calibration`, `GoogleNoiseProperties`, or a file with the Cirq
            JSON of one, in place of the device's own calibration.
        decouple: Add dynamical decoupling to idle qubits.

    Returns:
        The circuit, its symbols' values and its forecast.

    Raises:
        InputError: If an option cannot be met, or the problem is too large for the device.

    Examples:
        >>> problem = mqc.Problem.from_expression("x - 2*y", ["x=0:1", "y=0:1"])
        >>> schedule = mqc.plan(problem, pulse="shaped")
        >>> job = mqc.compile_for_device(schedule, "willow_pink", free="omega,coupling")
        >>> job.manifest.two_qubit_gates, sorted(job.parameters)
        (12, ['coupling_1', 'omega_1'])
    """
    require_schedule(schedule)
    require_type("--decouple", decouple, bool, "give True or False")
    floor, symbols = shortening.transfer_floor(schedule, min_transfer), _symbols(free)
    processor, marking = choose_processor(device, device_noise), choose_oracle(oracle, value_bits)
    form, marker = _form(processor, form, len(schedule.steps)), marking.marker(schedule.sets)
    probes = 1 if form == "reused_probe" else len(schedule.steps)
    require_fit(processor, marker, schedule.steps, probes)

    tune = shortening.is_as_planned(schedule) if tune is None else tune
    schedule = replace(schedule, options=replace(schedule.options, attempts=1))
    may_multiplex = not {"tau", "alpha"} & {*symbols}
    if may_multiplex and tune:
        schedule = replanned(schedule, shortening.for_multiplexing)
    multiplexed = may_multiplex and can_multiplex(schedule.steps[0])
    if qubits is None:
        chains = candidates(processor, marker, schedule.steps, probes, multiplexed)
    else:
        placement = chosen_placement(processor, qubits, probes, marker.width - 1)
        chains = [NativeChain(processor, placement, marker, schedule.steps, (), multiplexed)]
    if tune:
        errors = slice_errors(chains[0])
        schedule = replanned(
            schedule, lambda own: shortening.shorten(own, errors, floor, multiplexed)
        )

    chain, width = replace(chains[0], steps=schedule.steps), len(chains[0].placement.qubits)
    require_short(schedule.slices * 2**marker.grid.qubits, width, processor.name, "over")
    require_short(chain.two_qubit_gates, width, processor.name, "about")
    chain = replace(best_placed(chains, schedule) if qubits is None else chain, free=symbols)
    circuit = decoupled(chain.unrolled()) if decouple else chain.unrolled()
    distinct = cirq.Circuit.from_moments(*{id(moment): moment for moment in circuit}.values())
    processor.device.validate_circuit(distinct)
    cirq_google.CIRCUIT_SERIALIZER.serialize(distinct)

    manifest = describe(chain, circuit, schedule, form, marking.name, decouple)
    if min_transfer is not None and not (tune and shortening.can_shorten(schedule.options)):
        manifest.advice.append("--min-transfer had no effect, since these steps were not shortened")
    return Experiment(circuit, manifest.parameters, manifest, processor)


def _symbols(free: Iterable[str] | str) -> tuple[str, ...]:
    if isinstance(free, str):
        free = [] if free == "none" else [name.strip() for name in free.split(",")]
    require_type("--free", free, Iterable, "name some of " + ", ".join(SYMBOLS))
    names = list(free)
    for name in names:
        if name not in SYMBOLS:
            raise unknown_name("symbol for --free", name, [*SYMBOLS, "none"])
    return tuple(name for name in SYMBOLS if name in names)


def _form(processor: Processor, form: Form | None, steps: int) -> Form:
    if form is None:
        return "reused_probe" if processor.can_reset else "fresh_probes"
    if form not in get_args(Form):
        raise unknown_name("form", form, get_args(Form))
    if form == "reused_probe" and steps > 1 and not processor.can_reset:
        raise InputError(f"{processor.name} cannot reset a probe; use --form=fresh_probes")
    return form
