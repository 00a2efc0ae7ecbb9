"""Each kind of noise, by name. docs/models.md gives the conventions."""

from collections.abc import Mapping
from typing import Any

from mqc_cirq.errors import InputError, unknown_name
from mqc_cirq.files.validation import validate
from mqc_cirq.noise.models import channels, coherent, device, measurement
from mqc_cirq.noise.models.base import Model, Probability
from mqc_cirq.noise.models.channels import QubitChannel

__all__ = ["MODELS", "Model", "Probability", "QubitChannel", "build_model", "model_kind"]

MODELS: dict[str, type[Model]] = {
    kind.model: kind
    for kind in (
        channels.Depolarizing,
        channels.TwoQubitDepolarizing,
        channels.GlobalDepolarizingNoise,
        channels.AmplitudeDamping,
        channels.PhaseDamping,
        channels.BitFlip,
        channels.PhaseFlip,
        channels.Thermal,
        channels.ZZCrosstalk,
        measurement.Readout,
        measurement.Reset,
        coherent.Detuning,
        coherent.RandomDetuningNoise,
        coherent.DriftingDetuning,
        coherent.AlphaError,
        coherent.CouplingError,
        coherent.WeightError,
        coherent.OverRotation,
        device.NamedDevice,
    )
}


def model_kind(table: Mapping[str, Any]) -> type[Model]:
    """The class that a noise table names."""
    if "model" not in table:
        for key in table:
            if key not in {name for kind in MODELS.values() for name in kind.model_fields}:
                raise unknown_name("noise key", key, ["model"])
        raise InputError('a noise table names no model; add one, as in model = "depolarizing"')
    if not isinstance(table["model"], str) or table["model"] not in MODELS:
        raise unknown_name("noise model", table["model"], MODELS)
    return MODELS[table["model"]]


def build_model(table: Mapping[str, Any]) -> Model:
    """The model that a table such as `{"model": "depolarizing", "p": 1e-3}` describes."""
    kind = model_kind(table)
    settings = {key: value for key, value in table.items() if key != "model"}
    return validate(kind, settings, f"noise {kind.model}")
