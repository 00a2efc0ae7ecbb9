"""What decoupling, twirling and extrapolation gain on the virtual Willow, and how fast it runs."""

import time
from typing import Any

import cirq_google
import click
from tabulate import tabulate

import mqc_cirq as mqc

SHOTS = 400_000


def compiled(corner: str, short: bool, decouple: bool = False) -> mqc.Experiment:
    formula = "+".join(f"{2**k}*abs(x{k}-{bit})" for k, bit in enumerate(corner))
    problem = mqc.Problem.from_expression(formula, [f"x{k}=0:1" for k in range(len(corner))])
    schedule = mqc.plan(problem, thresholds=[0.5], pulse="shaped" if short else "flat")
    free = "omega,coupling" if short else "omega,alpha,coupling,tau"
    return mqc.compile_for_device(schedule, "willow_pink", free=free, decouple=decouple)


def measured(experiment: mqc.Experiment, **options: Any) -> Any:
    results = mqc.run_experiment(experiment, shots=SHOTS, seed=1, **options)
    return mqc.analyse_results(experiment, results).settings[0]


def gains(cases: list[tuple[str, bool]], gauges: int) -> None:
    rows = []
    for corner, short in cases:
        plain = compiled(corner, short)
        folded = measured(plain, fold=[1, 3, 5])
        rows.append(
            [
                f"{2 ** len(corner)}, {'short' if short else 'default'}",
                f"{plain.manifest.ideal_success:.3f}",
                folded.success.corrected,
                measured(compiled(corner, short, decouple=True)).success.corrected,
                measured(plain, twirl=gauges).success.corrected,
                folded.extrapolated_success.estimate,
            ]
        )
    headers = ["N, form", "noiseless", "plain", "decoupled", "twirled", "extrapolated"]
    print(tabulate(rows, headers, "github", disable_numparse=True))


def speed(corner: str, shots: int) -> None:
    experiment = compiled(corner, short=False)
    machine = cirq_google.engine.create_default_noisy_quantum_virtual_machine("willow_pink", seed=1)
    samplers = {
        "ours": mqc.virtual_sampler(experiment.processor.properties, seed=1),  # with nothing cached
        "Google's": machine.get_sampler("willow_pink"),
    }
    forecast = experiment.manifest.forecast.measured_success
    print(f"\n{shots} shots at N = {2 ** len(corner)}, forecast {forecast:.3f}:")
    for name, sampler in samplers.items():
        start = time.process_time()
        results = mqc.run_experiment(experiment, sampler, shots=shots)
        seconds = time.process_time() - start
        success = mqc.analyse_results(experiment, results).settings[0].success.raw
        print(f"{name}: {seconds:.2f} s, success {success}")


@click.command(help=__doc__)
@click.option("--tiny", is_flag=True, help="Run at a size that takes seconds.")
def main(tiny: bool) -> None:
    if tiny:
        gains([("10", True)], gauges=2)
        speed("10", shots=10)
    else:
        gains([("10", False), ("10", True), ("101", True), ("1010", True)], gauges=20)
        speed("1010", shots=1000)


if __name__ == "__main__":
    main()
