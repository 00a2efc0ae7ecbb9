"""The coverage of the fixed scan's errors, and the shots that the adaptive mode needs to match."""

import click
import numpy as np
from tabulate import tabulate

import mqc_cirq as mqc


@click.command(help=__doc__)
@click.option("--tiny", is_flag=True, help="Run at a size that takes seconds.")
@click.argument("seeds", default=200, type=click.IntRange(1))
def main(tiny: bool, seeds: int) -> None:
    seeds, thresholds = (1, [0.5]) if tiny else (seeds, [3.5, 1.5, 0.5])
    problem = mqc.Problem.from_expression("(x-1)**2 + 2*(y+1)**2", ["x=-2:3:6", "y=-2:0:3"])
    schedule, rows = mqc.plan(problem, thresholds=thresholds), []
    for step, truth in enumerate(schedule.to_dict()["steps"], 1):
        fixed = [mqc.calibrate(schedule, step, seed=seed) for seed in range(seeds)]
        adaptive = [
            mqc.calibrate(
                schedule, step, precision=(each.energy.stderr, each.overlap.stderr), seed=seed
            )
            for seed, each in enumerate(fixed, seeds)
        ]
        for mode, results in (("fixed", fixed), ("adaptive", adaptive)):
            found = np.array([(result.energy, result.overlap) for result in results])
            errors = np.abs(found[..., 0] - [truth["energy"], truth["overlap"]])
            shares = [mine.shots / its.shots for mine, its in zip(results, fixed, strict=True)]
            figures = [
                *(f"{x:.1e}" for x in np.sqrt((errors**2).mean(axis=0))),
                " / ".join(f"{x:.1e}" for x in errors.max(axis=0)),
                " / ".join(f"{x:.0%}" for x in (errors <= 2 * found[..., 1]).mean(axis=0)),
                f"{np.mean(shares):.0%}",
            ]
            rows.append([f"{step}, {mode}", sum(result.good for result in results), *figures])
    headers = ["step", "good", "rms error of E", "of g", "largest", "within 2σ", "shots"]
    print(tabulate(rows, headers, "github", disable_numparse=True))


if __name__ == "__main__":
    main()
