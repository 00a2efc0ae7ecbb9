"""Each kind of noise, as a checked description. docs/noise.md gives the conventions."""

import math
from collections.abc import Mapping
from typing import Annotated, Any, ClassVar, Literal, Self

import cirq
from pydantic import AfterValidator, Field, model_validator

from mqc_cirq.devices.names import DEVICES
from mqc_cirq.errors import InputError, unknown_name
from mqc_cirq.files.validation import Schema, validate


def _check_probability(value: float) -> float:
    if not 0 <= value <= 1:
        raise InputError(f"the probability {value:g} is out of range; it must be between 0 and 1")
    return value


Probability = Annotated[float, AfterValidator(_check_probability)]
Positive = Annotated[float, Field(gt=0)]
Error = Annotated[float, Field(ge=-1e6, le=1e6)]
On = Literal["all", "probe", "register"]


class Model(Schema):
    """One kind of noise. `mqc noise` shows a subclass's docstring."""

    model: ClassVar[str]

    def table(self) -> dict[str, Any]:
        """The model as a noise file spells it."""
        return {"model": self.model, **self.model_dump(exclude_defaults=True)}

    def __str__(self) -> str:
        settings = self.model_dump(exclude_defaults=True).items()
        return f"{self.model}:" + ",".join(f"{key}={value}" for key, value in settings)


class Local(Model):
    """Noise that can be kept to the probe or to the register."""

    on: On = "all"

    def acts_on(self, is_probe: bool) -> bool:
        return self.on in ("all", "probe" if is_probe else "register")


class QubitChannel(Local):
    """A channel on single qubits, after each slice or after each gate."""

    placement: Literal["slice", "gate"] = "slice"

    def channels(self) -> list[cirq.Gate]:
        """The Cirq channels to apply in turn."""
        raise NotImplementedError


class _CirqChannel(QubitChannel):
    p: Probability
    cirq_function: ClassVar[str]

    def channels(self) -> list[cirq.Gate]:
        return [getattr(cirq, self.cirq_function)(self.p)]


class Depolarizing(_CirqChannel):
    """X, Y or Z, each with probability p/3, as `cirq.depolarize`."""

    model = "depolarizing"
    cirq_function = "depolarize"


class AmplitudeDamping(_CirqChannel):
    """|1⟩ falls to |0⟩ with probability p, as `cirq.amplitude_damp`."""

    model = "amplitude_damping"
    cirq_function = "amplitude_damp"


class PhaseDamping(_CirqChannel):
    """Coherence shrinks by sqrt(1 - p), as `cirq.phase_damp`."""

    model = "phase_damping"
    cirq_function = "phase_damp"


class BitFlip(_CirqChannel):
    """X with probability p."""

    model = cirq_function = "bit_flip"


class PhaseFlip(_CirqChannel):
    """Z with probability p."""

    model = cirq_function = "phase_flip"


class Thermal(QubitChannel):
    """Relaxation with times t1 and t2 towards the population `excited`, for `duration`.

    All times are in one unit of your choice. `duration` is that of a slice, or under gate placement
    of a one-qubit gate; `duration2` is that of a two-qubit gate. Idle qubits relax too.
    """

    model = "thermal"
    t1: Positive
    t2: Positive
    duration: Annotated[float, Field(ge=0)]
    duration2: Annotated[float, Field(ge=0)] | None = None
    excited: Probability = 0.0

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.t2 > 2 * self.t1:
            raise InputError(f"t2 = {self.t2:g} is unphysical; it can be at most 2·t1")
        if self.duration2 is not None and self.placement == "slice":
            raise InputError("duration2 is for two-qubit gates; add placement=gate or drop it")
        return self

    def channels(self, two_qubit_gate: bool = False) -> list[cirq.Gate]:
        time = self.duration2 if two_qubit_gate and self.duration2 is not None else self.duration
        damping = -math.expm1(-time / self.t1)
        dephasing = (
            -math.expm1(-time / self.t2 * (2 - self.t2 / self.t1)) if self.t2 < 2 * self.t1 else 0.0
        )
        return [
            cirq.generalized_amplitude_damp(1 - self.excited, damping),
            cirq.phase_damp(dephasing),
        ]


class TwoQubitDepolarizing(Local):
    """After each two-qubit gate, one of the 15 Pauli errors with total probability p.

    on=probe picks the gates that touch the probe, and on=register the others.
    """

    model = "two_qubit_depolarizing"
    p: Probability
    placement: Literal["gate"] = "gate"


class GlobalDepolarizing(Local):
    """After each slice, with probability p, a random Pauli error across all the chosen qubits."""

    model = "global_depolarizing"
    p: Probability
    placement: Literal["slice"] = "slice"

    def qubits(self, count: int) -> range:
        """The positions that it acts on, among a probe and `count - 1` other qubits."""
        return range(0 if self.acts_on(True) else 1, count if self.acts_on(False) else 1)


class Readout(Local):
    """A 0 is read as 1 with probability p01, and a 1 as 0 with p10. p stands for either."""

    model = "readout"
    p: Probability | None = None
    p01: Probability | None = None
    p10: Probability | None = None

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.p is None and self.p01 is None and self.p10 is None:
            raise InputError("give p, or p01 and p10")
        return self

    @property
    def errors(self) -> tuple[float, float]:
        both = self.p or 0.0
        return both if self.p01 is None else self.p01, both if self.p10 is None else self.p10


class Reset(Model):
    """With probability p, the probe is in the wrong state when a step begins."""

    model = "reset"
    p: Probability
    on: Literal["probe"] = "probe"


class Coherent(Model):
    """A control error: the circuit stays unitary, but its angles are off."""


class Detuning(Coherent):
    """The probe's frequency is ω + delta."""

    model = "detuning"
    delta: Error


class RandomDetuning(Coherent):
    """A detuning of standard deviation sigma, normal and drawn anew for each attempt."""

    model = "random_detuning"
    sigma: Annotated[float, Field(ge=0, le=1e6)]


class RelativeError(Coherent):
    epsilon: Error


class AlphaError(RelativeError):
    """α is off by the factor 1 + epsilon."""

    model = "alpha_error"


class CouplingError(RelativeError):
    """c is off by the factor 1 + epsilon."""

    model = "coupling_error"


class WeightError(RelativeError):
    """Each inner weight b_i = M_i/N is off by the factor 1 + epsilon, and kept within [0, 1]."""

    model = "weight_error"


class OverRotation(RelativeError):
    """Each oracle phase is off by the factor 1 + epsilon."""

    model = "over_rotation"


class Device(Model):
    """The circuit is compiled for a Google processor and gets the noise of its calibration."""

    model = "device"
    name: str

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.name not in DEVICES:
            raise unknown_name("device", self.name, DEVICES)
        return self


MODELS: dict[str, type[Model]] = {
    kind.model: kind
    for kind in (
        Depolarizing,
        TwoQubitDepolarizing,
        GlobalDepolarizing,
        AmplitudeDamping,
        PhaseDamping,
        BitFlip,
        PhaseFlip,
        Thermal,
        Readout,
        Reset,
        Detuning,
        RandomDetuning,
        AlphaError,
        CouplingError,
        WeightError,
        OverRotation,
        Device,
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
