"""`mqc noise`."""

import click

from mqc_cirq.cli.options import json_option, show


@click.command("noise")
@click.argument("name", required=False)
@json_option
def command(name: str | None, as_json: bool) -> None:
    """List the noise models and presets, or explain one."""
    from mqc_cirq.noise.catalogue import noise_catalogue

    show(noise_catalogue(name), as_json)
