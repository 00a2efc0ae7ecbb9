"""A virtual machine: a device's rules and Google's noise model, on the cheaper of two engines."""

import re
from collections import defaultdict
from collections.abc import Sequence
from typing import Any, NamedTuple

import cirq
import cirq_google
import numpy as np
from numpy.typing import NDArray

from mqc_cirq.devices.moments import resolved
from mqc_cirq.devices.processor import Processor
from mqc_cirq.errors import InputError, require_count, unknown_name
from mqc_cirq.hardware.outcomes import density_work, outcome_probabilities
from mqc_cirq.limits import estimated_seconds, require_memory, require_time
from mqc_cirq.provenance import VERSION, choose_seed

ENGINES = ("density", "qsim")
Records = dict[str, NDArray[Any]]


class Origin(NamedTuple):
    """What took some virtual shots. Their `job_id` spells it, so it survives Cirq's JSON."""

    package_version: str
    engine: str
    seed: int

    def job_id(self, job: int) -> str:
        return f"mqc-cirq/{self.package_version}/{self.engine}/seed-{self.seed}/job-{job}"

    @classmethod
    def of(cls, job_id: str) -> "Origin | None":
        found = re.fullmatch(r"mqc-cirq/([^/]+)/(\w+)/seed-(\d+)/job-\d+", job_id)
        return cls(found[1], found[2], int(found[3])) if found else None


class VirtualSampler(cirq.Sampler):
    """Samples circuits as Google's Quantum Virtual Machine does. `virtual_sampler` makes one."""

    def __init__(self, processor: Processor, seed: int | None, engine: str | None) -> None:
        if engine is not None and engine not in ENGINES:
            raise unknown_name("engine for a virtual run", engine, ENGINES)
        self.processor, self.seed, self.engine = processor, choose_seed(seed), engine
        self.given_seed, self.jobs = None if seed is None else self.seed, 0

    def run_sweep(
        self, program: cirq.AbstractCircuit, params: cirq.Sweepable, repetitions: int = 1
    ) -> Sequence[cirq.Result]:
        shots, circuit = require_count("--shots", repetitions, 0), self._accepted(program)
        qubits, settings = sorted(circuit.all_qubits()), list(cirq.to_resolvers(params))
        engine = self._choose_engine(circuit, len(qubits), shots, len(settings))
        sample = _by_density_matrix if engine == "density" else _by_trajectories
        self.jobs += 1
        rng = np.random.default_rng([self.seed, self.jobs])
        job_id, results = Origin(VERSION, engine, self.seed).job_id(self.jobs), []
        for setting in settings:
            noisy = self.processor.noisy_moments(resolved(circuit, setting), qubits)
            records = sample(noisy, qubits, shots, rng)
            results.append(cirq_google.EngineResult(job_id=job_id, params=setting, records=records))
        return results

    def _accepted(self, program: cirq.AbstractCircuit) -> cirq.Circuit:
        if any(op.gate is None for op in program.all_operations()):
            program = cirq.unroll_circuit_op(program, deep=True, tags_to_check=None)
        # Whether a device takes a gate rests on its type and place, but for two-qubit gates.
        kinds = {
            (op.gate if len(op.qubits) == 2 else type(op.gate), op.qubits, op.tags): op
            for op in program.all_operations()
        }
        name = self.processor.name
        try:
            self.processor.device.validate_circuit(cirq.Circuit(kinds.values()))
        except ValueError as error:
            raise InputError(f"{name} refuses the circuit ({error}); compile it first") from None
        if unknown := sorted(program.all_qubits() - {*self.processor.graph}):
            raise InputError(f"{name} has no calibration for {unknown[0]}; use other qubits")
        gates = [op.gate for op in program.all_operations()]
        measurements = [gate for gate in gates if isinstance(gate, cirq.MeasurementGate)]
        if not measurements or any(gate.confusion_map for gate in measurements):
            raise InputError("a virtual run needs plain measurements; end with cirq.measure")
        return program.unfreeze(copy=False)

    def _choose_engine(self, circuit: cirq.Circuit, qubits: int, shots: int, settings: int) -> str:
        channels = len(circuit) * (qubits + 2)
        work = {
            "density": density_work(circuit.moments, qubits),
            "qsim": channels * (1e-4 + shots * (1e-6 + 1e-9 * 2**qubits)),
        }
        engine = self.engine or min(work, key=work.__getitem__)
        if engine == "density" and work[engine] == np.inf:
            raise InputError("the circuit's density matrix is too large; use --engine=qsim")
        require_memory(16 * 2**qubits, "the virtual run", "use fewer qubits")
        require_time(
            estimated_seconds(settings * work[engine]),
            "the virtual run",
            "use fewer shots or settings",
        )
        return engine


def sampler_name(sampler: cirq.Sampler, device: str) -> str:
    """What a calibration records as its engine."""
    if isinstance(sampler, VirtualSampler):
        return f"virtual {sampler.processor.name}"
    return f"{type(sampler).__name__} for {device}"


def _by_density_matrix(
    noisy: Sequence[cirq.Moment], qubits: Sequence[cirq.Qid], shots: int, rng: np.random.Generator
) -> Records:
    measurements, chances = outcome_probabilities(noisy, qubits)
    outcomes = rng.choice(chances.size, shots, p=chances.ravel() / chances.sum())
    bits = ((outcomes >> k & 1).astype(np.int8) for k in reversed(range(chances.ndim)))
    readings = defaultdict(list)
    for op in measurements:
        assert isinstance(op.gate, cirq.MeasurementGate)
        columns = [next(bits) ^ inverted for inverted in op.gate.full_invert_mask()]
        readings[op.gate.key].append(np.stack(columns, axis=-1))
    return {key: np.stack(each, axis=1) for key, each in readings.items()}


def _by_trajectories(
    noisy: Sequence[cirq.Moment], qubits: Sequence[cirq.Qid], shots: int, rng: np.random.Generator
) -> Records:
    from mqc_cirq.engines import qsim  # slow to import, and small circuits do not need it

    simulator = qsim.qsimcirq.QSimSimulator(seed=int(rng.integers(2**31)))
    return dict(simulator.run(cirq.Circuit.from_moments(*noisy), repetitions=shots).records)
