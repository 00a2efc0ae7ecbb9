from types import SimpleNamespace

import pytest

from mqc_cirq import InputError, Problem
from mqc_cirq.limits import available_cores


def test_a_containers_memory_limit_refuses_a_grid_that_the_machine_could_hold(monkeypatch):
    monkeypatch.setattr("proclimits.get_memory_budget", lambda: SimpleNamespace(available=2**20))
    with pytest.raises(InputError, match=r"0\.000977 GiB is free"):
        Problem.from_expression("x", ["x=0:1:100000"])


@pytest.mark.parametrize(("quota", "cores"), [(None, 8), (0.5, 1), (2.5, 3), (64, 8)])
def test_a_cpu_quota_caps_the_cores(monkeypatch, quota, cores):
    monkeypatch.delenv("OMP_NUM_THREADS")
    monkeypatch.setattr("os.sched_getaffinity", lambda process: range(8), raising=False)
    monkeypatch.setattr("proclimits.get_cpu_limit", lambda: quota)
    assert available_cores() == cores
