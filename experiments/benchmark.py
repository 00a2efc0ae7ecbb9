"""Our engines beside three general simulators, in one run.

    python experiments/benchmark.py [QUBITS ...]     default: 11 15 19
    python experiments/benchmark.py scaling

The task is one attempt of 41 slices on Price's function, with depolarising noise 2e-3 on each qubit
after each slice. Each contestant gets a new process and one thread. Times are processor time.
"""

import multiprocessing
import os
import resource
import sys
import time
from collections.abc import Callable
from typing import Any

import numpy as np

from mqc_cirq.display import Table
from mqc_cirq.problems.problem import Problem
from mqc_cirq.schedule.plan import Schedule, plan

SLICES, NOISE, STEP, SECONDS = 41, 2e-3, 3, 6.0
PEERS = ("cirq", "stock qsim", "aer")
# Gives (mean decay probability, variance of one trajectory) over a number of trajectories.
Runner = Callable[[int], tuple[float, float]]


def task(qubits: int) -> Schedule:
    variables = [f"{name}=-10:10:{2 ** (qubits // 2)}" for name in "xy"]
    problem = Problem.from_expression("(abs(x)-5)^2 + (abs(y)-5)^2", variables)
    return plan(problem, thresholds=[20, 5, 1.2, 0.3], slices=SLICES, coupling=0.01)


def start_vector(schedule: Schedule) -> Any:
    register = schedule.step(STEP).start.on_shells(schedule.sets.register_shells)
    return np.kron([0, 1], register).astype(np.complex64)


def ours(name: str, schedule: Schedule, p: float) -> Runner:
    from mqc_cirq.engines.registry import make_simulator

    engine, rng = (
        make_simulator(name, schedule.sets, f"depolarizing:p={p}"),
        np.random.default_rng(1),
    )

    def run(count: int) -> tuple[float, float]:
        estimate = engine.decay(schedule.step(STEP), count, rng).probability("decay")
        return estimate.value, count * estimate.stderr**2

    return run


def on_cirq(name: str, schedule: Schedule, p: float) -> Runner:
    import cirq
    import qsimcirq

    from mqc_cirq.circuits.evolution import slice_operations
    from mqc_cirq.circuits.gates import expand
    from mqc_cirq.circuits.oracles.cubes import CubeMarker

    oracle, step, start = CubeMarker(schedule.sets), schedule.step(STEP), start_vector(schedule)
    gates = slice_operations(oracle, step, step.angles)
    # cirq.Simulator applies a whole oracle at once; qsim needs it in stock gates.
    circuit = cirq.Circuit(gates if name == "cirq" else expand(gates))
    if p:
        circuit += cirq.Moment(cirq.depolarize(p).on_each(oracle.qubits))
    simulator: Any = cirq.Simulator(seed=1, split_untangled_states=False)
    if name != "cirq":
        options = qsimcirq.QSimOptions(max_fused_gate_size=2, cpu_threads=1)
        simulator = qsimcirq.QSimSimulator(options, seed=1, circuit_memoization_size=1)
    whole = circuit * SLICES

    def run(count: int) -> tuple[float, float]:
        ends = (
            simulator.simulate(whole, initial_state=start).final_state_vector for _ in range(count)
        )
        return summary(
            [(abs(end[: len(end) // 2]) ** 2).sum() / (abs(end) ** 2).sum() for end in ends]
        )

    return run


def on_aer(name: str, schedule: Schedule, p: float) -> Runner:
    from qiskit import QuantumCircuit
    from qiskit.circuit.library import DiagonalGate, PhaseGate
    from qiskit_aer import AerSimulator
    from qiskit_aer.noise import depolarizing_error

    from mqc_cirq.schedule.dynamics import half_slice_phases

    step, count = schedule.step(STEP), schedule.qubits
    angles, probe, register = step.angles, count - 1, list(range(count - 1))
    half = DiagonalGate(
        half_slice_phases(angles, step, schedule.sets.register_shells).ravel().tolist()
    )
    circuit = QuantumCircuit(count)
    start = start_vector(schedule).astype(complex)
    circuit.set_statevector(start / np.linalg.norm(start))
    for _ in range(SLICES):
        circuit.rx(angles.mixing, probe)
        circuit.append(half, range(count))
        circuit.ry(np.pi / 2, register)  # takes |ψ⟩ to |1…1⟩
        circuit.append(PhaseGate(angles.target_reflection).control(count - 2), register)
        circuit.mcp(angles.source_reflection - angles.target_reflection, register, probe)
        circuit.ry(-np.pi / 2, register)
        circuit.append(half, range(count))
        circuit.rx(angles.mixing, probe)
        for qubit in range(count) if p else ():
            circuit.append(depolarizing_error(4 * p / 3, 1), [qubit])
    circuit.save_probabilities([probe], pershot=True)
    simulator = AerSimulator(
        method="statevector", precision="single", max_parallel_threads=1, fusion_enable=False
    )  # fusion is slower here, and shot branching gives wrong probabilities for each shot

    def run(shots: int) -> tuple[float, float]:
        result = simulator.run(circuit, shots=shots, seed_simulator=shots).result()
        return summary([each[0] for each in result.data()["probabilities"]])

    return run


def summary(samples: list[float]) -> tuple[float, float]:
    return float(np.mean(samples)), float(np.var(samples, ddof=len(samples) > 1))


def timed(run: Runner) -> tuple[float, int, float, float]:
    """Seconds for each further trajectory, and the count, mean and variance of the timed run.

    What a call costs however few it runs is taken off. For Aer that is most of a short call.
    """
    began, count = time.process_time(), 3
    run(1)
    first = time.process_time() - began
    while True:
        began = time.process_time()
        mean, variance = run(count)
        if (spent := time.process_time() - began - first) > max(SECONDS / 2, first):
            return spent / (count - 1), count, mean, variance
        count = max(2 * count, min(int(count * SECONDS / max(spent, 1e-6)), 8 * count))


def measure(name: str, qubits: int) -> dict[str, float]:
    build = on_aer if name == "aer" else on_cirq if name in PEERS else ours
    schedule = task(qubits)
    run = build(name, schedule, NOISE)
    run(1)
    start_up = time.process_time()
    each, count, mean, variance = timed(run)
    return {
        "each": each,
        "start_up": start_up,
        "count": count,
        "mean": mean,
        "variance": variance,
        "memory": resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024,
        "noiseless": build(name, schedule, 0)(1)[0],
    }


def variance_of_plain_sampling(qubits: int) -> float:
    """The variance of a peer's trajectories, which are too slow to measure it on."""
    from mqc_cirq.engines.registry import make_simulator

    schedule = task(qubits)
    engine = make_simulator("fused", schedule.sets, f"depolarizing:p={NOISE}")
    tally = engine.decay(schedule.step(STEP), 400, np.random.default_rng(2))
    error_free = tally.certain[0] ** 2 / (1 - tally.weight)
    second_moment = error_free + tally.weight * tally.products[0, 0] / tally.count
    return float(second_moment - tally.probability("decay").value ** 2)


def copy_seconds(qubits: int, kind: type) -> float:
    state: Any = np.ones(2**qubits, dtype=kind)
    spare, repeats = state.copy(), max(5, 2**26 >> qubits)
    began = time.process_time()
    for _ in range(repeats):
        np.copyto(spare, state)
    return (time.process_time() - began) / repeats


def in_new_process(function: Callable[..., Any], *arguments: Any) -> Any:
    with multiprocessing.get_context("spawn").Pool(1) as pool:
        return pool.apply(function, arguments)


def compare(qubits: int) -> None:
    results = {name: in_new_process(measure, name, qubits) for name in (*PEERS, "qsim", "fused")}
    truth, fastest = results["fused"], min(results[name]["each"] for name in PEERS)
    plain_variance = in_new_process(variance_of_plain_sampling, qubits)
    rows: list[list[object]] = []
    for name, r in results.items():
        # A few trajectories say little of their own variance, so the check uses its upper bound.
        allowed = 4 * np.sqrt(truth["mean"] * (1 - truth["mean"]) / r["count"])
        if (
            abs(r["noiseless"] - truth["noiseless"]) > 1e-3
            or abs(r["mean"] - truth["mean"]) > allowed
        ):
            sys.exit(f"{name} disagrees at {qubits} qubits: {r} against {truth}")
        variance = plain_variance if name in PEERS else r["variance"]
        to_target = r["start_up"] + r["each"] * variance / 0.01**2
        figures = 1e3 * r["each"], fastest / r["each"], to_target, r["memory"], r["mean"]
        rows.append([name, *(float(f"{x:.3g}") for x in figures), r["count"]])
    rows.append(
        ["a copy a slice", round(1e3 * SLICES * copy_seconds(qubits, np.complex64), 4)] + [None] * 5
    )
    headers = ["ms a trajectory", "× fastest peer", "s to ±0.01", "peak MB", "decay", "timed"]
    print(Table([f"{qubits} qubits", *headers], rows).render("github"), end="\n\n", flush=True)


def worst_slice(qubits: int) -> list[object]:
    """With an error after every slice, `fused` can skip nothing."""
    run = ours("fused", task(qubits), 0.75)
    run(1)
    began, count = time.process_time(), max(1, 2**20 >> qubits)
    run(count)
    per_amplitude = 1e9 / 2**qubits
    each = (time.process_time() - began) / count / SLICES
    memory = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss // 1024
    copy = copy_seconds(qubits, complex)
    return [qubits, round(each * per_amplitude, 2), round(copy * per_amplitude, 2), memory]


if __name__ == "__main__":
    os.environ["OMP_NUM_THREADS"] = "1"
    if sys.argv[1:] == ["scaling"]:
        rows = [in_new_process(worst_slice, qubits) for qubits in range(15, 24, 2)]
        print(Table(["qubits", "slice, ns an amplitude", "copy", "peak MB"], rows).render("github"))
    else:
        for size in [int(text) for text in sys.argv[1:]] or [11, 15, 19]:
            compare(size)
