"""A Google processor, by name."""

from typing import Self

from pydantic import model_validator

from mqc_cirq.devices.names import DEVICES
from mqc_cirq.errors import unknown_name
from mqc_cirq.noise.models.base import Model
from mqc_cirq.programs.program import Program


class NamedDevice(Model):
    """The plain circuit, not `mqc compile`'s shorter one, with a Google processor's noise."""

    model = "device"
    example = "name=willow_pink"
    name: str

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.name not in DEVICES:
            raise unknown_name("device", self.name, DEVICES)
        return self

    def write(self, program: Program) -> Program:
        from mqc_cirq.noise.device import DeviceNoise  # cirq_google is slow to import

        return program.add(DeviceNoise.of(self.name))
