"""Public functions give the same numbers when several threads call them at once."""

import os
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from types import SimpleNamespace

import pytest
import qsimcirq
from support import small_schedule, write_study
from threadpoolctl import threadpool_info, threadpool_limits

import mqc_cirq as mqc
from mqc_cirq.engines.qsim import crowding
from mqc_cirq.engines.registry import ENGINES, choose_engine
from mqc_cirq.limits import available_cores, one_thread
from mqc_cirq.studies.batches import Batch, Simulation, run_batch
from mqc_cirq.studies.identity import PackedSets

THREADS = 4


@pytest.fixture(autouse=True)
def _switch_often():
    before = sys.getswitchinterval()
    sys.setswitchinterval(1e-4)
    yield
    sys.setswitchinterval(before)


def assert_same_in_threads(function, cases=range(THREADS)):
    with ThreadPoolExecutor(THREADS) as pool:
        together = list(pool.map(function, cases))
    assert together == list(map(function, cases))


def noise_for(engine):
    return "amplitude_damping:p=0.01" + ",on=probe" * (engine == "shells")


@pytest.mark.parametrize("attempts", [None, 3])
@pytest.mark.parametrize("engine", list(ENGINES))
def test_a_worker_with_several_threads_gives_the_batches_of_one(engine, attempts):
    schedule, noise = small_schedule(), mqc.Noise.of(noise_for(engine))
    sets, method = PackedSets(schedule.sets).payload, choose_engine(engine)
    job = Simulation("a1", 1, sets, schedule.steps, attempts, noise, method, mqc.CubeOracle())
    count = 200 if engine == "fused" else 6
    assert_same_in_threads(lambda k: run_batch(Batch(job, k, count)).to_dict(), range(8))


@pytest.mark.parametrize("engine", list(ENGINES))
def test_threads_may_share_a_schedule(engine):
    schedule, noise = small_schedule(), noise_for(engine)

    def work(seed):
        options = {"noise": noise, "engine": engine, "seed": seed}
        curve = mqc.decay(schedule, 2, trajectories=10, **options)
        return curve.to_dict(), mqc.solve(schedule, **options).to_dict()

    assert_same_in_threads(work)


def test_threads_may_share_a_survey_a_file_and_the_plotter(tmp_path):
    problem = mqc.Problem.from_expression("x*sin(y)", ["x=0:99", "y=0:99"])

    def work(k):
        schedule = mqc.plan(problem, sets="sampled", walkers=200, seed=1, ratio=4 + k)
        found = mqc.sensitivity(schedule, "depolarizing:p=1e-6")
        found.save(tmp_path / "shared.json")
        return schedule.to_dict(), found.loss, found.plot()._repr_png_()

    assert_same_in_threads(work, range(3))
    assert mqc.load(tmp_path / "shared.json").loss > 0


def test_studies_in_threads_leave_the_process_as_it_was(tmp_path, monkeypatch):
    monkeypatch.setenv("OMP_NUM_THREADS", "2")
    path = write_study(tmp_path, 'engine = "fused"\nchain = true\ntrajectories = 100')
    stores = iter(range(99))

    def work(_):
        mqc.run_study(path, db := tmp_path / f"{next(stores)}.sqlite", workers=1)
        return mqc.export_study(db).to_csv()

    with threadpool_limits(2):
        before = threadpool_info(), sys.stdout
        assert_same_in_threads(work)
        assert ([x for x in threadpool_info() if x in before[0]], sys.stdout) == before
    with one_thread(), ThreadPoolExecutor(1) as other:
        assert (available_cores(), other.submit(available_cores).result()) == (1, 2)


FIRST_USE = """
import mqc_cirq as mqc
from concurrent.futures import ThreadPoolExecutor

def work(engine):
    schedule = mqc.plan(mqc.Problem.from_expression("x", ["x=0:7"]), pulse="shaped")
    return mqc.solve(schedule, noise="bit_flip:p=1e-3,on=probe", engine=engine, seed=1).minimum

print(*ThreadPoolExecutor(5).map(work, ["qsim", "density", "fused", "shells", "twirled"]))
"""


def test_threads_may_be_the_first_to_import():
    assert subprocess.check_output([sys.executable, "-c", FIRST_USE]).split() == [b"0.0"] * 5


@pytest.mark.parametrize(
    ("own", "policy"), [({}, "PASSIVE"), ({"OMP_WAIT_POLICY": "active"}, "ACTIVE")]
)
@pytest.mark.skipif(sys.platform != "linux", reason="it reads the report of GNU's OpenMP")
def test_qsims_threads_sleep_unless_the_user_says_otherwise(own, policy):
    program = "import os, mqc_cirq; mqc_cirq.QsimEngine; print(os.getenv('OMP_WAIT_POLICY'))"
    settings = {name: x for name, x in os.environ.items() if "OMP_" not in name}
    settings |= own | {"OMP_DISPLAY_ENV": "verbose"}
    run = subprocess.run(
        [sys.executable, "-c", program], env=settings, capture_output=True, text=True, check=True
    )
    assert f"OMP_WAIT_POLICY = '{policy}'" in run.stderr
    assert ("GOMP_SPINCOUNT = '3000'" in run.stderr) == (not own)
    assert run.stdout.strip() == str(own.get("OMP_WAIT_POLICY"))


@pytest.mark.parametrize(("share", "threaded"), [(1, 100), (0.5, 5)])
def test_qsim_gives_up_its_threads_while_it_is_crowded_out(monkeypatch, share, threaded):
    clock = SimpleNamespace(
        now=0, monotonic=lambda: clock.now, thread_time=lambda: share * clock.now
    )
    monkeypatch.setattr(crowding, "time", clock)
    watch, used = crowding.Crowding(8), []
    for _ in range(100):
        with watch.threads() as threads:
            used.append(threads)
            clock.now += 1
    assert (used.count(8), used.count(1)) == (threaded, 100 - threaded)


def test_qsims_threads_change_no_number():
    schedule = mqc.plan(mqc.Problem.from_expression("sin(x)", ["x=0:16383"]), slices=3)
    one, two = (
        mqc.decay(
            schedule,
            2,
            "bit_flip:p=0.01",
            engine=qsimcirq.QSimOptions(3, n),
            trajectories=3,
            seed=1,
        )
        for n in (1, 2)
    )
    assert one.to_dict() == two.to_dict()
