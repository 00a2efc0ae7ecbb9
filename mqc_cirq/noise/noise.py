"""A whole noise description, and what engines ask of it."""

import math
import os
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Any, Self, TypeAlias, TypeVar

import cirq
import numpy as np
from numpy.typing import NDArray

from mqc_cirq.errors import InputError
from mqc_cirq.noise import models as kinds
from mqc_cirq.noise.circuit_noise import CircuitNoise, GateNoise, UserNoise
from mqc_cirq.noise.models import Model, build_model
from mqc_cirq.noise.spec import read_tables
from mqc_cirq.schedule.step import Segment, SliceAngles, Step

M = TypeVar("M", bound=Model)
NoiseLike: TypeAlias = "Noise | cirq.NoiseModel | str | os.PathLike[str] | None"


@dataclass(frozen=True, repr=False)
class Noise:
    """Noise models that apply together. Make one with `Noise.of`, and join two with `+`.

    Attributes:
        models: This package's models, in the order that they act.
        external: A user's `cirq.NoiseModel`, or a device that the circuit is compiled for.
    """

    models: tuple[Model, ...] = ()
    external: CircuitNoise | None = None

    def __post_init__(self) -> None:
        devices = len(self.of_kind(kinds.Device))
        if max(devices, self.external is not None) + bool(self._gate_models()) > 1:
            raise InputError(
                "a device or a cirq.NoiseModel already sets the noise of each gate; "
                "join it only with slice placement, readout, reset or coherent errors"
            )

    @classmethod
    def of(cls, noise: NoiseLike) -> "Noise":
        """The noise of a SPEC such as `"depolarizing:p=1e-3"`, a file, or a `cirq.NoiseModel`."""
        if isinstance(noise, Noise):
            return noise
        if noise is None or noise is cirq.NO_NOISE:
            return cls()
        if isinstance(noise, cirq.NoiseModel):
            ours = getattr(noise, "mqc_noise", None)  # what `to_cirq` made
            return ours or cls(external=UserNoise(noise))
        if isinstance(noise, str | os.PathLike):
            return cls.from_tables(read_tables(os.fspath(noise)))
        raise InputError(f"noise must be text or a cirq.NoiseModel, not {type(noise).__name__}")

    @classmethod
    def from_tables(cls, tables: Iterable[Mapping[str, Any]]) -> Self:
        return cls(tuple(build_model(table) for table in tables))

    def __add__(self, other: NoiseLike) -> "Noise":
        joined = Noise.of(other)
        if self.external and joined.external:
            raise InputError("two devices or cirq.NoiseModels cannot be joined; keep one")
        return Noise(self.models + joined.models, self.external or joined.external)

    def __str__(self) -> str:
        users = [self.external] if self.external and not self.of_kind(kinds.Device) else []
        return "+".join(map(str, [*users, *self.models])) or "none"

    def __repr__(self) -> str:
        return f"Noise.of({str(self)!r})"

    def to_cirq(self) -> cirq.NoiseModel:
        """A model for stock simulators and `Circuit.with_noise`. The first qubit is the probe."""
        from mqc_cirq.noise.cirq_model import CirqNoiseModel  # which needs this module

        return CirqNoiseModel(self)

    def without_probe(self) -> "Noise":
        """What is left for a search that has no probe, no α, no coupling and no weights."""
        if self.external or self.of_kind(kinds.Device):
            raise InputError("Grover search cannot be compared under a device's noise; drop it")
        local = [m for m in self.of_kind(kinds.Local) if m.acts_on(False)]
        kept = [model.model_copy(update={"on": "register"}) for model in local]
        return Noise((*kept, *self.of_kind(kinds.OverRotation)))

    def of_kind(self, kind: type[M]) -> list[M]:
        return [model for model in self.models if isinstance(model, kind)]

    def _gate_models(self) -> tuple[kinds.QubitChannel | kinds.TwoQubitDepolarizing, ...]:
        placed = (kinds.QubitChannel, kinds.TwoQubitDepolarizing)
        return tuple(m for m in self.models if isinstance(m, placed) and m.placement == "gate")

    @property
    def circuit_noise(self) -> CircuitNoise | None:
        """The part that needs the circuit's gates, if there is any."""
        gate_models = self._gate_models()
        return GateNoise(gate_models) if gate_models else self.external

    def slice_channels(self, is_probe: bool) -> list[cirq.Gate]:
        """The channels on the probe, or on each other qubit, after a slice."""
        placed = [m for m in self.of_kind(kinds.QubitChannel) if m.placement == "slice"]
        return [channel for m in placed if m.acts_on(is_probe) for channel in m.channels()]

    def readout_errors(self, qubits: int) -> NDArray[np.float64]:
        """For the probe and each qubit after it, the chance of misreading a 0 and a 1."""
        errors = np.zeros((qubits, 2))
        if self.external:
            errors += self.external.readout_errors(cirq.LineQubit.range(qubits))
        for model in self.of_kind(kinds.Readout):
            added = np.outer([model.acts_on(k == 0) for k in range(qubits)], model.errors)
            errors = errors * (1 - added[:, ::-1]) + (1 - errors) * added
        return errors

    @property
    def reset_error(self) -> float:
        """The chance that the probe is flipped when a step begins."""
        return (1 - math.prod(1 - 2 * model.p for model in self.of_kind(kinds.Reset))) / 2

    @property
    def detuning_spread(self) -> float:
        return math.hypot(*(model.sigma for model in self.of_kind(kinds.RandomDetuning)))

    def angles(self, step: Step, drawn_detuning: float = 0.0) -> SliceAngles:
        """The angles that are really applied when `step` is asked for."""

        def factor(kind: type[kinds.RelativeError]) -> float:
            return math.prod(1 + model.epsilon for model in self.of_kind(kind))

        source, target = (
            b if b in (0, 1) else min(max(b * factor(kinds.WeightError), 0), 1)
            for b in (step.source.weight, step.target.weight)
        )
        detuning = drawn_detuning + sum(model.delta for model in self.of_kind(kinds.Detuning))
        alpha = step.alpha * factor(kinds.AlphaError)
        coupling = step.coupling * factor(kinds.CouplingError)
        angles = Segment(1, step.omega + detuning, alpha, coupling, step.tau, source, target).angles
        return angles._replace(
            target_oracle=angles.target_oracle * factor(kinds.OverRotation),
            source_oracle=angles.source_oracle * factor(kinds.OverRotation),
        )
