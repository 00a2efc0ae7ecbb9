"""How one step's decay probability and fidelity degrade with noise."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from mqc_cirq.circuits.oracles.base import Oracle
from mqc_cirq.circuits.oracles.registry import choose_oracle
from mqc_cirq.display import Progress, Report, Table, no_progress
from mqc_cirq.engines.registry import make_simulator
from mqc_cirq.engines.statistics import Estimate
from mqc_cirq.errors import InputError, require_count
from mqc_cirq.noise.noise import Noise, NoiseLike
from mqc_cirq.noise.spec import NoiseSweep, read_tables
from mqc_cirq.schedule.dynamics import ideal_attempt
from mqc_cirq.schedule.plan import Schedule

if TYPE_CHECKING:
    from matplotlib.figure import Figure

DEFAULT_TRAJECTORIES = 500


@dataclass(frozen=True)
class DecayPoint:
    """One noise setting. `fidelity` is the register's given a decay, or None if none can occur."""

    noise: str
    swept_value: float | None
    decay_probability: Estimate
    fidelity: Estimate | None
    trajectories: int


@dataclass(frozen=True, repr=False)
class DecayCurve(Report):
    """One attempt from the ideal state before `step`. `ideal` is the noiseless value."""

    problem: str
    step: int
    engine: str
    ideal: float
    swept_key: str | None
    points: tuple[DecayPoint, ...]

    def to_dict(self) -> dict[str, Any]:
        points = [
            {
                "noise": point.noise,
                "value": point.swept_value,
                "decay_probability": point.decay_probability.value,
                "stderr": point.decay_probability.stderr,
                "interval": [point.decay_probability.low, point.decay_probability.high],
                "fidelity": point.fidelity and point.fidelity.value,
                "fidelity_stderr": point.fidelity and point.fidelity.stderr,
                "false_decay_share": point.fidelity and 1 - point.fidelity.value,
                "ideal": self.ideal,
                "trajectories": point.trajectories,
            }
            for point in self.points
        ]
        return {"engine": self.engine, "step": self.step, "swept": self.swept_key, "points": points}

    def blocks(self) -> Sequence[str | Table]:
        rows = [
            [p.noise, p.decay_probability, p.fidelity, self.ideal, p.trajectories or "exact"]
            for p in self.points
        ]
        return [
            f"{self.problem}, step {self.step}: one attempt on engine {self.engine}, "
            "with standard errors",
            Table(["noise", "decay probability", "fidelity", "noiseless", "trajectories"], rows),
        ]

    def plot(self) -> "Figure":
        """Decay probability and fidelity against the noise, with 95% intervals."""
        from mqc_cirq.plotting import new_figure, plain_label  # Matplotlib is slow to import

        figure = new_figure()
        axes = figure.subplots()
        x = [point.swept_value or 0.0 for point in self.points]
        for name, label, marker in (
            ("decay_probability", "decay probability", "o-"),
            ("fidelity", "fidelity, given a decay", "s--"),
        ):
            each = [getattr(p, name) or Estimate.normal(np.nan, 0) for p in self.points]
            y, low, high = np.array([(e.value, e.low, e.high) for e in each]).T
            axes.errorbar(x, y, np.abs([y - low, high - y]), fmt=marker, capsize=3, label=label)
        axes.axhline(self.ideal, color="grey", linestyle=":", label="noiseless decay probability")
        if self.swept_key is None:
            axes.set_xticks(x, [plain_label(self.points[0].noise[:70])])
        else:
            models = "+".join(part.partition(":")[0] for part in self.points[0].noise.split("+"))
            axes.set_xlabel(plain_label(f"{self.swept_key} of {models}"))
            axes.set_xscale("log" if min(x) > 0 and max(x) > 30 * min(x) else "linear")
        title = f"{self.problem[:45]}, step {self.step}, engine {self.engine}"
        axes.set(ylim=(-0.02, 1.04), ylabel="probability (95% intervals)", title=plain_label(title))
        axes.legend()
        return figure


def decay(
    schedule: Schedule,
    step: int,
    noise: NoiseLike = None,
    *,
    sweep: str | None = None,
    engine: str = "qsim",
    trajectories: int = DEFAULT_TRAJECTORIES,
    oracle: Oracle | str = "cubes",
    value_bits: int | None = None,
    seed: int | None = None,
    progress: Progress = no_progress,
) -> DecayCurve:
    """One attempt at `step`, counted from 1, from the ideal state before it.

    `noise` is a SPEC, a `Noise` or a `cirq.NoiseModel`. `sweep`, such as "p=1e-5:1e-2:7:log",
    varies one key. `trajectories` is the number with an error that a sampling engine draws for
    each point. The other arguments are those of `solve`.
    """
    chosen, marking = schedule.step(step), choose_oracle(oracle, value_bits)
    require_count("trajectories", trajectories)
    swept = None if sweep is None else NoiseSweep.parse(sweep)
    settings: list[tuple[float | None, Noise]]
    if swept is None:
        settings = [(None, Noise.of(noise))]
    else:
        tables = read_tables(noise) if isinstance(noise, str) else _tables(Noise.of(noise))
        settings = [(v, Noise.from_tables(swept.apply(tables, v))) for v in swept.values]
    points = []
    for (value, setting), rng in zip(
        settings, np.random.default_rng(seed).spawn(len(settings)), strict=True
    ):
        simulator = make_simulator(engine, schedule.sets, setting, marking, progress)
        simulator.require_feasible([chosen], simulator.runs_for(trajectories) * len(settings))
        tally = simulator.decay(chosen, trajectories, rng)
        estimates = tally.probability("decay"), tally.share("true_decay", "decay")
        points.append(DecayPoint(str(setting), value, *estimates, tally.count))
    key = None if swept is None else swept.key
    return DecayCurve(
        schedule.problem.name, step, engine, ideal_attempt(chosen)[0], key, tuple(points)
    )


def _tables(noise: Noise) -> list[dict[str, Any]]:
    if noise.external:
        raise InputError("a cirq.NoiseModel has no keys to sweep; call decay once for each model")
    return [model.table() for model in noise.models]
