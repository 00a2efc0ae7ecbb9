"""Running a compiled experiment, and keeping its results."""

import itertools
from collections.abc import Sequence
from pathlib import Path

import cirq
import cirq_google
import qsimcirq

from mqc_cirq.devices.processor import load_processor
from mqc_cirq.errors import InputError, require_count
from mqc_cirq.files.output import write_text
from mqc_cirq.hardware.experiment import RESULT_FILES, Experiment, read_cirq_json
from mqc_cirq.limits import require_memory, require_time

DEFAULT_SHOTS = 1000


def virtual_sampler(device: str, seed: int | None = None) -> cirq.Sampler:
    """The device's Quantum Virtual Machine, on qsim. It checks circuits as the device would."""
    name = load_processor(device).name
    machine = cirq_google.engine.create_default_noisy_quantum_virtual_machine(
        name, qsimcirq.QSimSimulator, seed=None if seed is None else seed % 2**32
    )
    return machine.get_sampler(name)


def run_experiment(
    experiment: Experiment,
    sampler: cirq.Sampler | None = None,
    *,
    shots: int = DEFAULT_SHOTS,
    sweep: cirq.Sweepable = None,
    seed: int | None = None,
) -> list[cirq.Result]:
    """Send `experiment` to `sampler` as one batch, and return a result for each setting.

    Args:
        sampler: By default the device's virtual machine, which `seed` makes repeat.
        sweep: Such as `experiment.sweep(omega_1=[...])`. Other symbols stay as planned.
    """
    require_count("shots", shots)
    about = experiment.manifest
    settings = [
        experiment.parameters | {str(name): value for name, value in each.param_dict.items()}
        for each in cirq.to_resolvers(sweep)
    ]
    require_memory(100 * shots * len(settings) * about.qubits, "the run", "use fewer shots")
    if sampler is None:
        each_shot = about.depth * about.qubits * (1e-6 + 1e-9 * 2**about.qubits)
        require_time(shots * len(settings) * each_shot, "the virtual run", "use fewer shots")
        sampler = virtual_sampler(about.device, seed)
    points = cirq.Zip(
        *(cirq.Points(name, [s[name] for s in settings]) for name in experiment.parameters)
    )
    try:
        return list(sampler.run_sweep(experiment.circuit, points, shots))
    except (ValueError, RuntimeError) as error:
        raise InputError(f"the sampler refused the run: {error}") from error


def save_results(results: Sequence[cirq.Result], folder: str | Path) -> Path:
    """Write them as Cirq JSON, under the first name results_N.json that is free."""
    names = (Path(folder, RESULT_FILES.replace("*", str(k))) for k in itertools.count(1))
    path = next(name for name in names if not name.exists())
    plain = [cirq.ResultDict(params=each.params, records=each.records) for each in results]
    write_text(path, cirq.to_json(plain, indent=None))
    return path


def load_results(path: str | Path) -> list[cirq.Result]:
    """The results in a file of Cirq JSON: one, a list, or the lists of a batch."""
    found = [read_cirq_json(path)]
    while any(isinstance(each, list) for each in found):
        found = [x for each in found for x in (each if isinstance(each, list) else [each])]
    results = [each for each in found if isinstance(each, cirq.Result)]
    if not results or len(results) < len(found):
        raise InputError(f"{path} does not hold cirq.Results; save them with cirq.to_json")
    return results
