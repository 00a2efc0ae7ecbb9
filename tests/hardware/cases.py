"""Small compiled experiments, and their success by Cirq's own simulator and Google's model."""

from dataclasses import replace
from functools import cache

import cirq
import cirq_google
import numpy as np

from mqc_cirq import Problem, compile_for_device, plan
from mqc_cirq.devices.processor import load_processor

TINY = ["--expr", "x+2*y", "--var", "x=0:1:2", "--var", "y=0:1:2"]
SHORT = {"free": "omega,coupling"}
SQUARE = cirq.GridQubit.rect(2, 2, 4, 5)
PLACED = ["--qubits", "4_5,4_6,5_5"]  # where placement is not at issue, since it takes the longest


def corner_problem(corner):
    names = "xyzuv"[: len(corner)]
    terms = (
        f"{2**k}*abs({name}-{bit})" for k, (name, bit) in enumerate(zip(names, corner, strict=True))
    )
    return Problem.from_expression("+".join(terms), [f"{name}=0:1:2" for name in names])


@cache
def one_step(corner):
    return compile_for_device(plan(corner_problem(corner), thresholds=[0.5]), "willow_pink")


@cache
def two_slices():
    """Two steps of one slice each, with a measurement between them."""
    schedule = plan(corner_problem((1, 0)), thresholds=[1.5, 0.5], slices=1)
    return compile_for_device(schedule, "willow_pink", qubits=SQUARE[:3])


@cache
def two_steps(device):
    return compile_for_device(plan(corner_problem((1, 0)), thresholds=[1.5, 0.5]), device)


def short(corner=(1, 0), device="willow_pink"):
    return _short(corner, device)


@cache
def _short(corner, device):
    schedule = plan(corner_problem(corner), thresholds=[0.5], pulse="shaped")
    return compile_for_device(schedule, device, **SHORT)


def on_qubits(properties, qubits):
    tables = {
        name: {
            key: value
            for key, value in getattr(properties, name).items()
            if {*getattr(key, "qubits", [key])} <= {*qubits}
        }
        for name in ("t1_ns", "tphi_ns", "readout_errors", "gate_pauli_errors", "fsim_errors")
    }
    return replace(properties, **tables)


def small_device_noise(**changes):
    """Four of Willow's qubits."""
    return on_qubits(load_processor("willow_pink").properties, SQUARE).with_params(**changes)


def outcomes_by_cirq(experiment, noisy=False, **values):
    """The probes' and register's distribution, before readout error, if all are read at the end."""
    resolved = cache(lambda moment: cirq.resolve_parameters(moment, experiment.parameters | values))
    circuit = cirq.Circuit.from_moments(*map(resolved, experiment.circuit))
    keys = {cirq.measurement_key_name(op): op.qubits[0] for op in circuit[-1]}
    order, body = [keys[key] for key in sorted(keys)], circuit[:-1]
    order += sorted(body.all_qubits() - {*order})
    if noisy:
        properties = on_qubits(experiment.processor.properties, order)
        body = body.with_noise(cirq_google.NoiseModelFromGoogleNoiseProperties(properties))
        simulator = cirq.DensityMatrixSimulator(dtype=np.complex128, split_untangled_states=False)
        result = simulator.simulate(body, qubit_order=order)
        chances = result.final_density_matrix.diagonal().real
    else:
        chances = np.abs(body.final_state_vector(qubit_order=order)) ** 2
    return chances.reshape(2 ** len(keys), -1).sum(axis=1)


def success_by_cirq(experiment, noisy=False):
    return outcomes_by_cirq(experiment, noisy)[experiment.manifest.minimizers].sum()
