"""A compiled experiment."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import cirq
from cirq_google.engine.engine_validator import MAX_MOMENTS

from mqc_cirq.devices.processor import Processor, load_processor
from mqc_cirq.errors import InputError, quoted, unknown_name
from mqc_cirq.hardware.folder import read_experiment, write_experiment
from mqc_cirq.hardware.manifest import Manifest
from mqc_cirq.results.base import PlottedResult
from mqc_cirq.results.display import Blocks, Table
from mqc_cirq.results.schema import JSON_HEAD, Format, keys
from mqc_cirq.schedule.settings import Settings, headers
from mqc_cirq.shells.step import SYMBOLS
from mqc_cirq.sweeps import cirq_product

LONGEST_NS = 40_000  # what Google's guide to its processors advises
_FORMS = {
    "reused_probe": "one probe, measured and reset between steps",
    "fresh_probes": "a fresh probe for each step, with every measurement at the end",
}
_CALIBRATIONS = {"shipped": "the median one that cirq-google ships", "own": "your own"}


@dataclass(frozen=True, eq=False, repr=False)
class Experiment(PlottedResult):
    """A symbolic circuit that a device accepts, its symbols' values, and how to read its shots.

    `plot` draws the chosen qubits on a map of the device's errors.

    Attributes:
        circuit: In the device's own gates, on its `GridQubit`s.
        parameters: The value of each free symbol.
        manifest: What was compiled, and how to read its shots.
        sites: The row and column of each qubit of the circuit, work qubits included.
        compiled_for: The device and its calibration. None stands for the shipped one that the
            manifest names.
    """

    circuit: cirq.Circuit
    parameters: dict[str, float]
    manifest: Manifest
    compiled_for: Processor | None = None
    sites: list[tuple[int, int]] = field(default_factory=list, kw_only=True)

    _format = Format(
        version=4,
        printed=keys("parameters"),
        saved=keys("manifest", "sites"),
        not_saved=("circuit",),
        attributes=(
            *JSON_HEAD,
            *("advice", "caveats", "decouple", "depth", "device", "device_noise", "duration_ns"),
            *("forecast", "form", "free", "ideal_success", "maximize", "metrics", "multiplexed"),
            *("oracle", "package_version", "probes", "problem", "pulse", "qubits", "reading"),
            *("register_qubits", "snapshot_id", "steps", "two_qubit_gate", "two_qubit_gates"),
            "variables",
        ),
    )
    _picture = "mqc_cirq.hardware.picture:plot_qubits"

    @property
    def processor(self) -> Processor:
        """The device with the calibration that was compiled for. It serves as any `device`."""
        if not self.compiled_for and self.manifest.device_noise == "own":
            raise InputError("the experiment's JSON lacks your own calibration; load its folder")
        return self.compiled_for or load_processor(self.manifest.device)

    def __post_init__(self) -> None:
        if hasattr(self, "circuit"):
            qubits = (q for q in self.circuit.all_qubits() if isinstance(q, cirq.GridQubit))
            object.__setattr__(self, "sites", sorted((q.row, q.col) for q in qubits))

    def __eq__(self, other: object) -> bool:
        """One that was loaded from JSON has no circuit to compare."""
        circuits = [getattr(each, "circuit", None) for each in (self, other)]
        return super().__eq__(other) and (None in circuits or circuits[0] == circuits[1])

    @classmethod
    def _derived(cls, stored: Mapping[str, Any]) -> dict[str, Any]:
        return {"sites": stored["saved"].get("_qubits")}  # as versions before 4 call them

    @property
    def warnings(self) -> list[str]:
        """Why the experiment may fail, or a real processor refuse it."""
        about, forecast, found = self.manifest, self.manifest.forecast, [*self.manifest.caveats]
        if about.ideal_success < 0.5:
            found.append("most shots fail even without noise; `mqc plan` may say why")
        if forecast.measured_success <= forecast.guessing:
            found.append(
                f"the forecast is no better than guessing: a shot succeeds with probability "
                f"{forecast.measured_success:.2g}, and a random point is a {about.goal.optimiser} "
                f"with {forecast.guessing:.2g}; use fewer points or steps"
            )
        if about.form == "reused_probe" and len(about.steps) > 1:
            found.append(
                "the circuit measures before its end, which suits a virtual machine; for a real "
                "processor, whose guide rules that out, compile with --form fresh_probes"
            )
        if (about.duration_ns or 0) > LONGEST_NS:
            found.append(
                f"the circuit lasts {(about.duration_ns or 0) / 1000:.0f} µs, and Google's guide "
                f"asks for at most {LONGEST_NS // 1000} µs; use fewer points or steps"
            )
        if about.depth > MAX_MOMENTS:
            found.append(
                f"the circuit has {about.depth} moments and Google's engine takes {MAX_MOMENTS}, "
                "so only a simulator can run it"
            )
        return found

    def require_symbols(self, names: Iterable[str]) -> None:
        """Check names that are to be swept.

        Args:
            names: Such as "omega_1".

        Raises:
            InputError: If the circuit has no such symbol.
        """
        steps = range(1, len(self.manifest.steps) + 1)
        for name in sorted({*names} - {*self.parameters}):
            if name in (f"{kind}_{index}" for kind in SYMBOLS for index in steps):
                raise InputError(
                    f"{quoted(name)} was bound when the circuit was compiled; compile it again "
                    f"with {name.rpartition('_')[0]} in --free"
                )
            raise unknown_name("symbol", name, self.parameters)

    def sweep(self, **values: Iterable[float]) -> cirq.Sweep:
        """Sweep the named symbols, as in `sweep(omega_1=[0.1, 0.2])`; the rest stay as planned.

        Args:
            **values: The values of each symbol to vary.

        Returns:
            Every combination of them.

        Raises:
            InputError: If the circuit lacks one of the symbols.
        """
        self.require_symbols(values)
        return cirq_product(self.parameters, values)

    def save(self, folder: str | Path) -> None:
        """Write circuit.json, parameters.json and experiment.json, and your own device if any.

        Args:
            folder: Where to. It is made if need be.

        Raises:
            InputError: If it holds another experiment's results, or cannot be written.
        """
        own = self.processor if self.manifest.device_noise == "own" else None
        write_experiment(folder, self.circuit, self.parameters, self.manifest, own)

    def _record(self) -> dict[str, Any]:
        hidden = {"version", "points", "values", "minimizers", "reading_lines"}
        summary = self.manifest.model_dump(exclude=hidden)
        return summary | {"parameters": self.parameters, "warnings": self.warnings}

    def _rows(self, record: Mapping[str, Any]) -> Iterable[Mapping[str, Any]]:
        for k, (step, probe) in enumerate(zip(record["steps"], record["probes"], strict=True), 1):
            yield {"step": k, **step, "probe": str(tuple(probe["qubit"]))}

    def blocks(self) -> Blocks:
        about, forecast = self.manifest, self.manifest.forecast
        steps = self._flat_rows()
        chances = {
            "without noise": about.ideal_success,
            "under the device's noise": forecast.success,
            "with readout error too": forecast.measured_success,
            "by guessing": forecast.guessing,
        }
        form = _FORMS[about.form] if len(steps) > 1 else "one probe, measured at the end"
        duration = f", {about.duration_ns / 1000:.3g} µs" if about.duration_ns else ""
        built = f"{about.pulse} pulses" + ", multiplexed" * about.multiplexed
        built += ", decoupled" * about.decouple
        return [
            f"{about.problem} on {about.device}: {about.qubits} qubits, {about.two_qubit_gates} "
            f"{about.two_qubit_gate} gates, depth {about.depth}{duration}.\n"
            f"Form: {form}; one attempt a step, post-selected.\n"
            f"Circuit: {built}. Symbols: {', '.join(self.parameters) or 'none'}.\n"
            f"{self._calibration_lines()}\n"
            f"Register: {', '.join(str(each.qubit) for each in about.register_qubits)}",
            *about.reading_lines,
            Table.of(steps, headers("step", "threshold", *Settings.model_fields, "probe")),
            Table(
                [f"success (engine {forecast.engine})", "probability"],
                [[name, float(f"{chance:.3g}")] for name, chance in chances.items()],
            ),
            *self._changes(),
            *(f"Warning: {warning}" for warning in self.warnings),
            *(f"Advice: {advice}" for advice in about.advice),
        ]

    def _calibration_lines(self) -> str:
        about = self.manifest
        snapshot = f", snapshot {about.snapshot_id}" if about.snapshot_id else ""
        lines = [f"Calibration: {_CALIBRATIONS[about.device_noise]}{snapshot}."]
        if about.metrics:
            lines.append(f"Metrics used: {', '.join(about.metrics.used)}.")
            lines.append(f"Metrics not used: {', '.join(about.metrics.unused) or 'none'}.")
        return "\n".join(lines)

    def _changes(self) -> list[str]:
        compiled = self.manifest.parameters
        changed = [f"{k} = {x:.6g}" for k, x in self.parameters.items() if x != compiled.get(k)]
        note = f"It runs with {', '.join(changed)}. The tables are for the values as compiled."
        return [note] if changed else []


def load_experiment(folder: str | Path) -> Experiment:
    """Read what `Experiment.save` wrote. The values in parameters.json may have been edited.

    Args:
        folder: As given to `save`, or to `mqc compile --out`, in this release or an earlier one.

    Returns:
        The experiment.

    Raises:
        InputError: If a file is missing or damaged, or comes from a later release.
    """
    return Experiment(*read_experiment(folder))
