"""How often each verdict and each 95% interval holds, with the truth planted.

With no part named it runs them all. docs/verdicts.md has the tables.
"""

import itertools
import math
import tempfile
import time
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator
from pathlib import Path
from typing import Any, TypeVar

import cirq
import click
import networkx
import numpy as np

import mqc_cirq as mqc
from mqc_cirq.calibration.wording import clear_errors
from mqc_cirq.engines.registry import make_simulator
from mqc_cirq.hardware.analysis.extrapolation import extrapolate
from mqc_cirq.results.display import Table
from mqc_cirq.results.estimate import Estimate
from mqc_cirq.schedule.options import Pulse
from mqc_cirq.shells.noiseless import forecast_pass
from mqc_cirq.shells.step import on_sizes
from mqc_cirq.studies.report.analysis import noise_budget, peak, small_noise_rate
from mqc_cirq.studies.report.findings import analyse
from mqc_cirq.studies.results import PointResult

formula = mqc.Problem.from_expression
BOWL = formula("(x-1)^2 + 2*(y+1)^2", ["x=-2:1:4", "y=-2:1:4"])
FOUR = formula("x", ["x=0:3"])
COHERENT = {
    "detuning": "delta",
    "alpha_error": "epsilon",
    "coupling_error": "epsilon",
    "over_rotation": "epsilon",
    "weight_error": "epsilon",
}
# A claim, the conditions of the trial, and whether the claim held.
Trials = Iterator[tuple[str, str, bool]]
T = TypeVar("T")


def some(cases: Iterable[T], tiny: bool) -> Iterable[T]:
    """All the `cases`, or in a tiny run the first."""
    return itertools.islice(cases, 1) if tiny else cases


def covers(found: Estimate | None, truth: float) -> bool:
    return found is not None and bool(found.low - 1e-9 <= truth <= found.high + 1e-9)


def coherent(name: str, size: float) -> str:
    return f"{name}:{COHERENT[name]}={size}"


def blind(tiny: bool, seeds: int = 200) -> Trials:
    """Each row is of its worst machine."""
    problems = {
        "a hill of 4,096 points": formula(
            "x*y*exp(-x/3)", ["x=0:4:64", "y=0:4:64"], where="x+y<=4", maximize=True
        ),
        "Rastrigin, 1,024 points": formula(
            "20 + (x-0.31)^2 + (y+0.17)^2 - 10*cos(2*pi*(x-0.31)) - 10*cos(2*pi*(y+0.17))",
            ["x=-5:5:32", "y=-5:5:32"],
        ),
    }

    def verdicts(problem: mqc.Problem, noise: str, count: int, engine: str) -> list[bool | None]:
        """Whether each answer is right, or None if it is not confirmed."""
        chosen = some(range(count), tiny)
        runs = (mqc.solve_blind(problem, engine=engine, noise=noise, seed=k) for k in chosen)
        return [run.least == problem.values.min() if run.confirmed else None for run in runs]

    def trials(where: str, *machines: list[bool | None]) -> Trials:
        for right in max(machines, key=lambda each: each.count(None)):
            yield "a blind search is confirmed", where, right is not None
        for right in max(machines, key=lambda each: each.count(False)):
            if right is not None:
                yield "a confirmed answer is right", where, bool(right)

    for name, problem in some(problems.items(), tiny):
        noises = itertools.starmap(coherent, itertools.product(COHERENT, (0.03, -0.03)))
        machines = (verdicts(problem, noise, seeds, "shells") for noise in some(noises, tiny))
        yield from trials(f"{name}, the worst of five errors at ±3%", *machines)
    bowl = formula("(x-1)^2 + 2*(y+1)^2", ["x=-2:5:8", "y=-4:3:8"])
    yield from trials(
        "64 points, damping of 0.01 on every qubit",
        verdicts(bowl, "amplitude_damping:p=0.01", 60, "fused"),
    )


def trajectories(tiny: bool, seeds: int = 100) -> Trials:
    """The truth is that of an exact engine."""
    flat, shaped = mqc.plan(BOWL), mqc.plan(BOWL, pulse="shaped")
    cases = {
        "jumps, 200 trajectories": (flat, 200, ["depolarizing:p=1e-3", "amplitude_damping:p=0.02"]),
        "jumps, 20 trajectories": (flat, 20, ["depolarizing:p=1e-3", "amplitude_damping:p=0.02"]),
        "smooth noise, 20 trajectories": (
            shaped,
            20,
            ["random_detuning:sigma=0.003", "random_detuning:sigma=0.02"],
        ),
    }
    for where, (schedule, count, noises) in some(cases.items(), tiny):
        for noise in some(noises, tiny):
            sampled, exact = (make_simulator(e, schedule.sets, noise) for e in ("fused", "density"))
            for passes, runs in (False, seeds), (True, seeds // 2):
                rng = np.random.default_rng(0)
                truth, *samples = (
                    _figures(each, schedule, passes, count, rng)
                    for each in (exact, *some([sampled] * runs, tiny))
                )
                for figures, name in itertools.product(samples, truth):
                    yield name, where, covers(figures[name], truth[name].value)

    omega, noise = flat.step(1).omega, "phase_damping:p=0.02,on=probe"

    def line(points: int, shift: float = 0, **options: Any) -> Any:
        sweep = {"omega": omega + shift + np.linspace(-0.12, 0.12, points)}
        return mqc.decay(flat, 1, noise, sweep=sweep, **options).line

    truth = line(41 if tiny else 601, engine="shells")
    for seed, shift in some(enumerate(np.linspace(-0.01, 0.01, 40)), tiny):
        lines = {
            "exact, 11 to 50 points": line(11 + seed, shift, engine="shells"),
            "21 points of 50 trajectories": line(
                21, shift, engine="fused", trajectories=50, seed=seed
            ),
        }
        for (where, found), name in itertools.product(lines.items(), ("centre", "width", "height")):
            if found:
                held = covers(getattr(found, name), getattr(truth, name).value)
                yield "a line's centre, width and height", where, held


def logical(tiny: bool, seeds: int = 200) -> Trials:
    """The truth is Cirq's density matrix of the exported circuit, with the formula oracle."""
    schedule = mqc.plan(formula("x + y", ["x=0:1", "y=0:1"]), thresholds=[1.5, 0.5], pulse="shaped")
    step, shells = schedule.step(2), schedule.sets.register_shells
    circuit = mqc.attempt_circuit(schedule, 2, oracle="formula", gates="toffoli")
    circuit = cirq.unroll_circuit_op(circuit, tags_to_check=None)
    gates = list(cirq.resolve_parameters(circuit, schedule.resolver()).all_operations())
    exposed = [() if op.gate in (cirq.I, cirq.ResetChannel()) else op.qubits for op in gates]
    work, goal = np.eye(1, 2 ** len(circuit.all_qubits()) // 8)[0], step.goal.on_shells(shells)
    start = np.kron(np.kron([0j, 1], step.start.on_shells(shells)), work)
    for faults in some((0.1, 1, 3), tiny):
        channel = cirq.depolarize(p := faults / sum(map(len, exposed)))
        noisy = cirq.Circuit(
            [op, channel.on_each(on)] for op, on in zip(gates, exposed, strict=True)
        )
        end = cirq.DensityMatrixSimulator(dtype=np.complex128).simulate(noisy, initial_state=start)
        blocks = end.final_density_matrix.reshape((2, 4, len(work)) * 2)
        decayed = np.einsum("jwkw->jk", blocks[0, :, :, 0]).real
        truth = {"decay probability": decayed.trace()}
        truth["fidelity"] = goal @ decayed @ goal / decayed.trace()
        noise = f"depolarizing:p={p},placement=logical"
        simulator = make_simulator("fused", schedule.sets, noise, "formula")
        for count, seed in some(itertools.product((200, 20), range(seeds // 2)), tiny):
            figures = _figures(
                simulator, schedule, False, count, np.random.default_rng([count, seed])
            )
            where = f"0.1 to 3 logical faults, {count} trajectories"
            yield from ((name, where, covers(figures[name], truth[name])) for name in truth)


def _figures(simulator: Any, schedule: mqc.Schedule, passes: bool, *sampling: Any) -> Any:
    if not passes:
        tally = simulator.decay(schedule.steps[-1], *sampling)
        return {
            "decay probability": tally.probability("decay"),
            "fidelity": tally.share("true_decay", "decay"),
        }
    tally = simulator.chain(schedule.steps, 2, *sampling)
    return {
        "a pass's success": tally.probability("success"),
        "a pass's calls": tally.mean("oracle_calls"),
        "calls for each success": PointResult("", None, tally).estimate("calls_per_success"),  # type: ignore[arg-type]
    }


def sizes(tiny: bool, seeds: int = 100) -> Trials:
    """The truth is the plan's own settings on the exact sizes, with one attempt a step."""

    def ring(d: float) -> int:
        return sum(2 * math.comb(38, cut) for cut in range(0, 39, 2) if -cut <= d)

    def wells(d: float) -> int:
        x, counts = np.arange(256), np.ones(1, dtype=int)
        for _ in range(4):
            own = np.min([abs(x - 20), 3 * abs(x - 130), 9 * abs(x - 220)], axis=0)
            counts = np.convolve(counts, np.bincount(own))
        return int(counts[: math.floor(d) + 1].sum())

    each = "min(abs({0} - 20), 3*abs({0} - 130), 9*abs({0} - 220))"
    separable = formula("+".join(map(each.format, "wxyz")), [f"{name}=0:255" for name in "wxyz"])
    waves = formula("(x - 1)^2 + 2*(y + 1)^2 + sin(5*x*y)", ["x=-2:3:1000", "y=-2:2:1000"])
    cases: dict[str, tuple[mqc.Problem, dict[str, Any]]] = {
        "a ring of 38 nodes, 8 thresholds": (
            mqc.Problem.from_graph(networkx.cycle_graph(38)),
            {"thresholds": range(21, 36, 2), "walkers": 1000},
        ),
        "Max-Cut on 20 random nodes": (
            mqc.Problem.from_graph(networkx.gnp_random_graph(20, 0.5, seed=1)),
            {"walkers": 400},
        ),
        "waves on 1000² points": (waves, {"walkers": 400}),
        "81 wells of unlike widths, on 32 bits": (separable, {"walkers": 400}),
        "Damavandi's needle, which walkers may miss": (mqc.builtin_problem("damavandi"), {}),
    }
    pulses: tuple[Pulse, ...] = ("flat", "shaped")
    for where, (problem, options) in some(cases.items(), tiny):
        for seed, pulse in some(itertools.product(range(seeds), pulses), tiny):
            plan = mqc.plan(problem, sets="sampled", seed=seed, attempts=1, pulse=pulse, **options)
            count = {2**38: ring, 2**32: wells}.get(problem.grid.size)
            true = [
                count(d) if count else int(problem.marked(d, problem.ties).sum())
                for d in plan.sets.thresholds
            ]
            success = forecast_pass(on_sizes(plan.steps, [problem.grid.size, *true]), 1).success
            assert plan.success_with_size_errors
            held = success >= plan.success_with_size_errors.low
            yield "a sampled plan's lower bound", f"{where}, {pulse}", held


def studies(tiny: bool) -> Trials:
    """Exact curves are read on random grids, as they are and with scatter added."""
    rng, schedule = np.random.default_rng(0), mqc.plan(BOWL)
    sweeps = [
        ("smooth", "phase_damping:on=probe", "p", 0.5, 1),
        ("smooth", "global_depolarizing", "p", 0.2, 1),
        *(("oscillating", name, key, 0.15, 2) for name, key in COHERENT.items()),
    ]
    for (shape, model, key, most, order), step in some(itertools.product(sweeps, (1, 2)), tiny):
        fine = np.r_[0, np.geomspace(most * 1e-5, most, 500)]
        points = mqc.decay(schedule, step, model, sweep={key: fine}, engine="shells").points
        curve = np.array([point.decay_probability.value for point in points])
        loss = -np.log(curve / curve[0])
        # A coherent error also moves the curve in first order, as the plan is not quite its top.
        weak = np.logical_and.accumulate(abs(loss) < 1e-3)
        rate = np.polyfit(fine[weak], loss[weak], 5)[5 - order]
        for scatter, trial in some(itertools.product((0, 0.01), range(30)), tiny):
            where = f"{shape} curves, {'errors of 0.01' if scatter else 'exact'}"
            top, count = most * rng.uniform(0.4, 1), rng.integers(5, 14)
            x = np.geomspace(top / 300, top, count) if trial % 2 else np.linspace(0, top, count)
            errors, level = np.full(count, scatter), rng.uniform(0.6, 0.9)
            y = rng.normal(np.interp(x, fine, curve), errors)
            if curve.min() < level and (budget := noise_budget(x, y, errors, level).strength):
                k = int(np.argmax(curve < level))
                truth = np.interp(level, curve[[k, k - 1]], fine[[k, k - 1]])
                yield "noise budget", where, covers(budget, float(truth))
            if found := small_noise_rate(x, y, errors, order, curve[0]):
                yield "small-noise rate", where, covers(found, rate)

    with tempfile.TemporaryDirectory() as folder:

        def findings(name: str, noise: Any, **settings: Any) -> Any:
            db = Path(folder, name)
            mqc.run_study(mqc.Study(BOWL, noise, **settings), db, workers=1)
            return mqc.export_study(db).results, analyse(mqc.export_study(db).results, [0.8])

        noise = {"model": "global_depolarizing", "p": [1e-3, 1e-2]}
        couplings = np.geomspace(0.005, 0.2, 30 if tiny else 120)
        results, found = findings(
            "couplings", noise, schedule={"coupling": couplings}, steps=1, engine="shells"
        )
        for p, best in zip(noise["p"], found["best_couplings"], strict=True):
            curve = np.array(
                [r.estimate("true_decay").value for r in results if r.label.noise["p"] == p]
            )
            for scatter, stride in some(itertools.product((0, 0.01), range(6, 21)), tiny):
                for first in range(0, stride, 4):
                    x, y = couplings[first::stride], curve[first::stride]
                    errors = np.full(len(x), scatter)
                    if highest := peak(x, rng.normal(y, errors), errors):
                        where = "errors of 0.01" if scatter else "exact"
                        yield "best coupling", where, covers(highest, best["best_tried"])

        noise = {"model": "depolarizing", "p": [1e-4, 1e-3, 1e-2, 0.03]}
        methods = {"chain": ["multistep", "one_step"], "trajectories": 30}
        exact = findings("exact", noise, engine="density", **methods)[1]["comparisons"]
        for seed in some(range(10), tiny):
            found = findings(f"{seed}", noise, engine="fused", seed=seed, **methods)[1]
            for row, truth in zip(found["comparisons"], exact, strict=True):
                held = truth["cheapest"] in row["cheapest"]
                yield "the cheapest method is among those named", "30 trajectories", held


def calibration(tiny: bool) -> Trials:
    """A machine outside the model has none of the five errors, and the plan's set sizes."""
    bowl, four = mqc.plan(BOWL), mqc.plan(FOUR)
    inside = [(None, 0.0), *((name, 0.03) for name in COHERENT)]
    machines: list[tuple[str, mqc.Schedule, dict[str, float], dict[str, Any]]] = [
        ("inside the model", bowl, {name: size} if name else {}, {"noise": noise})
        for name, size in inside * 4
        for noise in [name and coherent(name, size)]
    ]
    machines += [
        ("crosstalk of 0.02", bowl, {}, {"noise": "zz_crosstalk:angle=0.02", "engine": "qsim"})
    ] * 10
    machines += [
        ("decoherence", four, {}, {"noise": noise, "engine": "density"})
        for noise in ["depolarizing:p=0.005", "amplitude_damping:p=0.01"] * 5
    ]
    machines += [("virtual Willow", four, {}, {"device": "willow_pink"})] * 5
    runs = itertools.product(machines, (300, 3000))
    for seed, ((where, schedule, planted, options), shots) in some(enumerate(runs), tiny):
        step = len(schedule.steps) - (seed % 4 == 1 and schedule is bowl)
        found = mqc.calibrate(schedule, step, shots=shots, seed=seed, **options)
        yield "a calibration is good", where, found.good
        yield "a set's size", where, covers(found.marked, schedule.step(step).target.marked)
        if "device" in options:  # its gates have coherent errors, of no known size
            continue
        for name, each in found.errors.items():
            yield "a coherent error", where, covers(each, planted.get(name, 0))
        yield "no error is named falsely", where, set(clear_errors(found.errors)) <= set(planted)
        if where == "inside the model":
            errors = type(found.fit.model.faults(found.fit.x))(**planted)
            planned = schedule.step(step)
            omega, time_ = errors.resonant(planned, False).omega, errors.transfer_time(planned)
            for held in covers(found.omega, omega), covers(found.time, time_):
                yield "ω and the time", where, held

    for seed, name in some(enumerate([*COHERENT] * 5), tiny):
        noise, where = coherent(name, 0.03), "a tuned chain"
        chain = mqc.plan(FOUR, thresholds=[1.5, 0.5])
        tuned = mqc.calibrate_chain(chain, tune=True, noise=noise, seed=seed)
        for other, each in tuned.errors.items():
            yield "a coherent error", where, covers(each, 0.03 * (other == name))
        simulator, rng = make_simulator("shells", chain.sets, noise), np.random.default_rng(0)
        assert tuned.stored.tuning
        measured = tuned.success, tuned.stored.tuning.planned_success
        for share, run in zip(measured, (tuned.apply(chain), chain), strict=True):
            truth = simulator.chain(run.steps, chain.options.attempts, 0, rng)
            yield (
                "success before and after",
                where,
                covers(share, truth.probability("success").value),
            )


def hardware(tiny: bool) -> Trials:
    """A long run gives the truth at each fold. Folds are then drawn again from it, with scatter."""
    rng = np.random.default_rng(0)
    for corner in some(("10", "101", "1010"), tiny):
        text = "+".join(f"{2**k}*abs(x{k}-{bit})" for k, bit in enumerate(corner))
        problem = formula(text, [f"x{k}=0:1" for k in range(len(corner))])
        schedule = mqc.plan(problem, thresholds=[0.5], pulse="shaped")
        experiment = mqc.compile_for_device(schedule, "willow_pink", free="omega,coupling")

        def measured(experiment: mqc.Experiment = experiment, **options: Any) -> Any:
            return mqc.analyse_results(experiment, mqc.run_experiment(experiment, **options))

        long = measured(shots=1_000_000, fold=[1, 3, 5], seed=0).settings[0]
        for folds, shots in itertools.product((2, 3), (4_000, 400_000)):
            for _ in some(range(100), tiny):
                drawn = {}
                for each in long.folds[:folds]:
                    error = each.success.corrected.stderr * (each.shots / shots) ** 0.5
                    value = rng.normal(each.success.corrected.value, error)
                    drawn[each.fold] = Estimate.normal(value, error)
                if found := extrapolate(drawn, 0.5 ** (len(corner) + 1)).estimate:
                    where = f"virtual Willow, {folds} folds of {shots:,} shots"
                    yield "extrapolation", where, covers(found, experiment.manifest.ideal_success)
        if len(corner) == 2:
            truth = measured(shots=1_000_000, seed=0).settings[0].named_shares
            for seed in some(range(1, 101), tiny):
                for name, share in measured(shots=300, seed=seed).settings[0].named_shares.items():
                    for claim, kind in ("as read", "raw"), ("readout corrected", "corrected"):
                        held = covers(getattr(share, kind), getattr(truth[name], kind).value)
                        yield f"decay and success, {claim}", "virtual Willow, 300 shots", held


PARTS: dict[str, Callable[[bool], Trials]] = {
    part.__name__: part
    for part in (blind, trajectories, logical, sizes, studies, calibration, hardware)
}


@click.command(help=__doc__)
@click.option("--tiny", is_flag=True, help="Run at a size that takes seconds.")
@click.argument("parts", nargs=-1, type=click.Choice(PARTS))
def main(tiny: bool, parts: tuple[str, ...]) -> None:
    for part in parts or PARTS:
        began = time.process_time()
        outcomes: dict[str, dict[str, list[bool]]] = defaultdict(lambda: defaultdict(list))
        for claim, where, held in PARTS[part](tiny):
            outcomes[claim][where].append(held)
        rows = [
            [claim, where, f"{np.mean(each):.1%}", f"{sum(each)} of {len(each)}"]
            for claim, cases in outcomes.items()
            for where, each in cases.items()
        ]
        print(f"\n{part}, {time.process_time() - began:.0f} s\n")
        print(Table(["claim", "tried on", "holds", "trials"], rows).render("github"), flush=True)


if __name__ == "__main__":
    main()
