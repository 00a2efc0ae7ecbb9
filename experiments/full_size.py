"""The paper's three functions, solved on qsim at full size, on every core."""

import resource
import sys
import time

import mqc_cirq as mqc
from mqc_cirq.results.display import Table

rows = []
for name in sys.argv[1:] or ["price", "damavandi", "griewank"]:
    began, processor = time.perf_counter(), time.process_time()
    schedule = mqc.plan(name)
    solution = mqc.solve(schedule, seed=1)
    seconds = round(time.perf_counter() - began, 1), round(time.process_time() - processor, 1)
    memory = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss // 1024
    print(f"{name}: minimum {solution.minimum:g} at {solution.minimizers}", file=sys.stderr)
    rows.append([name, schedule.qubits, solution.passes, solution.oracle_calls, *seconds, memory])
headers = ["problem", "qubits", "passes", "slices", "s elapsed", "s of processor time", "peak MB"]
print(Table(headers, rows).render("github"))
