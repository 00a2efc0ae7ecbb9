"""Each way to name a device and its calibration."""

import pickle
from dataclasses import replace

import cirq
import cirq_google
import pytest

from mqc_cirq import InputError
from mqc_cirq.devices.choice import choose_processor
from mqc_cirq.devices.processor import load_processor

RAINBOW = load_processor("rainbow")
CALIBRATION = cirq_google.engine.load_median_device_calibration("rainbow")
WORSE = RAINBOW.properties.with_params(t1_ns=5000)


def test_every_form_of_the_same_calibration_gives_the_same_errors(tmp_path):
    willow = load_processor("willow_pink")
    calibration = cirq_google.engine.load_median_device_calibration("willow_pink")
    engine = cirq_google.engine.create_noiseless_virtual_engine_from_latest_templates()
    cirq.to_json(calibration, tmp_path / "today.json")
    assert choose_processor(willow.device) is choose_processor("willow_pink") is willow
    for given in (
        [engine.get_processor("willow_pink"), calibration],
        [willow.device, calibration],
        ["willow_pink", tmp_path / "today.json"],
        [calibration],
        [willow.properties],
        [cirq_google.NoiseModelFromGoogleNoiseProperties(willow.properties)],
    ):
        found = choose_processor(*given)
        assert not found.shipped
        assert found.properties == willow.properties
        assert found.device.metadata.qubit_pairs == willow.device.metadata.qubit_pairs


def test_a_processor_brings_its_current_calibration():
    processor = cirq_google.engine.SimulatedLocalProcessor(
        processor_id="lab", device=RAINBOW.device, calibrations={1: CALIBRATION}
    )
    found = pickle.loads(pickle.dumps(choose_processor(processor)))
    assert (found.name, found.gate) == ("lab", cirq_google.SYC)
    assert found.properties.t1_ns == RAINBOW.properties.t1_ns
    assert choose_processor(processor, WORSE).properties is WORSE


def test_qubits_that_are_dead_unmeasured_or_off_the_device_are_left_out():
    dead, unread, absent = sorted(RAINBOW.graph)[5:8]
    readout = {q: x for q, x in WORSE.readout_errors.items() if q != unread}
    noise = replace(WORSE.with_params(t1_ns={dead: 0}), readout_errors=readout)
    metadata = RAINBOW.device.metadata
    pairs = [tuple(pair) for pair in metadata.qubit_pairs if absent not in pair]
    device = cirq_google.GridDevice(cirq.GridDeviceMetadata(pairs, metadata.gateset))
    assert {dead, unread, absent} <= {*RAINBOW.graph} - {*choose_processor(device, noise).graph}
    with pytest.raises(InputError, match="no calibration"):
        choose_processor(device)
    with pytest.raises(InputError, match="no gate durations"):
        choose_processor(device, CALIBRATION)


@pytest.mark.parametrize(
    ("given", "words"),
    [
        ([3], "cannot be a int"),
        (["rainbow", cirq.depolarize(0.1)], "is a DepolarizingChannel"),
        (["willow_pink", CALIBRATION], "no errors for a CZ"),
        (["rainbow", cirq_google.Calibration()], "no errors for a CZ"),
        (["rainbow", WORSE.with_params(t1_ns=0)], "no coupler"),
        (["rainbow", WORSE.with_params(t1_ns="n/a")], "give a number"),
        (["rainbow", WORSE.with_params(gate_times_ns=float("nan"))], "gate time"),
        (["rainbow", "missing.json"], "missing.json"),
        ([WORSE, WORSE], "already a calibration"),
    ],
)
def test_what_is_no_device_is_refused(given, words):
    with pytest.raises(InputError, match=words):
        choose_processor(*given)
