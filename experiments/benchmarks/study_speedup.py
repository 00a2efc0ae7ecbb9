"""The wall time of one study with the real command, on one worker and on two."""

import subprocess
import sys
import tempfile
import time
from pathlib import Path

import click

import mqc_cirq as mqc

STUDY = """
seed = 1
steps = [2, 3]
trajectories = 12000
problem = {name = "price", points = 32}
noise = {model = "depolarizing", p = [1e-3, 3e-3, 1e-2]}
"""
COMMAND = [sys.executable, "-c", "from mqc_cirq.cli import main; main()", "study"]


@click.command(help=__doc__)
@click.option("--tiny", is_flag=True, help="Run at a size that takes seconds.")
def main(tiny: bool) -> None:
    with tempfile.TemporaryDirectory() as folder:
        study, seconds, tables = Path(folder, "study.toml"), [], set()
        study.write_text(f'engine = "{"twirled" if tiny else "qsim"}"{STUDY}')
        for workers in ("1", "2"):
            db, began = f"{folder}/{workers}.sqlite", time.perf_counter()
            subprocess.run([*COMMAND, "run", study, "--db", db, "--workers", workers], check=True)
            seconds.append(time.perf_counter() - began)
            tables.add(mqc.export_study(db).to_csv())
    if len(tables) != 1:
        sys.exit("the two runs gave different numbers")
    one, two = seconds
    print(f"{one:.1f} s and {two:.1f} s: {one / two:.2f} times as fast")


if __name__ == "__main__":
    main()
