"""Errors of reading and resetting."""

from typing import Self

from pydantic import model_validator

from mqc_cirq.errors import InputError
from mqc_cirq.noise.models.base import Local, Place, Probability
from mqc_cirq.programs.instructions import ReadoutError, ResetError
from mqc_cirq.programs.program import Program


class Readout(Local):
    """A 0 is read as 1 with probability p01, and a 1 as 0 with p10. p stands for either."""

    model = "readout"
    example = "p01=0.1,p10=0.03"
    loss_powers = {"p": 1, "p01": 1, "p10": 1}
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

    def write(self, program: Program) -> Program:
        return program.add(*(ReadoutError(qubit, *self.errors) for qubit in self.qubits(program)))


class Reset(Local):
    """With probability p, the probe is in the wrong state when a step begins."""

    model = "reset"
    example = "p=0.1"
    loss_powers = {"p": 1}
    on: Place = "probe"
    p: Probability

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.on not in ("probe", 0):
            raise InputError(f"only the probe is reset; drop on={self.on}")
        return self

    def write(self, program: Program) -> Program:
        return program.add(ResetError(self.p))
