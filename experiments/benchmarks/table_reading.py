"""Processor time and peak memory to read a table of a million rows, in several spellings."""

import subprocess
import sys
import tempfile
from pathlib import Path

import click
import numpy as np

READ = """
import resource, sys
from mqc_cirq import Problem
Problem.from_table(sys.argv[1], missing="outside")
used = resource.getrusage(resource.RUSAGE_SELF)
peak = next(line for line in open("/proc/self/status") if line.startswith("VmHWM")).split()[1]
print(f"{used.ru_utime + used.ru_stime:5.1f} s {int(peak) / 1000:5.0f} MB")
"""
SPELLINGS = {
    "commas": "{x!r},{y!r},{f!r}",
    "spaces, as numpy.savetxt": "{x:.18e} {y:.18e} {f:.18e}",
    "decimal commas": "{x:.4f};{y:.4f};{f!r}",
    "quoted, with an index": '"{k}","{x:.4f}","{y:.4f}","{f!r}"',
}


@click.command(help=__doc__)
@click.option("--tiny", is_flag=True, help="Run at a size that takes seconds.")
def main(tiny: bool) -> None:
    side = 10 if tiny else 1000
    axis = np.linspace(-2, 2, side).tolist()
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "table.csv")
        for name, row in list(SPELLINGS.items())[-1 if tiny else 0 :]:
            with path.open("w") as file:
                for k in range(side**2):
                    x, y = axis[k // side], axis[k % side]
                    line = row.format(k=k, x=x, y=y, f=(x - 0.3) ** 2 + y**4)
                    print(line.replace(".", ",") if ";" in row else line, file=file)
            print(f"{name:26}{path.stat().st_size / 1e6:4.0f} MB file:", end=" ", flush=True)
            subprocess.run([sys.executable, "-c", READ, path], check=True, cwd=folder)


if __name__ == "__main__":
    main()
