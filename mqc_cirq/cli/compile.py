"""`mqc compile`."""

import warnings
from pathlib import Path
from typing import Any

import click

import mqc_cirq
from mqc_cirq.cli import options
from mqc_cirq.schedule.plan import Schedule


@click.command("compile")
@options.with_schedule
@click.option(
    "--device", required=True, help="willow_pink, rainbow, weber, or a GridDevice's .json file."
)
@click.option(
    "--device-noise", metavar="FILE", help="Cirq JSON of a Calibration or of GoogleNoiseProperties."
)
@click.option(
    "--qubits", metavar="4_5,4_6,...", help="The probe, then the register from its top bit."
)
@click.option("--form", help="reused_probe, or fresh_probes to measure only at the end.")
@click.option(
    "--free", metavar="SYMBOLS", help="Those of omega,alpha,coupling,tau to keep. Default: all."
)
@click.option("--decouple", is_flag=True, help="Add dynamical decoupling.")
@click.option("--out", required=True, metavar="DIR", help="The folder for the experiment.")
@click.option("--no-tune", is_flag=True, help="Keep the steps of `mqc plan`, unshortened.")
@click.option("--min-transfer", type=float, help="Each step's noiseless floor. Default: 0.9.")
@options.calibration_option
@options.oracle_options
@options.json_option
def command(
    schedule: Schedule,
    out: str,
    no_tune: bool,
    calibration: str | None,
    as_json: bool,
    **settings: Any,
) -> None:
    """Compile the chain for a Google processor, and forecast it."""
    from mqc_cirq.calibration.experiment import with_site_checked
    from mqc_cirq.results.plotting import save_figure

    found = None if calibration is None else mqc_cirq.load_calibration(calibration)
    of_steps = found if found and not found.stored.experiment else None
    schedule, tune = of_steps.apply(schedule) if of_steps else schedule, not (no_tune or of_steps)
    with warnings.catch_warnings(action="ignore", category=UserWarning):  # they are shown below
        experiment = mqc_cirq.compile_for_device(schedule, tune=tune, **options.given(settings))
        if found:
            experiment = (
                with_site_checked(experiment, found.stored) if of_steps else found.apply(experiment)
            )
    experiment.save(out)
    save_figure(experiment.plot(), Path(out, "qubits.png"))
    options.show(experiment, as_json)
