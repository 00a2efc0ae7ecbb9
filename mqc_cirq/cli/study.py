"""`mqc study`."""

import contextlib
import sys
from pathlib import Path
from typing import Any

import click

import mqc_cirq
from mqc_cirq.cli.options import call, json_option, show
from mqc_cirq.errors import InputError
from mqc_cirq.files.output import write_text


@click.group("study")
def command() -> None:
    """Run, export and report resumable noise studies."""


@command.command()
@click.argument("file")
@click.option("--db", metavar="FILE", help="The SQLite store, made if it is not there.")
@click.option("--workers", type=int, help="Local processes. Default: one for each core.")
@click.option("--scheduler", metavar="ADDRESS", help="Run on this Dask cluster.")
@click.option("--dry-run", is_flag=True, help="List the points and estimate the time.")
@json_option
def run(file: str, db: str | None, dry_run: bool, as_json: bool, **settings: Any) -> None:
    """Run whatever the store lacks of the study FILE."""
    if not (db or dry_run):
        raise InputError("the results need a store; add --db FILE")
    if dry_run:
        with contextlib.redirect_stdout(sys.stderr):  # resizing a grid calls a user's function
            preview = mqc_cirq.preview_study(file, db)
        show(preview, as_json)
    else:
        show(call(mqc_cirq.run_study, file, db, **settings), as_json)


@command.command()
@click.argument("db")
@click.option("--out", metavar="FILE", help="Write the CSV here. Default: stdout.")
@json_option
def export(db: str, out: str | None, as_json: bool) -> None:
    """Print the store DB as CSV, a row for each point."""
    results = mqc_cirq.export_study(db)
    if out:
        if Path(out).exists() and Path(out).samefile(db):
            raise InputError("--out names the store itself; name another file")
        write_text(out, results.to_csv())
    if as_json:
        show(results, as_json)
    elif not out:
        # Users' names are data here, so they are escaped and never spelt out.
        encoding = sys.stdout.encoding or "utf-8"
        click.echo(results.to_csv().encode(encoding, "backslashreplace").decode(encoding), nl=False)
    if results.pending:
        click.echo(f"mqc: {results.pending} point(s) have no result yet", err=True)


@command.command()
@click.argument("db")
@click.option("--out", required=True, metavar="DIR", help="The folder for the report.")
@click.option(
    "--level",
    "levels",
    type=float,
    multiple=True,
    help="Read the noise budget at this probability.",
)
@json_option
def report(db: str, out: str, levels: tuple[float, ...], as_json: bool) -> None:
    """Write an HTML page of the store DB, with figures and tables."""
    show(mqc_cirq.report_study(db, out, levels=levels), as_json)
