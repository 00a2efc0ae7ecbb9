import json
import subprocess
import sys

import numba
import numpy as np
import pytest
from numba.core.dispatcher import Dispatcher
from support import SMALL, small_schedule, write_study

from mqc_cirq import solve
from mqc_cirq.engines.faults import kernels as fault_kernels
from mqc_cirq.engines.fused import kernels
from mqc_cirq.engines.registry import make_simulator

SCRIPT = """
import json, sys
from mqc_cirq.cli import main
for arguments in json.loads(sys.argv[1]):
    try:
        main(arguments)
    except SystemExit as stop:
        assert stop.code == 0, arguments
slow = {"cirq", "qsimcirq", "sympy", "scipy.linalg", "matplotlib", "numba"}
print(sorted(slow & set(sys.modules)))
"""


def is_plain(kind):
    if isinstance(kind, numba.types.BaseTuple):
        return not isinstance(kind, numba.types.BaseNamedTuple) and all(map(is_plain, kind))
    return isinstance(kind, numba.types.Array | numba.types.Number)


def test_each_cached_kernel_is_compiled_once_and_names_no_class():
    schedule, noise = small_schedule(), "amplitude_damping:p=0.02+readout:p=0.01"
    solve(schedule, engine="fused", noise=f"{noise}+random_detuning:sigma=0.01", seed=1)
    simulator = make_simulator("fused", schedule.sets, noise)
    simulator.chain(schedule.steps, 2, 20, np.random.default_rng(0))
    simulator.decay(schedule.step(1), 20, np.random.default_rng(0))
    logical = "depolarizing:p=0.01,placement=logical"
    solve(schedule, engine="fused", noise=logical, oracle="formula", seed=1, max_passes=2)
    cached = [*vars(kernels).values(), *vars(fault_kernels).values()]
    cached = [each for each in cached if isinstance(each, Dispatcher)]
    cached = [each for each in cached if each.stats.cache_path]
    assert len(cached) == 9
    for kernel in cached:
        [signature] = kernel.signatures
        assert all(map(is_plain, signature))


@pytest.mark.parametrize(("engine", "loaded"), [("shells", []), ("fused", ["numba"])])
def test_commands_on_the_light_engines_do_not_import_cirq(engine, loaded, tmp_path):
    noise = 'model = "depolarizing"\non = "probe"\np = 0.01'
    study = write_study(tmp_path, f'engine = "{engine}"\nsteps = 1\nchain = true', noise)
    options = [*SMALL, "--engine", engine, "--noise", "depolarizing:p=0.01,on=probe"]
    commands = [
        ["decay", "--step", "2", *options],
        ["solve", "--seed", "1", *options],
        ["study", "run", str(study), "--db", str(tmp_path / "db"), "--workers", "1"],
    ]
    command = [sys.executable, "-c", SCRIPT, json.dumps(commands)]
    done = subprocess.run(command, capture_output=True, text=True)
    assert done.stdout.splitlines()[-1] == str(loaded), done.stderr
