"""Each noise model's error rates: what it adds to a program, to first order in its strength."""

import math
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import astuple, dataclass
from functools import cached_property
from operator import attrgetter
from typing import Any

import numpy as np

from mqc_cirq.arrays import Complex, Real
from mqc_cirq.errors import InputError
from mqc_cirq.noise.models import Model
from mqc_cirq.noise.noise import Noise
from mqc_cirq.noise.strength import Strength
from mqc_cirq.programs.instructions import (
    ANY_CHANNEL,
    SYMMETRIC,
    AfterMoment,
    Channel,
    GlobalDepolarizing,
    IdleChannels,
    Kind,
    ResetError,
    Rewrite,
    first_refused,
)
from mqc_cirq.programs.kraus import Kraus
from mqc_cirq.programs.program import Program
from mqc_cirq.simulation.sensitivity.generators import logarithm, split_generator
from mqc_cirq.simulation.sensitivity.trajectory import Attempts

Qubits = tuple[int, ...]
TAKES = SYMMETRIC | ANY_CHANNEL | {Kind.DRIFT}
"""The noise that can be expanded, in the terms in which an engine says what it takes."""
_ROUNDING = 1e-14
# The sizes of error at which a model is sampled: clear of rounding, and still nearly linear.
_WEAKEST, _STRONGEST = 1e-7, 1e-4
# f'(0) from f(1), f(2) and f(3), where f(0) = 0. It is exact for a cubic.
_STENCIL = ((3.0, 1), (-1.5, 2), (1 / 3, 3))


@dataclass(frozen=True)
class Rates:
    """The error rates that one noise model adds to a noiseless program, in one step.

    They are a derivative by finite differences: a weighted sum of the errors in a few programs,
    each of which has the model at another strength.

    Attributes:
        clean: The noiseless program.
        terms: Each weight of the sum, with its noisy program.
        generator: Gives the Lindblad generator of a weak channel. By default that is the channel
            minus the identity.
    """

    clean: Program
    terms: Sequence[tuple[float, Program]]
    generator: Callable[[Kraus], Complex] = attrgetter("generator")

    def _sums(self, entries: Callable[[Program], Iterable[tuple[Any, Any]]]) -> dict[Any, Any]:
        sums: dict[Any, Any] = defaultdict(float)
        for weight, program in self.terms:
            for key, value in entries(program):
                sums[key] = sums[key] + weight * value
        return dict(sums)

    @cached_property
    def _after_slice(self) -> dict[Qubits, Complex]:
        def entries(program: Program) -> Iterator[tuple[Qubits, Complex]]:
            yield from ((e.qubits, self.generator(e.kraus)) for e in program.every(Channel))
            on_probe = (each.p for each in program.every(GlobalDepolarizing) if not each.register)
            yield from (((0,), Kraus.named("depolarize", p).generator) for p in on_probe)

        return self._sums(entries)

    @cached_property
    def channels(self) -> dict[Qubits, Complex]:
        """The dissipative part of the generators that act after each slice, by their qubits."""
        parts = ((qubits, split_generator(each)[0]) for qubits, each in self._after_slice.items())
        return {qubits: part for qubits, part in parts if part is not None}

    @cached_property
    def rotations(self) -> dict[Qubits, Complex]:
        """The Hamiltonian part, -iH, of the generators that act after each slice, by qubits."""
        parts = ((qubits, split_generator(each)[1]) for qubits, each in self._after_slice.items())
        return {qubits: part for qubits, part in parts if part is not None}

    @property
    def global_errors(self) -> dict[bool, float]:
        """The chance of a random Pauli error on the whole register, after each slice.

        The key is True for an error that covers the probe too, and False for one that does not.
        """
        return self._sums(
            lambda one: ((e.probe, e.p) for e in one.every(GlobalDepolarizing) if e.register)
        )

    @property
    def misreadings(self) -> dict[tuple[int, bool], Real]:
        """The readout errors: the chances of reporting a 0 as 1, and a 1 as 0.

        The key is the qubit, and whether the error flips the qubit itself as well as the reported
        bit.
        """
        return self._sums(
            lambda one: (((e.qubit, e.disturbs), np.array([e.p01, e.p10])) for e in one.misreadings)
        )

    @property
    def reset(self) -> float | None:
        """The chance that the probe starts the step in the wrong state. None without that error."""
        return self._sums(lambda one: ((0, each.p) for each in one.every(ResetError))).get(0)

    @cached_property
    def settings(self) -> Real:
        """The shifts that the model gives ω, α, c and the other settings, to first order.

        There is a row for each segment of the pulse, and a column for each field of `Segment`.
        """
        clean = _settings_of(self.clean)
        return sum((w * (_settings_of(program) - clean) for w, program in self.terms), 0 * clean)

    def after_moment(self, gates: Sequence[Qubits]) -> dict[tuple[Qubits, bool], Complex]:
        """The Lindblad generators of the errors after a moment, given its `gates`' qubits.

        Each key is the error's qubits, and whether it comes from the time that passes and not a
        gate.
        """
        return self._sums(
            lambda one: (
                ((qubits, isinstance(rule, IdleChannels)), self.generator(kraus))
                for rule in one.every(AfterMoment)
                for qubits, kraus in rule.after(gates)
            )
        )

    def numbers(self) -> Iterator[Any]:
        """Yield every error rate of the model, as numbers and arrays, so the largest can be found.

        For noise on gates, the rates are those after a moment that holds a single gate.
        """
        yield from (self.settings, self.reset or 0.0)
        for part in (self._after_slice, self.global_errors, self.misreadings):
            yield from part.values()
        for gate in self.clean.lone_gates if self.terms[0][1].every(AfterMoment) else ():
            yield from self.after_moment([gate]).values()


def _settings_of(program: Program) -> Real:
    return np.array([astuple(segment) for segment in program.segments], dtype=float)


@dataclass(frozen=True)
class ModelRates:
    """One noise model's error rates, in each step of a run.

    Attributes:
        name: The model's name.
        spec: The model with its settings, as text.
        strengths: The settings that `rates` are linear in. With none, they are linear in the time
            for which each channel acts.
        programs: For each step, the program with this model alone at its full strength.
        rates: For each step, the model's rates.
    """

    name: str
    spec: str
    strengths: tuple[str, ...]
    programs: Sequence[Program]
    rates: Sequence[Rates]


def rates_of(noise: Noise, run: Attempts) -> list[ModelRates]:
    """One `ModelRates` for each model in `noise`: its own error rates at each step of `run`."""
    clean = [Program.of(step, run.qubits) for step in run.steps]
    return [_source(part, clean) for part in (noise.external, *noise.models) if part]


def _source(part: Model | Rewrite, clean: Sequence[Program]) -> ModelRates:
    programs = [part.write(each) if isinstance(part, Model) else each.add(part) for each in clean]
    both = list(zip(clean, programs, strict=True))
    for before, after in both:
        _require_expandable(before, after, str(part))
    if isinstance(part, Model) and not any(each.rewrite for each in programs):
        strength = Strength(part, clean)
        if strength.settings and (rates := _derivative(strength)):
            return ModelRates(part.model, str(part), strength.settings, programs, rates)
    rates = [Rates(before, [(1, after)], logarithm) for before, after in both]
    return ModelRates(
        part.model if isinstance(part, Model) else "device", str(part), (), programs, rates
    )


def _require_expandable(clean: Program, noisy: Program, spec: str) -> None:
    if [each.slices for each in clean.segments] != [each.slices for each in noisy.segments]:
        raise InputError(f"{spec} changes the number of slices, which is no small error; use decay")
    if Kind.LOGICAL_NOISE in noisy.kinds:
        raise InputError(
            "the loss from placement=logical cannot be split; use decay or a study, with "
            "--engine fused or qsim"
        )
    if refused := first_refused(noisy.kinds, TAKES):
        raise InputError(
            f"the loss from {spec} cannot be split, as {refused} has no strength to expand in; "
            "write it with the models that `mqc noise` lists, or use decay"
        )


def _derivative(strength: Strength) -> list[Rates] | None:
    """For each step, the derivative of a model's errors by a scale s on its strength, at s = 0.

    `strength` holds the noise model, and can rescale it. None if the errors vanish or are not
    linear in s, or if the model refuses a scale that is tried.
    """
    scale = 1.0
    for _ in range(60):
        size = _size(_combined(strength, [(1.0, scale)]))
        if not size < math.inf:
            return None
        if _WEAKEST <= size <= _STRONGEST:
            break
        # An error that rounding hides is taken to be as large as that rounding.
        scale *= (2 * _WEAKEST if size < _WEAKEST else _STRONGEST / 2) / max(size, _ROUNDING)
    if size <= _ROUNDING:
        return None
    stencil = [(weight / scale, k * scale) for weight, k in _STENCIL]
    curvature = _size(_combined(strength, [*stencil, (-1 / scale, scale)])) * scale
    return list(_combined(strength, stencil)) if curvature < size / 100 else None


def _combined(strength: Strength, terms: list[tuple[float, float]]) -> Iterator[Rates]:
    """For each step, the error rates Σ weight·(the model's errors at scale times its strength).

    `terms` has the (weight, scale) pairs, as of a finite-difference formula.
    """
    models = [(weight, strength.scaled(scale)) for weight, scale in terms]
    for each in strength.clean:
        yield Rates(each, [(weight, scaled.write(each)) for weight, scaled in models])


def _size(steps: Iterable[Rates]) -> float:
    """The largest absolute error rate in any of `steps`, each of which holds one step's rates.

    It is infinite if working them out fails, as when a noise model refuses the strength tried.
    """
    try:
        with np.errstate(divide="raise", invalid="raise"):
            return max(float(np.abs(x).max()) for rates in steps for x in rates.numbers())
    except (ArithmeticError, ValueError):
        return math.inf
