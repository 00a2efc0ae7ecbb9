"""`mqc noise`."""

import click

import mqc_cirq
from mqc_cirq.cli import options


@click.command("noise")
@click.argument("name", required=False)
@options.json_option
def command(name: str | None, as_json: bool) -> None:
    """List the noise models and presets, or explain one."""
    options.show(mqc_cirq.noise_catalogue(name), as_json)
