"""Today's configs, and the names of their metrics."""

import math
import warnings

import cirq
import cirq_google
import pytest
from cirq_google.cloud import quantum
from cirq_google.engine.util import pack_any
from hardware.cases import SHORT, SQUARE, corner_problem, success_by_cirq
from support import mqc

from mqc_cirq import (
    InputError,
    analyse_results,
    compile_for_device,
    load_experiment,
    plan,
    run_experiment,
)
from mqc_cirq.devices.choice import choose_processor
from mqc_cirq.devices.processor import load_processor

WILLOW = load_processor("willow_pink").device
SCHEDULE = plan(corner_problem((1,)), pulse="shaped")
PAIRS = [(a, b) for a in SQUARE for b in SQUARE if a < b and a.is_adjacent(b)]
T1 = {"single_qubit_idle_t1_micros": {(q,): [50.0] for q in SQUARE}}
TODAY = {
    "zero_error": {(q,): [0.01] for q in SQUARE},
    "one_error": {(q,): [0.03] for q in SQUARE},
    "sq_rb_pauli_error": {(q,): [0.001] for q in SQUARE},
    "cz_inferred_gate_error_pauli": {pair: [0.004] for pair in PAIRS},
    "zero_error_ERR": {(q,): [0.5] for q in SQUARE},
}
pytestmark = pytest.mark.filterwarnings("ignore:the calibration has")


def config_of(
    metrics, device=WILLOW, name="projects/p/processors/lab/configSnapshots/s7/configs/c"
):
    proto = quantum.QuantumProcessorConfig(
        name=name,
        device_specification=pack_any(device.to_proto()),
        characterization=pack_any(cirq_google.Calibration(metrics=metrics).to_proto()),
    )
    processor = cirq_google.engine.SimulatedLocalProcessor(processor_id="lab", device=device)
    return cirq_google.engine.ProcessorConfig(quantum_processor_config=proto, processor=processor)


def without(*names):
    return {name: table for name, table in TODAY.items() if name not in names}


def test_a_config_compiles_and_its_folder_keeps_what_was_read(tmp_path):
    with pytest.warns(UserWarning, match="no T1"):
        experiment = compile_for_device(SCHEDULE, config_of(TODAY), **SHORT)
    experiment.save(tmp_path)
    loaded = load_experiment(tmp_path)
    found = loaded.to_dict()
    assert (found["device"], found["snapshot_id"], loaded.manifest.version) == ("lab", "s7", 3)
    assert found["metrics"] == {
        "used": sorted(without("zero_error_ERR")),
        "unused": ["zero_error_ERR"],
    }
    assert (found["probes"][0]["p01"], found["probes"][0]["p10"]) == (0.01, 0.03)
    assert all(words in str(loaded) for words in ("s7", "zero_error_ERR", "without relaxation"))
    assert loaded.processor.snapshot_id == "s7"
    assert success_by_cirq(loaded, noisy=True) == pytest.approx(found["forecast"]["success"])
    ran = mqc("run", tmp_path, "--shots", 20000, "--seed", 1, "--json").json
    assert abs(ran["success"] - found["forecast"]["measured_success"]) < 4 * ran["success_stderr"]


def test_without_t1_a_gate_is_depolarised_by_its_whole_pauli_error():
    processor, pair = choose_processor(config_of(TODAY)), PAIRS[0]
    noisy = cirq.Circuit(processor.noisy(cirq.Circuit(cirq.CZ(*pair)), pair))
    expected = cirq.Circuit(cirq.CZ(*pair), cirq.depolarize(0.004, 2).on(*pair))
    start = cirq.testing.random_density_matrix(4, random_state=1).astype("complex64")
    a, b = (cirq.final_density_matrix(each, initial_state=start) for each in (noisy, expected))
    assert abs(a - b).max() < 1e-6


def test_t1_alone_gives_relaxation_and_no_dephasing():
    processor = choose_processor(config_of(TODAY | T1))
    assert processor.properties.t1_ns[SQUARE[0]] == 50_000
    assert processor.properties.tphi_ns[SQUARE[0]] == math.inf
    assert ["Tφ" in caveat for caveat in processor.caveats] == [True]


def test_the_older_names_give_cirqs_own_properties_and_no_warning():
    older = cirq_google.engine.load_median_device_calibration("willow_pink")
    with warnings.catch_warnings(action="error"):
        found = choose_processor(config_of(dict(older), name=""))
    assert found.properties == load_processor("willow_pink").properties
    assert (found.name, found.snapshot_id) == ("own device", None)
    assert {*found.metrics.used, *found.metrics.unused} == {*older}


def test_readout_errors_are_never_zero_in_silence(tmp_path):
    renamed = without("one_error") | {"readout_1": TODAY["one_error"]}
    with pytest.warns(UserWarning, match="no readout error for a 1"):
        choose_processor(config_of(renamed))
    cirq.to_json(cirq_google.Calibration(metrics=renamed), tmp_path / "today.json")
    device = ["--device", "willow_pink", "--device-noise", tmp_path / "today.json"]
    printed = mqc("compile", "--expr", "x", "--var", "x=0:1", *device, "--out", tmp_path).stdout
    assert "no readout error for a 1" in printed and "not used: readout_1" in printed
    partly = TODAY | {"one_error": {(q,): [0.03] for q in SQUARE[1:]}}
    assert {*choose_processor(config_of(partly)).graph} == {*SQUARE[1:]}


@pytest.mark.parametrize("name", ["sq_rb_pauli_error", "cz_inferred_gate_error_pauli"])
def test_a_gate_error_under_an_unknown_name_is_refused(name):
    with pytest.raises(InputError, match=f"no metric {name}.*tomorrow"):
        choose_processor(config_of(without(name) | {"tomorrow": TODAY[name]}))


def test_a_processor_of_todays_service_gives_its_config_and_that_a_sampler():
    spec = WILLOW.to_proto()
    gates = [gate for gate in spec.valid_gates if gate.WhichOneof("gate") != "reset"]
    del spec.valid_gates[:]
    spec.valid_gates.extend(gates)
    config = config_of(TODAY, cirq_google.GridDevice.from_proto(spec))

    class Processor:
        def get_config(self):
            return config

    experiment = compile_for_device(SCHEDULE, Processor(), **SHORT)
    assert (experiment.manifest.snapshot_id, experiment.manifest.form) == ("s7", "fresh_probes")
    found = analyse_results(experiment, run_experiment(experiment, config.sampler(), shots=50))
    assert found.settings[0].success.raw.value > 0.8


def test_a_device_with_no_gate_durations_is_named_as_the_cause():
    spec = WILLOW.to_proto()
    for gate in spec.valid_gates:
        gate.gate_duration_picos = 0
    device = cirq_google.GridDevice.from_proto(spec)
    with pytest.raises(InputError, match="no gate durations"):
        choose_processor(config_of(TODAY | T1, device))
    with pytest.warns(UserWarning, match="length in time cannot be checked"):
        assert len(choose_processor(config_of(TODAY, device)).graph) == 4
