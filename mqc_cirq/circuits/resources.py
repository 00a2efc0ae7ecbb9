"""The cost of a slice, a step and a pass."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from typing import Any

from mqc_cirq.circuits.blocks import preparation, shared_attempt
from mqc_cirq.circuits.counting import Cost, GateCounter
from mqc_cirq.circuits.evolution import symbolic
from mqc_cirq.circuits.oracles.base import Oracle, Precision
from mqc_cirq.circuits.oracles.registry import ORACLES, choose_oracle
from mqc_cirq.errors import InputError
from mqc_cirq.results.base import Result
from mqc_cirq.results.display import Blocks, Table
from mqc_cirq.results.reading import Reading
from mqc_cirq.results.schema import Format, keys, saved_as
from mqc_cirq.schedule.plan import Schedule, require_schedule

_HEADERS = {
    "qubits": "qubits",
    "toffolis": "Toffolis",
    "ccz_states": "CCZ states",
    "rotations": "rotations",
    "two_qubit_gates": "two-qubit gates",
    "depth": "depth",
}
_LONGEST_IN_FULL = 10**7


@saved_as("qubits", "slices", "steps", "whole_pass", "precision")
@dataclass(frozen=True)
class OracleCost:
    """`slices` and `steps` go by step. A pass is the preparation and one attempt at each.

    A step is its slices, and one more evaluation of F where they share theirs. `precision` is how
    finely the `formula` oracle computes F, and None for any other.
    """

    qubits: int
    slices: tuple[Cost, ...]
    steps: tuple[Cost, ...]
    whole_pass: Cost
    precision: Precision | None = None

    def row(self, cost: Cost) -> dict[str, int]:
        return {"qubits": self.qubits + cost.ancillas, **cost.counts}


@dataclass(frozen=True, repr=False)
class Resources(Result):
    """The costs with each oracle, and for an oracle that cannot be built, why not.

    It prints the costliest slice and the whole pass. `to_dataframe` has every step.
    """

    problem: str
    oracles: dict[str, OracleCost]
    unavailable: dict[str, str]
    reading: Reading = field(default_factory=Reading)

    _format = Format(2, keys("problem", "unavailable"), saved=keys("oracles", "reading"))

    def _record(self) -> dict[str, Any]:
        oracles = {
            name: {
                "steps": [
                    {"slice": each.row(one), "step": each.row(attempt)}
                    for one, attempt in zip(each.slices, each.steps, strict=True)
                ],
                "pass": each.row(each.whole_pass),
                "precision": each.precision,
            }
            for name, each in self.oracles.items()
        }
        about = {"problem": self.problem, "reading": self.reading.to_dict()}
        return about | {"oracles": oracles, "unavailable": self.unavailable}

    def _rows(self, record: Mapping[str, Any]) -> Iterable[Mapping[str, Any]]:
        for name, each in record["oracles"].items():
            for k, step in enumerate(each["steps"], 1):
                yield {"oracle": name, "step": k, **step["step"], "slice": step["slice"]}
            yield {"oracle": name, "step": "pass", **each["pass"]}

    def blocks(self) -> Blocks:
        rows = []
        for name, each in self.oracles.items():
            costliest = max(each.slices, key=lambda cost: cost.two_qubit_gates)
            for part, cost in (("a slice", costliest), ("the pass", each.whole_pass)):
                rows.append([name, part, *(_readable(each.row(cost)[key]) for key in _HEADERS)])
        steps = max((len(each.steps) for each in self.oracles.values()), default=0)
        return [
            f"{self.problem}: the costliest slice, and a pass with one attempt at each of its "
            f"{steps} step(s), with all-to-all couplers. The JSON has every step.",
            *self.reading.lines,
            *[Table(["oracle", "", *_HEADERS.values()], rows)] * bool(rows),
            *(each.precision.line for each in self.oracles.values() if each.precision),
            *(f"No {name} oracle: {why}" for name, why in self.unavailable.items()),
        ]


class _Count(int):
    """A count that a table aligns as a number, and shows to three digits if it is long."""

    def __str__(self) -> str:
        return f"{int(self):,}" if self < _LONGEST_IN_FULL else f"{float(self):.2e}"


def _readable(count: int | None) -> int | None:
    return None if count is None else _Count(count)


def resources(
    schedule: Schedule, *, oracle: Oracle | str | None = None, value_bits: int | None = None
) -> Resources:
    """The gates that a schedule takes, with F shared between neighbouring slices.

    They are those of `attempt_circuit(..., gates="toffoli")`.

    Args:
        schedule: From `plan`, with any pulse.
        oracle: "formula", "cubes", "value" or "arithmetic", or an `Oracle`. By default each.
        value_bits: The width of the value register, for an oracle that has one.

    Returns:
        The cost of a slice, a step and a pass with each oracle.

    Raises:
        InputError: If the oracle that was asked for cannot be built.

    Examples:
        >>> schedule = mqc.plan(mqc.Problem.from_expression("x", ["x=0:3"]))
        >>> mqc.resources(schedule, oracle="cubes").oracles["cubes"].slices[0].toffolis
        8
    """
    require_schedule(schedule)
    costs, unavailable = {}, {}
    for each in ORACLES if oracle is None else [oracle]:
        chosen = choose_oracle(each, None if oracle is None and each == "cubes" else value_bits)
        try:
            costs[chosen.name] = _count(schedule, chosen)
        except InputError as error:
            if oracle is not None:
                raise
            unavailable[chosen.name] = str(error)
    return Resources(schedule.problem.name, costs, unavailable, schedule.reading)


def _count(schedule: Schedule, oracle: Oracle) -> OracleCost:
    marker, counter, slices, steps = oracle.marker(schedule.sets), GateCounter(), [], []
    for step in schedule.steps:
        segments = symbolic(step).segments
        attempt = shared_attempt(marker, step, segments)
        costs = (counter.of_blocks(marker, blocks) for blocks in attempt.slices)
        slices.append(max(costs, key=lambda cost: cost.rotations))
        steps.append(counter.of_attempt(marker, attempt, segments))
    whole = sum(steps, counter.of_blocks(marker, [preparation(marker)]))
    return OracleCost(marker.width, (*slices,), (*steps,), whole, marker.precision)
