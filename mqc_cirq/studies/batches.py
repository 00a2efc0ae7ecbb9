"""The unit of work: some trajectories of one point, with a seed of their own."""

import itertools
import pickle
import threading
import zlib
from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import lru_cache

import numpy as np

from mqc_cirq.circuits.oracles.base import Oracle
from mqc_cirq.engines.base import Engine, Simulator
from mqc_cirq.engines.registry import make_simulator
from mqc_cirq.engines.tally import Tally
from mqc_cirq.errors import InputError
from mqc_cirq.limits import one_thread
from mqc_cirq.noise.noise import Noise
from mqc_cirq.provenance import VERSION
from mqc_cirq.sets.nested import NestedSets
from mqc_cirq.shells.step import Step

_FIRST_BATCH = 50
_BATCHES_PER_DOUBLING = 4
_WORK_IN_A_BATCH = 1.0
_LAST = threading.local()


@dataclass(frozen=True)
class Simulation:
    """All that a worker needs. `attempts` is None for one attempt at a single step."""

    id: str
    seed: int
    sets: bytes = field(repr=False, compare=False)
    steps: tuple[Step, ...]
    attempts: int | None
    noise: Noise
    engine: Engine
    oracle: Oracle
    release: str = VERSION


@dataclass(frozen=True)
class Batch:
    job: Simulation
    number: int
    trajectories: int


def largest_batch(work_each: float) -> int:
    """From a simulator's `work`, and never from a time, so that every machine cuts alike."""
    return min(max(int(_WORK_IN_A_BATCH / work_each), 4), 100_000)


def batch_sizes(largest: int, trajectories: int) -> Iterator[int]:
    """Batches grow, so that few trajectories still spread over workers, and many make few rows.

    Only the last depends on `trajectories`. A top-up replaces it, and so matches a fresh run.
    """
    for number in itertools.count():
        if trajectories <= 0:
            return
        size = min(_FIRST_BATCH << min(number // _BATCHES_PER_DOUBLING, 20), largest)
        yield min(size, trajectories)
        trajectories -= size


@lru_cache(maxsize=2)
def _unpacked(payload: bytes) -> NestedSets:
    return pickle.loads(zlib.decompress(payload))


def _simulator(job: Simulation) -> Simulator:
    """A simulator has buffers that it writes to, so each thread of a worker keeps its own."""
    if getattr(_LAST, "job", None) != job:
        vars(_LAST).clear()  # so that two are never in memory at once
        _LAST.simulator = make_simulator(job.engine, _unpacked(job.sets), job.noise, job.oracle)
        _LAST.job = job
    return _LAST.simulator


def run_batch(batch: Batch) -> Tally:
    job = batch.job
    if job.release != VERSION:
        raise InputError(
            f"a worker has mqc-cirq {VERSION}, not {job.release}; install one release everywhere"
        )
    rng = np.random.default_rng([job.seed, int(job.id, 16), batch.number])
    with one_thread():
        simulator = _simulator(job)
        if job.attempts is None:
            return simulator.decay(job.steps[0], batch.trajectories, rng)
        return simulator.chain(job.steps, job.attempts, batch.trajectories, rng)
