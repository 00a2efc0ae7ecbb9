"""The result of `sensitivity`: the loss of probability, split by noise, step and qubit."""

import math
from collections import defaultdict
from dataclasses import dataclass, fields
from typing import Any

from mqc_cirq.devices.names import plain_circuit_notes
from mqc_cirq.errors import unknown_name
from mqc_cirq.provenance import VERSION
from mqc_cirq.results.base import PlottedResult
from mqc_cirq.results.display import Blocks, Table
from mqc_cirq.results.reading import Reading
from mqc_cirq.results.schema import Format, keys, saved_as

_LARGEST_SHOWN = 8


@saved_as("model", "noise", "strength", "step", "qubit", "kind", "order", "loss", "coupler")
@dataclass(frozen=True)
class Contribution:
    """The probability that is lost to one kind of error, on one qubit and in one step.

    Attributes:
        model: The name of the noise model.
        noise: That model with its settings.
        strength: The model's settings that were expanded in, such as "p". None if no setting is 0
            for no noise, as for a device: each channel is then expanded in the time that it acts.
        step: Counted from 1. None in an experiment, whose steps' gates are merged.
        qubit: 0 is the probe, and the register follows from its top bit. None for an error of the
            whole circuit. The two qubits of a pair share its loss equally.
        kind: Where the error arises, such as "after_slice", "two_qubit_gates" or "readout".
        order: 1 if the term is linear in the model's strength, and 2 if it is quadratic.
        loss: The probability that is lost. It is negative where an error helps.
        coupler: In an experiment, the pair of qubits whose gate it is, as in "4_5-4_6".
    """

    model: str
    noise: str
    strength: str | None
    step: int | None
    qubit: int | None
    kind: str
    order: int
    loss: float
    coupler: str | None = None


@dataclass(frozen=True, repr=False)
class Sensitivity(PlottedResult):
    """How much weak noise lowers a chance of success, to leading order, and where it does so.

    `sensitivity` makes one. `plot` draws the loss as a heat map of qubit against step, or for an
    experiment on a map of its device.

    Attributes:
        step: The step whose true decay is meant, or None for the success of a pass.
        steps: The steps that were followed.
        engine: "adjoint" with one amplitude a shell, or "state_vector" with noise on gates.
        ideal: The probability without noise.
        qubit_names: "probe", and then each qubit's variable and bit, where bit 0 is the lowest.
        warnings: Why `ideal - loss` may be far from the noisy probability.
        reading: How the problem's source was understood.
        device_qubits: Of an experiment, each qubit's row and column.
        forecast_loss: Of an experiment at its compiled values, the whole loss by its forecast.
    """

    problem: str
    noise: str
    step: int | None
    steps: tuple[int, ...]
    engine: str
    ideal: float
    qubit_names: tuple[str, ...]
    contributions: tuple[Contribution, ...]
    warnings: tuple[str, ...]
    reading: Reading
    package_version: str | None = VERSION
    device_qubits: tuple[tuple[int, int], ...] = ()
    forecast_loss: float | None = None

    _main = "contributions"
    _format = Format(
        printed=keys(
            *("problem", "noise", "step", "steps", "engine", "ideal", "qubit_names"),
            *("contributions", "warnings", "package_version", "device_qubits", "forecast_loss"),
        ),
        saved=keys("reading"),
    )
    _picture = "mqc_cirq.simulation.sensitivity.heat_map:plot_loss"

    @property
    def loss(self) -> float:
        """The whole loss of probability: the sum of the contributions.

        For noise of strength p and no coherent errors, it is -p·dP/dp at p = 0.
        """
        return math.fsum(each.loss for each in self.contributions)

    @property
    def expansion_holds(self) -> bool:
        """Whether `ideal - loss` can be trusted as the noisy probability."""
        return not self.warnings

    @property
    def notes(self) -> list[str]:
        """A caveat, if a device's noise acted on the plain circuit and not on `mqc compile`'s.

        The compiled circuit is shorter. The list is empty for any other noise, and for an
        experiment.
        """
        return [] if self.device_qubits else plain_circuit_notes(self.noise)

    def _totals(self, *keys: str) -> dict[tuple[Any, ...], float]:
        totals: dict[tuple[Any, ...], float] = defaultdict(float)
        for each in self.contributions:
            totals[tuple(getattr(each, key) for key in keys)] += each.loss
        return totals

    def by(self, key: str) -> dict[Any, float]:
        """Add up the contributions.

        Args:
            key: "model", "noise", "strength", "step", "qubit", "coupler", "kind" or "order".

        Returns:
            The loss for each value of `key`, the largest first.

        Raises:
            InputError: If the key is none of those.
        """
        known = [each.name for each in fields(Contribution) if each.name != "loss"]
        if key not in known:
            raise unknown_name("key", key, known)
        totals = sorted(self._totals(key).items(), key=lambda entry: -entry[1])
        return {value: loss for (value,), loss in totals}

    def _record(self) -> dict[str, Any]:
        plain = ["package_version", "problem", "noise", "step", "steps", "engine", "ideal"]
        orders = self.by("order")
        return {
            **{name: getattr(self, name) for name in plain},
            "reading": self.reading.to_dict(),
            "loss": self.loss,
            "first_order": orders.get(1, 0.0),
            "second_order": orders.get(2, 0.0),
            "kinds": self.by("kind"),
            "expansion_holds": self.expansion_holds,
            "warnings": self.warnings,
            "notes": self.notes,
            "qubit_names": self.qubit_names,
            "device_qubits": self.device_qubits,
            "forecast_loss": self.forecast_loss,
            "contributions": self.contributions,
        }

    def blocks(self) -> Blocks:
        """The total loss, and then tables of the loss by model, by step and by qubit."""
        what = (
            f"step {self.step}: the chance of a true decay"
            if self.step
            else "a pass with one attempt a step: the chance of success"
        )
        orders, order = self.by("order"), "to first order"
        if 2 in orders:
            order = (
                f"of which {orders.get(1, 0.0):.4g} is of first order, and {orders[2]:.4g} is the "
                "second order of coherent errors"
            )
        blocks: list[str | Table] = [
            f"{self.problem}, {what} is {self.ideal:.4g} without noise.\n"
            f"The loss is {self.loss:.4g}, {order} (no sampling, engine {self.engine}).",
            *self.reading.lines,
            *self.notes,
        ]
        if self.device_qubits:
            return [*blocks, *self._device_blocks()]
        if self.contributions:
            blocks.append(self._table("noise", "kind", "order"))
            blocks += [self._table("step")] * (len(self.steps) > 1) + [self._table("qubit")]
        if len(self.steps) > 1 and self.contributions:
            blocks += ["The largest:", self._table("noise", "qubit", "step", most=_LARGEST_SHOWN)]
        if self.warnings:
            blocks += [f"Warning: {warning}" for warning in self.warnings]
            blocks.append("`mqc decay` or a study gives the probability itself.")
        return blocks

    def _device_blocks(self) -> Blocks:
        about = f"This is the circuit on {self.noise}, with its readout errors."
        if self.forecast_loss is not None:
            about += f" Its forecast, which is not an expansion, loses {self.forecast_loss:.3g}."
        tables = [self._table(key) for key in ("kind", "qubit", "coupler")]
        return [about, *tables, *(f"Warning: {warning}" for warning in self.warnings)]

    def _table(self, *keys: str, most: int | None = None) -> Table:
        totals = list(self._totals(*keys).items())
        whole = sum(abs(loss) for _, loss in totals) or 1
        if most:
            totals = sorted(totals, key=lambda entry: -abs(entry[1]))[:most]
        elif len(keys) == 1:
            totals.sort(key=lambda entry: (entry[0][0] is None, entry[0][0]))
        rows = [
            [*map(self._shown, keys, values), float(f"{loss:.3g}"), f"{abs(loss) / whole:.1%}"]
            for values, loss in totals
        ]
        return Table([*keys, "loss", "share"], rows)

    def _shown(self, key: str, value: Any) -> object:
        if key == "coupler":
            return value or "on one qubit"
        if key != "qubit":
            return value.replace("_", " ") if key == "kind" else value
        return self._qubit_label(value)

    def _qubit_label(self, qubit: int | None) -> str:
        """A qubit's name, with the number that `on=` takes or with its place on the device."""
        if self.device_qubits and qubit is not None:
            return "{}_{} ({})".format(*self.device_qubits[qubit], self.qubit_names[qubit])
        return "whole circuit" if qubit is None else f"{self.qubit_names[qubit]} ({qubit})"
