"""The wall time of one study with the real command, on one worker and on two."""

import subprocess
import sys
import tempfile
import time
from pathlib import Path

STUDY = """
seed = 1
steps = [2, 3]
trajectories = 12000
problem = {name = "price", points = 32}
noise = {model = "depolarizing", p = [1e-3, 3e-3, 1e-2]}
"""
COMMAND = [sys.executable, "-c", "from mqc_cirq.cli import main; main()", "study"]

with tempfile.TemporaryDirectory() as folder:
    study, seconds, tables = Path(folder, "study.toml"), [], set()
    study.write_text(STUDY)
    for workers in ("1", "2"):
        db, began = f"{folder}/{workers}.sqlite", time.perf_counter()
        subprocess.run([*COMMAND, "run", str(study), "--db", db, "--workers", workers], check=True)
        seconds.append(time.perf_counter() - began)
        tables.add(subprocess.check_output([*COMMAND, "export", db]))
if len(tables) != 1:
    sys.exit("the two runs gave different numbers")
print(f"{seconds[0]:.1f} s and {seconds[1]:.1f} s: {seconds[0] / seconds[1]:.2f} times as fast")
