"""A degradation curve for Price's step 8 at full size, with noise on all 17 qubits."""

import time
from pathlib import Path

import click

import mqc_cirq as mqc

OUT = Path("out")


@click.command(help=__doc__)
@click.option("--tiny", is_flag=True, help="Run at a size that takes seconds.")
def main(tiny: bool) -> None:
    began, problem = time.perf_counter(), mqc.builtin_problem("price")
    curve = mqc.decay(
        mqc.plan(problem.resized(8) if tiny else problem),
        1 if tiny else 8,
        "depolarizing",
        sweep="p=1e-5:1e-2:7:log",
        engine="fused",
        trajectories=20 if tiny else 1200,
        seed=1,
    )
    print(curve)
    elapsed = time.perf_counter() - began
    print(f"{elapsed:.1f} s elapsed, {time.process_time():.1f} s of processor time")
    OUT.mkdir(exist_ok=True)
    curve.plot().savefig(OUT / "price_curve.png", dpi=150)


if __name__ == "__main__":
    main()
