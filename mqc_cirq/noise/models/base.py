"""What every noise model is: checked settings, and one method that writes them into a program."""

import itertools
from abc import abstractmethod
from collections.abc import Mapping
from typing import Annotated, Any, ClassVar, Literal, Self

from pydantic import AfterValidator, BeforeValidator, ConfigDict, model_validator

from mqc_cirq.errors import InputError, quoted
from mqc_cirq.files.validation import Schema
from mqc_cirq.programs.program import Program

LOGICAL_PLACES = ("work", "others")
"""The work qubits, and every qubit but the probe. Only `placement=logical` has these."""


def _check_probability(value: float) -> float:
    if not 0 <= value <= 1:
        raise InputError(f"the probability {value:g} is out of range; it must be between 0 and 1")
    return value


def _read_place(value: Any) -> Any:
    if value in ("all", "probe", "register", *LOGICAL_PLACES):
        return value
    if (text := str(value).removesuffix(".0")).isascii() and text.isdecimal() and len(text) < 9:
        return int(text)
    raise InputError(
        f"{quoted(value)} names no qubit; write all, probe, register, work, others, or a number: "
        "0 is the probe, and the register follows from its top bit"
    )


Probability = Annotated[float, AfterValidator(_check_probability)]
Place = Annotated[
    Literal["all", "probe", "register", "work", "others"] | int, BeforeValidator(_read_place)
]


def _refuse_logical(placement: Any) -> Any:
    if placement == "logical":
        raise InputError(
            "this channel cannot be logical; use depolarizing, bit_flip or phase_flip, or another "
            "placement"
        )
    return placement


NotLogical = BeforeValidator(_refuse_logical)


class Model(Schema):
    """One kind of noise. `mqc noise` shows a subclass's docstring.

    Attributes:
        model: Its name in a SPEC.
        example: Settings that do clear harm to a small problem. The manual shows them, and the
            tests run them on every engine.
        loss_powers: The power of each setting in the leading loss, as `Strength.power` gives it.
            Any that is left out is measured.
    """

    model_config = ConfigDict(defer_build=True)  # a run uses few, and each is slow to build

    model: ClassVar[str]
    example: ClassVar[str]
    loss_powers: ClassVar[Mapping[str, float]] = {}

    @abstractmethod
    def write(self, program: Program) -> Program:
        """`program` with this noise."""

    def without_probe(self) -> Self | None:
        """What Grover search feels of this, having no probe, no α, no coupling and no weights."""
        raise InputError(f"Grover search cannot be compared under {self.model} noise; drop it")

    def table(self) -> dict[str, Any]:
        """The model as a noise file spells it."""
        return {"model": self.model, **self.model_dump(exclude_defaults=True)}

    def __str__(self) -> str:
        settings = self.model_dump(exclude_defaults=True).items()
        return f"{self.model}:" + ",".join(f"{key}={value}" for key, value in settings)


class Local(Model):
    """Noise that can be kept to the probe, the register or one qubit."""

    on: Place = "all"

    @model_validator(mode="after")
    def _check_place(self) -> Self:
        if self.on in LOGICAL_PLACES and getattr(self, "placement", None) != "logical":
            raise InputError(
                f"on={self.on} is only for depolarizing, bit_flip or phase_flip with "
                "placement=logical; use one of those, or write on=register"
            )
        return self

    def qubits(self, program: Program) -> tuple[int, ...]:
        """The qubits that `on` names. The register takes in any work qubits."""
        if isinstance(self.on, str):
            first, stop = int(self.on == "register"), 1 if self.on == "probe" else program.qubits
            return tuple(range(first, stop))
        if self.on >= program.qubits:
            raise InputError(
                f"noise {self.model} is on qubit {self.on}, which this problem lacks; choose from "
                f"0, the probe, to {program.qubits - 1}"
            )
        return (self.on,)

    def pairs(self, program: Program) -> list[tuple[int, int]]:
        """The pairs within the register, or else those that touch a qubit that `on` names."""
        named, needed = set(self.qubits(program)), 2 if self.on == "register" else 1
        every = itertools.combinations(range(program.qubits), 2)
        return [pair for pair in every if len(named.intersection(pair)) >= needed]

    def without_probe(self) -> Self | None:
        if self.on in ("probe", 0):
            return None
        return self.model_copy(update={"on": "register"}) if self.on == "all" else self
