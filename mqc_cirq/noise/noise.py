"""A whole noise description."""

from __future__ import annotations

import os
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, Self, TypeAlias

from mqc_cirq.errors import InputError
from mqc_cirq.noise.deprecated import DeprecatedQueries
from mqc_cirq.noise.models import Model, build_model
from mqc_cirq.noise.spec import read_tables
from mqc_cirq.programs.instructions import Rewrite
from mqc_cirq.programs.program import Program

if TYPE_CHECKING:
    import cirq

NoiseLike: TypeAlias = "Noise | Model | cirq.NoiseModel | cirq.Gate | str | os.PathLike[str] | None"


@dataclass(frozen=True, repr=False)
class Noise(DeprecatedQueries):
    """Noise models that apply together. Make one with `Noise.of`, and join two with `+`.

    Attributes:
        models: This package's models, in the order that they act.
        external: A user's `cirq.NoiseModel`, or a device that the circuit is compiled for.
    """

    models: tuple[Model, ...] = ()
    external: Rewrite | None = None

    @classmethod
    def of(cls, noise: NoiseLike) -> Noise:
        """The noise that a function's `noise` argument stands for.

        Args:
            noise: A SPEC such as `"depolarizing:p=1e-3"`, a noise file, a `cirq.NoiseModel`, a
                one-qubit Cirq channel to follow every moment, or None.

        Returns:
            The checked description.

        Raises:
            InputError: If it cannot be read, or is of another type.

        Examples:
            >>> mqc.Noise.of("bit_flip:p=0.01,on=probe") + "readout:p=0.02"
            Noise.of('bit_flip:on=probe,p=0.01+readout:p=0.02')
        """
        if isinstance(noise, Noise):
            return noise
        if noise is None:
            return cls()
        if isinstance(noise, Model):
            return cls((noise,))
        if isinstance(noise, str | os.PathLike):
            return cls.from_tables(read_tables(os.fspath(noise)))
        return _from_cirq(noise)

    @classmethod
    def from_tables(cls, tables: Iterable[Mapping[str, Any]]) -> Self:
        """The noise of some tables, as a noise file has them.

        Args:
            tables: Each like `{"model": "depolarizing", "p": 1e-3}`.

        Returns:
            Those models, in order.

        Raises:
            InputError: If a model or a key is unknown, or a value is out of range.
        """
        return cls(tuple(build_model(table) for table in tables))

    def __add__(self, other: NoiseLike) -> Noise:
        joined = Noise.of(other)
        if self.external and joined.external:
            raise InputError("two devices or cirq.NoiseModels cannot be joined; keep one")
        return Noise(self.models + joined.models, self.external or joined.external)

    def __str__(self) -> str:
        return "+".join(str(part) for part in (self.external, *self.models) if part) or "none"

    def __repr__(self) -> str:
        return f"Noise.of({str(self)!r})"

    def write(self, program: Program) -> Program:
        """Apply this noise. It is how engines come by all of theirs.

        Args:
            program: An attempt, with or without other noise.

        Returns:
            The noisier program.

        Raises:
            InputError: If the noise names a qubit that is not there, or sets the gates twice.
        """
        program = program.add(self.external) if self.external else program
        for model in self.models:
            program = model.write(program)
        return program

    def to_cirq(self, qubits: Iterable[cirq.Qid] | None = None) -> cirq.NoiseModel:
        """This noise as a Cirq model, for `Circuit.with_noise` and for stock simulators.

        Args:
            qubits: The probe, the register from its top bit, and then any work qubits. By default
                they are those of the circuit that the model is applied to, in sorted order. Give
                them if that circuit may leave some out.

        Returns:
            A model that unrolls the circuit, and adds the channels where the engines do.

        Raises:
            InputError: If the noise is not made of channels alone, as a coherent error is not.
        """
        from mqc_cirq.noise.as_cirq import CirqNoiseModel  # slow to import

        return CirqNoiseModel(self, self.write, qubits)

    def without_probe(self) -> Noise:
        """What Grover search feels, having no probe, no α, no coupling and no weights.

        Returns:
            The noise on the register and on the oracle.

        Raises:
            InputError: Under a device's noise or a `cirq.NoiseModel`, which cannot be parted so.
        """
        if self.external:
            raise InputError(f"Grover search cannot be compared under {self.external}; drop it")
        return Noise(tuple(filter(None, (model.without_probe() for model in self.models))))


def _from_cirq(noise: object) -> Noise:
    import cirq

    from mqc_cirq.noise.as_cirq import CirqNoiseModel
    from mqc_cirq.noise.user_model import UserNoise

    if isinstance(noise, cirq.Gate):
        if cirq.qid_shape(noise) != (2,):
            raise InputError("a bare channel must be on one qubit; wrap it in a cirq.NoiseModel")
        noise = cirq.NoiseModel.from_noise_model_like(noise)
    if not isinstance(noise, cirq.NoiseModel):
        raise InputError(
            f"--noise cannot be a {type(noise).__name__}; give text such as 'depolarizing:p=1e-3', "
            "a cirq.NoiseModel or a one-qubit channel"
        )
    if isinstance(noise, type(cirq.NO_NOISE)):
        return Noise()
    if isinstance(noise, CirqNoiseModel):
        return noise.mqc_noise
    if isinstance(noise, cirq.devices.NoiseModelFromNoiseProperties):
        return device_noise(noise)
    return Noise(external=UserNoise(noise))


def device_noise(name: Any) -> Noise:
    """The noise of a Google processor, for which each slice is placed and compiled.

    Args:
        name: "willow_pink", "rainbow" or "weber", or your own processor's
            `cirq_google.Calibration`, noise properties or noise model, or a JSON file of one.

    Returns:
        Noise for the engines `qsim` and `density`, on up to 10 qubits.

    Raises:
        InputError: If the name is unknown, or the calibration cannot be used.
    """
    from mqc_cirq.noise.device import DeviceNoise  # cirq_google is slow to import

    return Noise(external=DeviceNoise.of(name))
