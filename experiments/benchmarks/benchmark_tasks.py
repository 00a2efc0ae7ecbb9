"""One measurement for benchmark.py, which runs each in a new process.

python benchmark_tasks.py TASK ARGUMENTS_AS_JSON
"""

import json
import math
import resource
import sys
import time
from collections.abc import Callable
from dataclasses import replace
from typing import Any

import benchmark_peers as peers
import numpy as np
from benchmark_peers import Runner

import mqc_cirq as mqc
from mqc_cirq.engines.registry import make_simulator
from mqc_cirq.schedule.options import Pulse
from mqc_cirq.schedule.plan import Schedule, grover_schedule

SLICES, NOISE, STEP = 41, 2e-3, 3
ERRORS_IN_A_PASS = 0.8
Figures = dict[str, Any]
TINY = "--tiny" in sys.argv  # benchmark.py then imports this file, and starts no new process
SECONDS = 0.002 if TINY else 1.5


def builtin(name: str) -> mqc.Problem:
    problem = mqc.builtin_problem(name)
    return problem.resized(5) if TINY else problem


def simulator(engine: str, schedule: Schedule, noise: str) -> Any:
    return make_simulator(engine, schedule.sets, noise)


def price(qubits: int, **options: Any) -> Schedule:
    variables = [f"{name}=-10:10:{2 ** (qubits // 2)}" for name in "xy"]
    return mqc.plan(
        mqc.Problem.from_expression("(abs(x)-5)^2 + (abs(y)-5)^2", variables), **options
    )


def short_steps(qubits: int) -> Schedule:
    thresholds = [40, 20, 5] if TINY else [20, 5, 1.2, 0.3]
    return price(qubits, thresholds=thresholds, slices=SLICES, coupling=0.01)


def runner(
    tally: Callable[[int, np.random.Generator], Any],
) -> Runner:
    rng = np.random.default_rng(1)

    def run(count: int) -> tuple[float, float]:
        made = tally(count, rng)
        estimate = made.mean(made.names[0])
        return estimate.value, count * estimate.stderr**2

    return run


def timed(run: Runner, fewest: int = 2, began: float = 0, prepares: bool = True) -> Figures:
    """Seconds to start, since `began`, and for each further trajectory.

    What a call costs however few it runs counts as start-up. For Aer that is most of a short call.
    Unless the first call `prepares` for later ones, a slow one is not repeated to find that cost.
    """
    before = time.process_time()
    run(1)
    ready, count = time.process_time(), 2 if TINY else fewest
    if (alone := ready - before) < 3 * SECONDS or prepares:
        run(1)
        alone = time.process_time() - ready
    while True:
        before = time.process_time()
        mean, variance = run(count)
        if (spent := time.process_time() - before - alone) > max(SECONDS / 2, min(alone / 2, 5)):
            break
        count = max(2 * count, min(int(count * SECONDS / max(spent, 1e-6)), 16 * count))
    each = spent / (count - 1)
    memory = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024
    start = max(ready - began - each, 0)
    timing = {"start": start, "each": each, "count": count, "memory": memory}
    return timing | {"mean": mean, "variance": variance}


def one_step(name: str, qubits: int) -> Figures:
    schedule = short_steps(qubits)
    step = schedule.step(STEP)

    def build(p: float) -> Runner:
        if name == "aer":
            return peers.on_aer(schedule, step, p)
        if name in ("cirq", "stock qsim"):
            return peers.on_cirq(name, schedule, step, p)
        engine = simulator(name, schedule, f"depolarizing:p={p}")
        return runner(lambda count, rng: engine.decay(step, count, rng))

    # On our qsim a trajectory's cost depends on where its first error falls.
    fewest = {"aer": 4, "qsim": 10}.get(name, 2)
    figures = timed(build(NOISE), fewest, prepares=name not in ("cirq", "aer"))
    return figures | {"noiseless": build(0)(1)[0] if qubits <= 15 else 0}


def twirled_step(qubits: int) -> Figures:
    """It draws no trajectory, so all its time is start-up. Then `fused` measures its bias."""
    schedule, noise = short_steps(qubits), f"depolarizing:p={NOISE}"
    mean = mqc.decay(schedule, STEP, noise, engine="twirled").points[0].decay_probability.value
    start, memory = time.process_time(), resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024
    count = 2 ** (31 - qubits) if qubits > 15 else 100 if TINY else 50_000
    truth = mqc.decay(schedule, STEP, noise, engine="fused", trajectories=count, seed=1).points[0]
    bias = [mean - truth.decay_probability.value, truth.decay_probability.stderr]
    return {"start": start, "memory": memory, "mean": mean, "bias": bias}


def variances(qubits: int) -> Figures:
    """Of a trajectory with an error, and of any, for those too slow to measure it themselves."""
    schedule = short_steps(qubits)
    engine = simulator("fused", schedule, f"depolarizing:p={NOISE}")
    tally = engine.decay(schedule.step(STEP), 500, np.random.default_rng(2))
    error_free = tally.certain[0] ** 2 / (1 - tally.weight)
    second_moment = error_free + tally.weight * tally.products[0, 0] / tally.count
    found = tally.mean("decay")
    return {"ours": tally.count * found.stderr**2, "plain": second_moment - found.value**2}


def whole_passes(problem: str, cases: list[list[str]]) -> list[Figures]:
    """Each case is a kind of schedule and a channel. Start-up leaves out imports and planning."""
    flat, found = mqc.plan(builtin(problem)), []
    schedules = {"flat": flat, "Grover": grover_schedule(flat)}
    if any(kind == "shaped" for kind, _ in cases):
        schedules["shaped"] = mqc.plan(flat.problem, pulse="shaped")
    mqc.decay(price(5), 1, "bit_flip:p=0.1", engine="fused")  # loads the kernels
    for kind, channel in cases:
        schedule = schedules[kind]
        sites = schedule.qubits * sum(step.slices for step in schedule.steps)
        began, noise = time.process_time(), f"{channel}:p={ERRORS_IN_A_PASS / sites}"
        found.append(whole_pass(simulator("fused", schedule, noise), schedule, began))
    return found


def whole_pass(engine: Any, schedule: Schedule, began: float) -> Figures:
    steps, attempts = schedule.steps, schedule.options.attempts
    run = runner(lambda count, rng: engine.chain(steps, attempts, count, rng))
    figures, rng = timed(run, 150, began), np.random.default_rng(2)
    # Any pass's chance X of success is near 0 or 1, so X(1 - X) is small, and few runs fix it.
    lowest = schedule.problem.grid.embed(schedule.problem.lowest, False)
    ends = (engine.run_pass(steps, attempts, rng).state for _ in range(30))
    x = np.array([engine.register_probabilities(e)[lowest].sum() if e else 0.0 for e in ends])
    return figures | {"plain": figures["mean"] * (1 - figures["mean"]) - np.mean(x * (1 - x))}


def on_gates(qubits: int, noise: str) -> Figures:
    schedule = price(qubits)
    engine, step = simulator("qsim", schedule, f"{noise},placement=gate"), schedule.steps[-1]
    figures = timed(runner(lambda n, rng: engine.decay(step, n, rng)), 100)
    ideal = mqc.decay(schedule, step.index, engine="shells").ideal
    return figures | {"gates": engine.noisy_gates(step), "ideal": ideal}


def on_logical_gates(problem: str, engine: str, fewest: int) -> Figures:
    """The last shaped step with the formula oracle, and one fault expected."""

    def under(p: float) -> Any:
        noise = f"depolarizing:p={p},placement=logical"
        return make_simulator(engine, schedule.sets, noise, "formula")

    schedule = mqc.plan(builtin(problem), pulse="shaped")
    step = schedule.steps[-1]
    noisy = under(1 / under(1).expected_faults(step))
    figures = timed(runner(lambda n, rng: noisy.decay(step, n, rng)), fewest)
    faults = 1 / -math.expm1(-1)  # in a trajectory that has any
    return figures | {"qubits": noisy.width(step), "fault": figures["each"] / faults}


def worst_slice(qubits: int) -> Figures:
    """With an error after every slice, `fused` can skip nothing."""
    schedule, rng = short_steps(qubits), np.random.default_rng(1)
    engine, step = simulator("fused", schedule, "depolarizing:p=0.75"), schedule.step(STEP)
    engine.decay(replace(step, slices=2), 1, rng)
    began, count = time.process_time(), 1 if TINY else max(1, 2**21 >> qubits)
    engine.decay(step, count, rng)
    each = (time.process_time() - began) / count / SLICES
    memory = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024
    state, repeats = np.ones(2**qubits, dtype=complex), 5 if TINY else max(5, 2**26 >> qubits)
    spare, began = state.copy(), time.process_time()
    for _ in range(repeats):
        np.copyto(spare, state)
    return {"each": each, "copy": (time.process_time() - began) / repeats, "memory": memory}


def strengths(imported: bool) -> Figures:
    """Griewank's plan, and then 30 noise strengths on its last step.

    Unless everything is `imported` first, each is timed from the start, as a command would be.
    """
    if imported:
        mqc.decay(price(5), 1, "bit_flip:p=0.1", engine="twirled")
    began = time.process_time() * imported
    schedule = mqc.plan(builtin("griewank"))
    planned, last = time.process_time(), len(schedule.steps)
    mqc.decay(schedule, last, "depolarizing:p=0", sweep="p=1e-7:1e-3:30:log", engine="twirled")
    return {"plan": planned - began, "run": time.process_time() - planned * imported}


def wide_pass(bits: int, pulse: Pulse) -> Figures:
    """A plan of a random Max-Cut with sampled sets, and then a noisy pass with its retries."""
    import networkx

    problem = mqc.Problem.from_graph(networkx.gnp_random_graph(bits, 0.5, 1))
    began = time.process_time()
    schedule = mqc.plan(problem, sets="sampled", pulse=pulse, seed=1)
    planned, p = time.process_time(), ERRORS_IN_A_PASS / schedule.slices / schedule.qubits
    engine = simulator("twirled", schedule, f"depolarizing:p={p}")
    engine.chain(schedule.steps, schedule.options.attempts, 1, np.random.default_rng(1))
    return {"plan": planned - began, "run": time.process_time() - planned}


def million_calls() -> Figures:
    """A table of a cheap function of one point, and the same calls in a bare loop."""

    def cheap(x: Any) -> float:
        return x[0] ** 2 + x[1] ** 2

    began, line = time.process_time(), np.linspace(-1, 1, 30 if TINY else 1000)
    mqc.Problem.from_function(cheap, [(-1, 1)] * 2, points=len(line))
    tabulated = time.process_time()
    [cheap(np.array([x, y])) for x in line for y in line]
    return {"table": tabulated - began, "loop": time.process_time() - tabulated}


def warm_up() -> Figures:
    """Fill Numba's cache."""
    mqc.solve(price(5), engine="fused", noise="bit_flip:p=0.05", seed=1)
    mqc.decay(price(5), 1, "bit_flip:p=0.1", engine="fused")
    mqc.decay(price(5), 1, "bit_flip:p=0.1,placement=logical", engine="fused", trajectories=9)
    return {}


_ALL: tuple[Any, ...] = one_step, variances, whole_passes, on_gates, worst_slice, warm_up
_ALL += twirled_step, strengths, wide_pass, million_calls, on_logical_gates
TASKS = {each.__name__: each for each in _ALL}

if __name__ == "__main__":
    print(json.dumps(TASKS[sys.argv[1]](*json.loads(sys.argv[2]))))
