"""The result of `decay`: the decay probability at one point, along a line or over a map."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import Annotated, Any

from pydantic import PlainValidator

from mqc_cirq.arrays import Real, gridded
from mqc_cirq.engines.base import GateCounts
from mqc_cirq.engines.notes import engine_notes, engine_record
from mqc_cirq.errors import InputError
from mqc_cirq.provenance import Seeded
from mqc_cirq.results.base import PlottedResult
from mqc_cirq.results.display import Blocks, Table, rounded_numbers, told_apart
from mqc_cirq.results.estimate import Estimate, columns
from mqc_cirq.results.reading import Reading
from mqc_cirq.results.schema import Format, keys, saved_as
from mqc_cirq.shells.step import Step
from mqc_cirq.simulation.line import NO_LINE, Line, measure_line
from mqc_cirq.simulation.points import setting_name

_MOST_ROWS = 41  # of a map, for people
_SavedCounts = Annotated[
    GateCounts, PlainValidator(lambda given: GateCounts(**{k: int(n) for k, n in given.items()}))
]


@saved_as(
    "noise",
    "swept_value",
    "decay_probability",
    "fidelity",
    "trajectories",
    "parameters",
    "ideal",
    "noisy_gates",
    "expected_errors",
    "expected_faults",
)
@dataclass(frozen=True)
class DecayPoint:
    """The outcome of one attempt, at one setting of the step and of the noise.

    Attributes:
        noise: The noise, as text that a `noise` argument accepts.
        swept_value: The value of the swept key, if there is just one.
        decay_probability: The chance that the probe is measured as 0.
        fidelity: The chance that the register is in the step's goal, given a decay. None if no
            decay can occur.
        trajectories: The number of trajectories that were sampled, or 0 for an exact value.
        parameters: The value of each swept key.
        ideal: The decay probability at this setting with no noise.
        noisy_gates: How many gates of an attempt were followed by noise. None unless noise is on
            gates.
        expected_errors: The mean number of errors in an attempt. None unless the engine is
            approximate.
        expected_faults: The mean number of faults in an attempt. None unless noise has
            placement=logical.
    """

    noise: str
    swept_value: float | None
    decay_probability: Estimate
    fidelity: Estimate | None
    trajectories: int
    parameters: Mapping[str, int | float] = field(default_factory=dict, hash=False)
    ideal: float | None = None
    noisy_gates: _SavedCounts | None = None
    expected_errors: float | None = None
    expected_faults: float | None = None


@dataclass(frozen=True, repr=False)
class DecayCurve(Seeded, PlottedResult):
    """The decay probability and the fidelity of one step, at each point of a sweep.

    `plot` draws both against one key, or a heat map of the decay probability against two.

    Attributes:
        problem: The problem's name.
        step: The step's number, counted from 1.
        engine: The name of the engine that simulated it.
        ideal: The decay probability with no noise, at the planned settings.
        swept_key: The swept key, if there is just one.
        points: The outcomes, in the sweep's order, in which the last key varies fastest.
        swept_keys: The swept keys: none, one for a line, or two for a map.
        planned: The step as it was planned, before the sweep varied it.
        reading: How the problem's source was understood.
        circuit_notes: Caveats about the circuit that the noise acted on.
        oracle: The oracle's name. None in a result that release 0.3 saved.
        value_bits: The number of qubits that the oracle computes F in, if it computes F.
    """

    problem: str
    step: int
    engine: str
    ideal: float
    swept_key: str | None
    points: tuple[DecayPoint, ...]
    swept_keys: tuple[str, ...] = ()
    planned: Step | None = None
    reading: Reading = field(default_factory=Reading, compare=False)
    circuit_notes: tuple[str, ...] = ()
    oracle: str | None = None
    value_bits: int | None = None

    _format = Format(
        version=2,
        printed=keys(
            *("step", "engine", "points", "swept_keys", "oracle", "value_bits"),
            *("seed", "package_version"),
            swept="swept_key",
        ),
        saved=keys("problem", "ideal", "planned", "reading", "circuit_notes"),
    )
    _picture = "mqc_cirq.simulation.plots:plot_decay"

    @property
    def expected_errors(self) -> float | None:
        """The largest mean number of errors in an attempt, over the points.

        None unless the engine is approximate.
        """
        return max(p.expected_errors or 0.0 for p in self.points) if self.approximate else None

    @property
    def approximate(self) -> bool:
        """Whether the engine simulated only an approximation to the noise."""
        return self.points[0].expected_errors is not None

    @property
    def _resonance_key(self) -> str | None:
        keys = {setting_name(key): key for key in self.swept_keys}
        return keys.get("omega") or keys.get("alpha")

    @cached_property
    def lines(self) -> tuple[Line, ...]:
        """The centre, width and height of the resonance peak along a swept ω, or else along α.

        A sweep of two parameters gives a peak for each value of the second. If that is the
        coupling, τ or the slices, only its value nearest the plan's is used, since overdriving
        splits the peak. A peak that the sweep does not resolve is left out.
        """
        if (key := self._resonance_key) is None:
            return ()
        others = [other for other in self.swept_keys if other != key]
        cuts: dict[tuple[float, ...], list[DecayPoint]] = {}
        for point in self.points:
            cuts.setdefault(tuple(point.parameters[other] for other in others), []).append(point)
        if (
            others
            and self.planned
            and (name := setting_name(others[0])) in ("coupling", "slices", "tau")
        ):
            nearest = min(cuts, key=lambda values: abs(values[0] - getattr(self.planned, name)))
            cuts = {nearest: cuts[nearest]}
        lines = []
        for values, cut in cuts.items():
            along, decays = [p.parameters[key] for p in cut], [p.decay_probability for p in cut]
            if figures := measure_line(along, decays):
                lines.append(Line(key, dict(zip(others, values, strict=True)), *figures))
        return tuple(lines)

    @property
    def line(self) -> Line | None:
        """The resonance peak, if `lines` has exactly one. Otherwise None."""
        return self.lines[0] if len(self.lines) == 1 else None

    def grid(self) -> tuple[Real, Real, Real]:
        """A map as arrays.

        Returns:
            The rising values of the first key, those of the second, and the decay probabilities
            with a row for each of the first. A pair that was not swept holds NaN.

        Raises:
            InputError: If two keys were not swept.
        """
        if len(self.swept_keys) != 2:
            raise InputError("only a map has a grid; sweep two keys, or use `points`")
        x, y = self.swept_keys
        return gridded(
            (p.parameters[x], p.parameters[y], p.decay_probability.value) for p in self.points
        )

    def _record(self) -> dict[str, Any]:
        points = [
            {
                "noise": point.noise,
                "value": point.swept_value,
                "parameters": dict(point.parameters),
                **columns("decay_probability", point.decay_probability, "stderr"),
                "interval": [point.decay_probability.low, point.decay_probability.high],
                **columns("fidelity", point.fidelity),
                "fidelity_interval": point.fidelity and [point.fidelity.low, point.fidelity.high],
                "false_decay_share": point.fidelity and 1 - point.fidelity.value,
                "ideal": self.ideal if point.ideal is None else point.ideal,
                "trajectories": point.trajectories,
                "noisy_gates": point.noisy_gates and point.noisy_gates._asdict(),
                "expected_errors": point.expected_errors,
                "expected_faults": point.expected_faults,
            }
            for point in self.points
        ]
        return {
            **engine_record(
                self.engine, self.points[0].noise, self.expected_errors, self.circuit_notes
            ),
            "oracle": self.oracle,
            "value_bits": self.value_bits,
            "step": self.step,
            "swept": self.swept_key,
            "swept_keys": list(self.swept_keys),
            "points": points,
            "line": self.line and self.line.to_dict(),
            "lines": [line.to_dict() for line in self.lines],
            "reading": self.reading.to_dict(),
            **self.provenance,
        }

    def _rows(self, record: Mapping[str, Any]) -> Iterable[Mapping[str, Any]]:
        for point in record["points"]:
            low, high = point["interval"]
            own = {
                key: value for key, value in point.items() if key not in ("value", "noisy_gates")
            }
            yield (
                point["parameters"]
                | own
                | {"low": low, "high": high}
                | (point["noisy_gates"] or {})
            )

    @classmethod
    def _derived(cls, stored: Mapping[str, Any]) -> dict[str, Any]:
        """Rebuild the points from their JSON, with defaults for what release 0.2 did not save."""
        points = []
        for p in stored["points"]:
            found = Estimate(p["decay_probability"], p["stderr"], *p["interval"])
            pair, ends = (p["fidelity"], p["fidelity_stderr"]), p.get("fidelity_interval")
            fidelity = None
            if pair[0] is not None:
                fidelity = Estimate(*pair, *ends) if ends else Estimate.normal(*pair)
            points.append(
                p | {"swept_value": p["value"], "decay_probability": found, "fidelity": fidelity}
            )
        return {"problem": "A problem", "ideal": points[0]["ideal"], "points": points}

    def blocks(self) -> Blocks:
        """A table of the points, or of the highest point of a large map, and one of the peaks."""
        blocks: list[str | Table] = [
            f"{self.problem}, step {self.step}: one attempt on engine {self.engine}"
            + f" with the {self.oracle} oracle" * (self.oracle not in (None, "cubes"))
            + ", with standard errors" * (not self.approximate),
            *self.reading.lines,
            *engine_notes(self.engine, self.points[0].noise, self.expected_errors),
            *self.circuit_notes,
        ]
        points, first = self.points, 0
        if len(self.swept_keys) == 2 and len(points) > _MOST_ROWS:
            blocks.append(f"A map of {len(points)} points. The highest of them:")
            first = max(range(len(points)), key=lambda k: self.points[k].decay_probability.value)
            points = (points[first],)
        keys = [key for key in points[0].parameters if setting_name(key)]
        headers = [*keys, "noise", "decay probability", "fidelity", "noiseless"]
        headers.append("expected errors" if self.approximate else "trajectories")
        settings = [told_apart([p.parameters[key] for p in self.points]) for key in keys]
        rows = [
            [
                *(column[k] for column in settings),
                rounded_numbers(p.noise),
                p.decay_probability,
                p.fidelity,
                self.ideal if p.ideal is None else p.ideal,
                float(f"{p.expected_errors:.3g}")
                if self.approximate
                else p.trajectories or "exact",
            ]
            for k, p in enumerate(points, first)
        ]
        if points[0].expected_faults is not None:
            headers.append("expected faults")
            for row, p in zip(rows, points, strict=True):
                row.append(float(f"{p.expected_faults:.3g}"))
        blocks.append(Table(headers, rows))
        if counts := {(*p.noisy_gates._asdict().values(),) for p in self.points if p.noisy_gates}:
            one, two, three = map(max, zip(*counts, strict=True))
            gates = f"{one:,} one-qubit and {two:,} two-qubit gates"
            gates += f", and {three:,} Toffolis," * bool(three)
            blocks.append(f"The noise acted on {'up to ' * (len(counts) > 1)}{gates} an attempt.")
        return [*blocks, *self._line_blocks()]

    def _line_blocks(self) -> Blocks:
        if not self.lines:
            return [NO_LINE] if self._resonance_key and len(self.points) > 1 else []
        shown = self.lines[:: 1 + len(self.lines) // 12]
        headers = [*shown[0].parameters, f"centre in {shown[0].key}", "full width", "height"]
        others = [
            told_apart([each.parameters[key] for each in shown]) for key in shown[0].parameters
        ]
        rows = [
            [*own, each.centre, each.width, each.height]
            for each, *own in zip(shown, *others, strict=True)
        ]
        return [Table(headers, rows)]
