"""experiment.json: what was compiled, and how to read its shots."""

from typing import Any, Literal, Self

import cirq
from pydantic import Field, model_validator

from mqc_cirq.devices.metrics import Metrics
from mqc_cirq.errors import InputError
from mqc_cirq.files.validation import Schema
from mqc_cirq.problems.goal import Goal
from mqc_cirq.results.reading import Reading
from mqc_cirq.schedule.settings import Settings
from mqc_cirq.shells.step import SYMBOLS

FORMAT_VERSION = 3
Form = Literal["reused_probe", "fresh_probes"]


class Measurement(Schema):
    """A measurement key, its qubit's row and column, and its chances of misreading 0 and 1."""

    key: str
    qubit: tuple[int, int]
    p01: float = Field(ge=0, le=1)
    p10: float = Field(ge=0, le=1)


class Forecast(Schema):
    """Success is a decay at every step with the register on a minimiser.

    `success` is before readout error, and `measured_success` and `heralded` are after it.
    """

    engine: Literal["density", "error_count"]
    success: float
    measured_success: float
    heralded: float
    guessing: float


class StepSettings(Settings):
    """`threshold` is in the user's own sign. Version 1 has neither of the last two."""

    threshold: float
    false_decay: float | None = None
    pulse: list[Settings] | None = None


class Manifest(Schema):
    """`points`, `values` and `minimizers` go by register index, and `values` have the user's sign.

    The fields with defaults came with version 2, and the last three with version 3. The defaults
    describe the versions before.
    """

    version: int = 1
    device: str
    problem: str
    form: Form
    two_qubit_gate: str
    two_qubit_gates: int
    depth: int
    qubits: int
    ideal_success: float
    forecast: Forecast
    steps: list[StepSettings]
    probes: list[Measurement]
    register_qubits: list[Measurement]
    variables: list[str]
    points: list[list[int | float | str] | None]
    values: list[float | None]
    minimizers: list[int]

    package_version: str | None = None
    device_noise: Literal["shipped", "own"] = "shipped"
    duration_ns: float | None = None
    pulse: str = "flat"
    oracle: str | None = None
    free: list[str] = Field(list(SYMBOLS))
    multiplexed: bool = False
    decouple: bool = False
    maximize: bool = False
    reading: dict[str, Any] = Field({})
    reading_lines: list[str] = Field([])
    advice: list[str] = Field([])

    snapshot_id: str | None = None
    metrics: Metrics | None = None
    caveats: list[str] = Field([])

    @model_validator(mode="after")
    def _check(self) -> Self:
        if not len(self.points) == len(self.values) == 2 ** len(self.register_qubits):
            raise InputError("the points do not match the register; compile it again")
        if any(point is not None and len(point) != len(self.variables) for point in self.points):
            raise InputError("the points do not match the variables; compile it again")
        if not all(0 <= index < len(self.points) for index in self.minimizers):
            raise InputError("the minimizers are not among the points; compile it again")
        if not 0 < len(self.probes) == len(self.steps):
            raise InputError("the probes do not match the steps; compile it again")
        return self

    @property
    def parameters(self) -> dict[str, float]:
        """Each free symbol's value as it was compiled."""
        return {
            f"{name}_{index}": getattr(step, "slice_time" if name == "tau" else name)
            for index, step in enumerate(self.steps, 1)
            for name in SYMBOLS
            if name in self.free
        }

    @property
    def as_read(self) -> Reading:
        """How the problem's source was understood."""
        return Reading(tuple(self.reading_lines), self.reading)

    @property
    def goal(self) -> Goal:
        return Goal(self.maximize)

    @property
    def measurements(self) -> list[Measurement]:
        """Each step's probe, and then the register from its top bit."""
        return [*self.probes, *self.register_qubits]

    @property
    def measured_qubits(self) -> list[tuple[int, int]]:
        """Those of `measurements`, once each."""
        return list(dict.fromkeys(each.qubit for each in self.measurements))

    def heralded_bits(self, index: int, steps: int) -> list[int]:
        """What is read when `steps` probes decay and the register holds `index`."""
        return [0] * steps + cirq.big_endian_int_to_bits(index, bit_count=len(self.register_qubits))
