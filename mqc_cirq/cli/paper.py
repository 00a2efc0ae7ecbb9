"""`mqc paper`."""

import click

from mqc_cirq.cli.options import json_option, progress_bar, seed_option, show


@click.command("paper")
@click.option("--out", required=True, metavar="DIR", help="The folder for the report.")
@click.option("--seeds", default=50, show_default=True, help="Runs of each classical optimiser.")
@seed_option
@json_option
def command(out: str, seeds: int, seed: int | None, as_json: bool) -> None:
    """Check the paper's figures, tables and claims, in one HTML report."""
    from mqc_cirq.paper.report import reproduce_paper

    with progress_bar() as progress:
        result = reproduce_paper(out, seeds=seeds, seed=seed or 0, progress=progress)
    show(result, as_json)
