"""`mqc circuit`."""

import json

import click

from mqc_cirq.cli.options import (
    calibrated,
    calibration_option,
    json_option,
    oracle_options,
    with_schedule,
)
from mqc_cirq.files.output import write_text
from mqc_cirq.results.display import Table
from mqc_cirq.schedule.plan import Schedule


@click.command("circuit")
@with_schedule
@click.option("--step", type=int, required=True, help="Counted from 1.")
@click.option("--out", required=True, metavar="FILE", help="Where to write Cirq JSON.")
@calibration_option
@oracle_options
@json_option
def command(
    schedule: Schedule,
    step: int,
    out: str,
    calibration: str | None,
    oracle: str,
    value_bits: int | None,
    as_json: bool,
) -> None:
    """Export one attempt's symbolic circuit."""
    schedule = calibrated(schedule, calibration)
    parameters = schedule.step(step).parameters
    import cirq

    from mqc_cirq.circuits.evolution import attempt_circuit

    circuit = attempt_circuit(schedule, step, oracle=oracle, value_bits=value_bits)
    write_text(out, cirq.to_json(circuit, indent=None))
    reading = schedule.problem.reading
    if as_json:
        click.echo(
            json.dumps({"parameters": parameters, "file": out, "reading": reading.to_dict()})
        )
    else:
        rows = [(name, repr(value)) for name, value in parameters.items()]
        table = Table(["symbol", "value"], rows).render("simple")
        click.echo("\n\n".join([f"Wrote {out}", *reading.lines, table]))
