"""An attempt with Pauli faults after its logical gates.

Slices that have a fault run gate by gate, with each qubit stored as one bit for each basis state (a
*bit plane*). The engine runs the other slices as usual.
"""

import copy
from collections import defaultdict
from collections.abc import Callable, Collection, Sequence
from dataclasses import replace
from functools import cached_property
from typing import Self

import numpy as np
from numpy.random import Generator

from mqc_cirq.arrays import Complex, Integers, Real
from mqc_cirq.circuits.blocks import Block, Role, first_turn, preparation, shared_attempt
from mqc_cirq.engines.base import GateCounts
from mqc_cirq.engines.faults.channels import SliceChannels
from mqc_cirq.engines.faults.circuit import FaultyCircuit, NoisyBlock
from mqc_cirq.engines.trajectories.jumps import NO_EVENTS, Events, EventSource
from mqc_cirq.engines.trajectories.states import FLIP, CompiledAttempt, GateSequence, HostAttempt, P
from mqc_cirq.programs.instructions import GateFaults
from mqc_cirq.programs.program import Program


class LogicalAttempt:
    """The places where a fault can happen in one attempt, and the means to run a faulty part.

    The attempt is divided into *rounds*. Round -1 computes F into the work qubits, if the slices
    share it. Each slice is then a round, and the last round uncomputes F. A round's *sites* are its
    blocks of gates, and then the channels that follow a slice. An *event* at a site is one or more
    faults in the block, or a possible quantum jump in the channel.

    Attributes:
        counts: The number of gates that a fault can follow, by their number of qubits.
        expected_faults: The mean number of faults in the attempt.
        width: The number of qubits in the circuit.
        source: Samples the sites that have an event.
    """

    def __init__(self, circuit: FaultyCircuit, program: Program) -> None:
        self.circuit, self.program, self._rules = circuit, program, program.every(GateFaults)
        attempt = shared_attempt(circuit.marker, program.step, program.segments)
        circuit.require_room(attempt)
        self._parts = list(map(self._noisy, [attempt.opening, *attempt.slices, attempt.closing]))
        repeats = [1, *(segment.slices for segment in program.segments), 1]
        self._firsts = np.cumsum([-1, *repeats])
        self.shares_f, self._channels = bool(attempt.opening), SliceChannels(program)
        self._rates = [[each.source.chance_of_any for each in part] for part in self._parts]
        for rates in self._rates[1:-1]:
            rates += self._channels.rates
        runs = list(zip(self._rates, self._parts, repeats, strict=True))
        self.source = EventSource([(np.array(rates), n) for rates, _, n in runs])
        totals = sum(n * each.counts for _, part, n in runs for each in part)
        self.counts = GateCounts(*np.asarray(totals).tolist())
        widths = (each.netlist.width for part in self._parts for each in part)
        self.width = max(circuit.marker.width, *widths)
        self.expected_faults = sum(n * each.expected_faults for _, part, n in runs for each in part)
        step = program.step
        name = "Grover search" if step.source == step.target else f"step {step.index}"
        for rule in self._rules:
            rule.require_qubits(circuit.marker.grid.qubits, self.width, name)

    def _noisy(self, blocks: Sequence[Block]) -> list[NoisyBlock]:
        return [self.circuit.noisy(block, self._rules) for block in blocks]

    @cached_property
    def work(self) -> float:
        """The seconds to simulate one trajectory's faulty slices, on a nominal machine."""
        netlists = [each.netlist for each in self._parts[1] if each.block.role is not Role.REFLECT]
        gates = sum(len(each.gates) for each in netlists)
        passes = 20 + sum(len(each.others) for each in netlists)
        each = 5e-4 + passes * 2e-5 + self.circuit.amplitudes * (gates * 2e-12 + passes * 1e-9)
        return each * min(1 + self.source.hazard, self.program.slices)

    def by_round(self, events: Integers) -> dict[int, set[int]]:
        """A trajectory's errors, grouped as {round: the sites in that round that have one}.

        Round -1 computes F, rounds 0 to n - 1 are the slices, and round n uncomputes F. A round's
        sites are its blocks of gates, and then its channels. `events` numbers the sites along the
        whole attempt.
        """
        rounds = defaultdict(set)
        parts = self.source.starts.searchsorted(events, "right") - 1
        for part, position in zip(parts.tolist(), events.tolist(), strict=True):
            done, site = divmod(position - self.source.starts[part], len(self._rates[part]))
            rounds[int(self._firsts[part] + done)].add(int(site))
        return dict(rounds)

    def run_round(
        self, index: int, sites: Collection[int], detuning: float, rng: Generator
    ) -> None:
        """Apply slice number `index` to the state of `self.circuit`, with errors at `sites`.

        Index -1 computes F instead, and the index after the last slice uncomputes it. `sites`
        counts the blocks of gates, and then the channels. The probe's ω is raised by `detuning`.
        """
        part = int(self._firsts.searchsorted(index, "right")) - 1
        blocks, circuit = self._parts[part], self.circuit
        if detuning:
            segment = self.program.segments[part - 1]
            angles = replace(segment, omega=segment.omega + detuning).angles
            blocks = [circuit.noisy(first_turn(circuit.marker, angles), self._rules), *blocks[1:]]
        for site, block in enumerate(blocks):
            circuit.run(block, site in sites, rng)
        if 0 <= index < self.program.slices:
            jumps = {site - len(blocks) for site in sites if site >= len(blocks)}
            if self._channels.may_move_register(jumps):
                circuit.follow_work_qubits(rng)
            self._channels.run(circuit.state, jumps, rng)
            circuit.settle()


class FaultyAttempt(CompiledAttempt[P]):
    """An attempt that runs its faulty slices gate by gate, and leaves the rest to an engine.

    Args:
        logical: Where faults can happen, and how a faulty slice runs.
        host: The engine's own form of the same attempt, with no faults.
        start: Gives the step's ideal starting state, for a state of the probe.
    """

    def __init__(
        self, logical: LogicalAttempt, host: HostAttempt[P], start: Callable[[int], P]
    ) -> None:
        self.program, self.source = logical.program, logical.source
        self._logical, self._host, self._start = logical, host, start
        self._detunings: dict[int, float] = {}

    def detuned(self, offsets: Real) -> Self:
        other = copy.copy(self)
        other._host, other._detunings = (
            self._host.detuned(offsets),
            dict(enumerate(offsets.tolist())),
        )
        return other

    def _without_events(self, state: P, start: int, stop: int, rng: Generator) -> P:
        if stop <= start:
            return state
        return self._host.between(start, stop).run(state, NO_EVENTS.positions, rng)

    def _finish(self, state: P, done: int, rounds: dict[int, set[int]], rng: Generator) -> P:
        """The state at the end of the attempt, given the `state` after its first `done` slices.

        `rounds` maps each slice that has errors to the blocks of gates and the channels that have
        them, and is emptied. The computing and uncomputing of F count as a slice at each end.
        """
        logical, circuit, slices = self._logical, self._logical.circuit, self.program.slices
        while rounds:
            state = self._without_events(state, done, at := min(rounds), rng)
            circuit.load(state.amplitudes(), holds_f=logical.shares_f and at >= 0)
            while at in rounds or circuit.is_faulty:
                logical.run_round(at, rounds.pop(at, ()), self._detunings.get(at, 0.0), rng)
                at += 1
            state, done = state.with_amplitudes(circuit.view), at
        return self._without_events(state, done, slices, rng)

    def run(self, state: P, events: Integers, rng: Generator) -> P:
        return self._finish(state, 0, self._logical.by_round(events), rng)

    def observe(self, probe_bit: int, events: Events, rng: Generator) -> Real:
        shells = self._logical.circuit.marker.sets.register_shells
        goal, outcomes = self.program.step.goal.on_shells(shells), np.empty((len(events), 2, 2))
        rounds = [self._logical.by_round(events[k]) for k in range(len(events))]
        firsts = [max(min(each, default=self.program.slices), 0) for each in rounds]
        shared, done = self._start(probe_bit), 0  # trajectories are alike until their first event
        for k in np.argsort(firsts, kind="stable").tolist():
            shared, done = self._without_events(shared, done, firsts[k], rng), firsts[k]
            end = self._finish(shared, done, rounds[k], rng)
            outcomes[k] = np.c_[end.weights, np.abs(end.overlaps(goal)) ** 2]
        return outcomes


class FaultyPreparation(GateSequence[P]):
    """The logical gates that prepare |1⟩|ψ⟩ at the start of a pass, with their Pauli faults.

    `host` is the engine's own preparation, which runs when there is no fault. `phases` are those
    that a pass puts on each basis state of the register before its first slice.
    """

    def __init__(
        self, circuit: FaultyCircuit, program: Program, host: GateSequence[P], phases: Complex
    ) -> None:
        self._circuit, self._host, self._phases = circuit, host, phases
        self._block = circuit.noisy(preparation(circuit.marker), program.every(GateFaults))
        self.source = EventSource([(np.array([self._block.source.chance_of_any]), 1)])

    def run(self, state: P, events: Integers, rng: Generator) -> P:
        if not len(events):
            return self._host.run(state, events, rng)
        self._circuit.load(
            np.eye(1, 2 * len(self._phases), dtype=complex).reshape(2, -1), holds_f=False
        )
        self._circuit.run(self._block, True, rng)
        return state.with_amplitudes(FLIP @ self._circuit.view * self._phases)
