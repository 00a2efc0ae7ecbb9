"""A compiled experiment, and its folder."""

import json
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any, Literal, Self

import cirq
from pydantic import model_validator

from mqc_cirq.display import Report, Table
from mqc_cirq.errors import InputError
from mqc_cirq.files.output import write_text
from mqc_cirq.files.text import read_json, read_text
from mqc_cirq.files.validation import Schema, require_version, validate
from mqc_cirq.noise.models import Probability
from mqc_cirq.schedule.plan import sweep_of

if TYPE_CHECKING:
    from mqc_cirq.plotting import Plot

FORMAT_VERSION = 1
RESULT_FILES = "results_*.json"
_FORMS = {
    "reused_probe": "one probe, measured and reset between steps",
    "fresh_probes": "a fresh probe for each step, with every measurement at the end",
}


class Reading(Schema):
    """A measurement key, its qubit's row and column, and its chances of misreading 0 and 1."""

    key: str
    qubit: tuple[int, int]
    p01: Probability
    p10: Probability


class Forecast(Schema):
    """Success is a decay at every step with the register on a minimiser.

    `success` is before readout error, and `measured_success` and `heralded` are after it.
    """

    engine: Literal["density", "error_count"]
    success: float
    measured_success: float
    heralded: float
    guessing: float


class StepSettings(Schema):
    threshold: float
    omega: float
    alpha: float
    coupling: float
    slice_time: float
    slices: int


class Manifest(Schema):
    """experiment.json. `points`, `values` and `minimizers` go by register index."""

    version: int = FORMAT_VERSION
    device: str
    problem: str
    form: Literal["reused_probe", "fresh_probes"]
    two_qubit_gate: str
    two_qubit_gates: int
    depth: int
    qubits: int
    ideal_success: float
    forecast: Forecast
    steps: list[StepSettings]
    probes: list[Reading]
    register_qubits: list[Reading]
    variables: list[str]
    points: list[list[float] | None]
    values: list[float | None]
    minimizers: list[int]

    @model_validator(mode="after")
    def _check(self) -> Self:
        if not len(self.points) == len(self.values) == 2 ** len(self.register_qubits):
            raise InputError("the points do not match the register; compile it again")
        return self


@dataclass(frozen=True, repr=False)
class Experiment(Report):
    """A symbolic circuit that a device accepts, its symbols' values, and how to read its shots."""

    circuit: cirq.Circuit
    parameters: dict[str, float]
    manifest: Manifest

    @property
    def warnings(self) -> list[str]:
        forecast, found = self.manifest.forecast, []
        if self.manifest.ideal_success < 0.5:
            found.append("most shots fail even without noise; `mqc plan` may say why")
        if forecast.measured_success <= forecast.guessing:
            found.append(
                f"the forecast is no better than guessing: a shot succeeds with probability "
                f"{forecast.measured_success:.2g}, and a random point is a minimiser with "
                f"{forecast.guessing:.2g}; use fewer points or steps"
            )
        return found

    def sweep(self, **values: Iterable[float]) -> cirq.Sweep:
        """Sweep the named symbols, as in `sweep(omega_1=[0.1, 0.2])`; the rest stay as planned."""
        return sweep_of(self.parameters, values)

    def plot(self) -> "Plot":
        """The chosen qubits on the device."""
        from mqc_cirq.hardware.picture import plot_qubits

        return plot_qubits(self)

    def save(self, folder: str | Path) -> None:
        """Write circuit.json, parameters.json and experiment.json."""
        files = {
            Path(folder, "circuit.json"): cirq.to_json(self.circuit, indent=None),
            Path(folder, "parameters.json"): json.dumps(self.parameters, indent=2) + "\n",
            Path(folder, "experiment.json"): self.manifest.model_dump_json(indent=2) + "\n",
        }
        if any(Path(folder).glob(RESULT_FILES)) and any(
            not path.is_file() or read_text(path) != text for path, text in files.items()
        ):
            raise InputError(f"{folder} holds another experiment's results; name a new folder")
        for path, text in files.items():
            write_text(path, text)

    def to_dict(self) -> dict[str, Any]:
        summary = self.manifest.model_dump(exclude={"points", "values", "minimizers"})
        return summary | {"parameters": self.parameters, "warnings": self.warnings}

    def blocks(self) -> Sequence[str | Table]:
        about, forecast = self.manifest, self.manifest.forecast
        steps = [
            [k, *step.model_dump().values(), str(probe.qubit)]
            for k, (step, probe) in enumerate(zip(about.steps, about.probes, strict=True), 1)
        ]
        chances = [
            ["without noise", about.ideal_success],
            ["under the device's noise", forecast.success],
            ["with readout error too", forecast.measured_success],
            ["by guessing", forecast.guessing],
        ]
        return [
            f"{about.problem} on {about.device}: {about.qubits} qubits, {about.two_qubit_gates} "
            f"{about.two_qubit_gate} gates, depth {about.depth}.\n"
            f"Form: {_FORMS[about.form]}; one attempt a step, post-selected.\n"
            f"Register: {', '.join(str(each.qubit) for each in about.register_qubits)}",
            Table(["step", "threshold", "ω", "α", "c", "τ", "slices", "probe"], steps),
            Table([f"success (engine {forecast.engine})", "probability"], chances),
            *(f"Warning: {warning}" for warning in self.warnings),
        ]


def read_cirq_json(path: str | Path) -> object:
    import cirq_google  # noqa: F401 (it registers its gates and results with Cirq)

    text = read_text(path)
    try:
        return cirq.read_json(json_text=text)
    except Exception as error:  # each class checks its own fields, in its own way
        raise InputError(f"{path} is not Cirq JSON ({error}); save it again") from None


def load_experiment(folder: str | Path) -> Experiment:
    """Read what `Experiment.save` wrote. The values in parameters.json may have been edited."""
    if not (path := Path(folder, "experiment.json")).is_file():
        raise InputError(f"{folder} has no experiment.json; name a folder of `mqc compile --out`")
    table = read_json(path)
    require_version(table, FORMAT_VERSION, str(path))
    manifest, circuit = (
        validate(Manifest, table, str(path)),
        read_cirq_json(path.parent / "circuit.json"),
    )
    if not isinstance(circuit, cirq.Circuit):
        raise InputError(f"circuit.json in {folder} is not a circuit; compile it again")
    parameters = read_json(path.parent / "parameters.json")
    for name in sorted({*cirq.parameter_names(circuit), *parameters}):
        if type(parameters.get(name)) not in (int, float) or not abs(parameters[name]) < 1e15:
            raise InputError(f"parameters.json in {folder} has no number for {name!r}; give one")
    return Experiment(circuit, parameters, manifest)
