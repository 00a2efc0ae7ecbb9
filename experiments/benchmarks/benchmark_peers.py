"""One noisy attempt on Cirq's simulator, on stock qsim and on Aer, each as fast as it will go."""

from collections.abc import Callable
from typing import Any

import numpy as np

from mqc_cirq.schedule.plan import Schedule
from mqc_cirq.shells.step import Step

Runner = Callable[[int], tuple[float, float]]
"""Runs so many trajectories, and gives their mean and the variance of one."""


def start_vector(schedule: Schedule, step: Step) -> Any:
    return np.kron([0, 1], step.start.on_shells(schedule.sets.register_shells)).astype(np.complex64)


def on_cirq(name: str, schedule: Schedule, step: Step, p: float) -> Runner:
    import cirq
    import qsimcirq

    from mqc_cirq.circuits.evolution import slice_operations
    from mqc_cirq.circuits.gates import expand
    from mqc_cirq.circuits.oracles.cubes import CubeMarker

    oracle, start = CubeMarker(schedule.sets), start_vector(schedule, step)
    gates = slice_operations(oracle, step, step.angles)
    # cirq.Simulator applies a whole oracle at once; qsim needs it in stock gates.
    circuit = cirq.Circuit(gates if name == "cirq" else expand(gates))
    if p:
        circuit += cirq.Moment(cirq.depolarize(p).on_each(oracle.qubits))
    simulator: Any = cirq.Simulator(seed=1, split_untangled_states=False)
    if name != "cirq":
        options = qsimcirq.QSimOptions(max_fused_gate_size=2, cpu_threads=1)
        simulator = qsimcirq.QSimSimulator(options, seed=1, circuit_memoization_size=1)
    whole = circuit * step.slices

    def run(count: int) -> tuple[float, float]:
        ends = (
            simulator.simulate(whole, initial_state=start).final_state_vector for _ in range(count)
        )
        return summary(
            [(abs(end[: len(end) // 2]) ** 2).sum() / (abs(end) ** 2).sum() for end in ends]
        )

    return run


def on_aer(schedule: Schedule, step: Step, p: float) -> Runner:
    from qiskit import QuantumCircuit
    from qiskit.circuit.library import DiagonalGate, PhaseGate
    from qiskit_aer import AerSimulator
    from qiskit_aer.noise import depolarizing_error

    from mqc_cirq.shells.basis import half_slice_phases

    count = schedule.qubits
    angles, probe, register = step.angles, count - 1, list(range(count - 1))
    half = DiagonalGate(
        half_slice_phases(angles, step, schedule.sets.register_shells).ravel().tolist()
    )
    circuit = QuantumCircuit(count)
    start = start_vector(schedule, step).astype(complex)
    circuit.set_statevector(start / np.linalg.norm(start))
    for _ in range(step.slices):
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
