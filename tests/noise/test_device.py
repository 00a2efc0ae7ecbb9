import cirq
import cirq_google
import pytest

from mqc_cirq import Problem, decay, export_study, plan, run_study
from mqc_cirq.circuits.evolution import slice_operations
from mqc_cirq.circuits.oracles.cubes import CubeMarker
from mqc_cirq.noise.noise import device_noise


def test_a_device_degrades_the_decay_alike_on_both_engines():
    schedule = plan(Problem.from_expression("x+2*y", ["x=0:1:2", "y=0:1:2"]), thresholds=[0.5])
    exact, sampled = (
        decay(schedule, 1, "willow_pink", engine=name, trajectories=100, seed=1).points[0]
        for name in ("density", "qsim")
    )
    assert 0.6 < exact.decay_probability.value < 0.95
    error = sampled.decay_probability.value - exact.decay_probability.value
    assert abs(error) < 4 * sampled.decay_probability.stderr


@pytest.mark.parametrize("name", ["willow_pink", "rainbow", "weber"])
def test_the_native_gates_make_the_slice(name):
    schedule = plan(Problem.from_expression("x", ["x=0:1:3"]), thresholds=[0.2])
    oracle, step = CubeMarker(schedule.sets), schedule.step(1)
    clean = slice_operations(oracle, step, step.angles)
    noisy = device_noise(name).external.noisy(clean, oracle.qubits)
    native = (cirq.PhasedXZGate, cirq.ZPowGate, cirq.CZPowGate)
    gates = [op for op in noisy if isinstance(op.gate, native) or str(op.gate) == "SYC"]
    cirq.testing.assert_allclose_up_to_global_phase(
        cirq.Circuit(gates).unitary(), cirq.Circuit(clean).unitary(), atol=1e-6
    )


def test_a_users_google_model_is_compiled_for():
    schedule = plan(Problem.from_expression("x", ["x=0:1:4"]))
    stock = cirq_google.engine.load_device_noise_properties("willow_pink")
    named, same, worse = (
        decay(schedule, 1, noise, engine="density").points[0].decay_probability.value
        for noise in (
            "willow_pink",
            cirq_google.NoiseModelFromGoogleNoiseProperties(stock),
            cirq_google.NoiseModelFromGoogleNoiseProperties(stock.with_params(tphi_ns=5000)),
        )
    )
    assert same == pytest.approx(named)
    assert worse < named - 0.1


def test_a_study_takes_devices_as_noise(tmp_path):
    study = tmp_path / "study.toml"
    study.write_text(
        'engine = "density"\nchain = true\nnoise = ["none", "willow_pink", "weber"]\n'
        '[problem]\nexpr = "x"\nvariables = ["x=0:1:4"]'
    )
    run_study(study, tmp_path / "db")
    clean, willow, weber = (
        row["success_probability"] for row in export_study(tmp_path / "db").rows()
    )
    assert clean > willow + 0.05 > weber + 0.2
