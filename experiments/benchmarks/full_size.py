"""The paper's three functions, solved on qsim at full size, on every core."""

import resource
import sys
import time

import click
from tabulate import tabulate

import mqc_cirq as mqc

PROBLEMS = ("price", "damavandi", "griewank")


@click.command(help=__doc__)
@click.option("--tiny", is_flag=True, help="Run at a size that takes seconds.")
@click.argument("names", nargs=-1, type=click.Choice(PROBLEMS))
def main(tiny: bool, names: tuple[str, ...]) -> None:
    rows = []
    for name in names or PROBLEMS:
        began, processor = time.perf_counter(), time.process_time()
        problem = mqc.builtin_problem(name)
        schedule = mqc.plan(problem.resized(8) if tiny else problem)
        solution = mqc.solve(schedule, seed=1)
        seconds = round(time.perf_counter() - began, 1), round(time.process_time() - processor, 1)
        memory = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss // 1024
        print(f"{name}: minimum {solution.minimum:g} at {solution.minimizers}", file=sys.stderr)
        counts = schedule.qubits, solution.passes, solution.oracle_calls
        rows.append([name, *counts, *seconds, memory])
    headers = ["problem", "qubits", "passes", "slices", "s elapsed", "s of processor time"]
    print(tabulate(rows, [*headers, "peak MB"], "github", disable_numparse=True))


if __name__ == "__main__":
    main()
