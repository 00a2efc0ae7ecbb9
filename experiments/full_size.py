"""The paper's three functions, solved on qsim at full size."""

import resource
import sys
import time

from mqc_cirq.search.solve import solve

for name in sys.argv[1:] or ["price", "damavandi", "griewank"]:
    began, processor = time.perf_counter(), time.process_time()
    solution = solve(name, seed=1)
    print(
        f"{name}: minimum {solution.minimum:g} at {solution.minimizers}, "
        f"{solution.passes} pass(es), "
        f"{solution.oracle_calls} slices, {time.perf_counter() - began:.1f} s elapsed, "
        f"{time.process_time() - processor:.1f} s of processor time, "
        f"{resource.getrusage(resource.RUSAGE_SELF).ru_maxrss // 1024} MB",
        flush=True,
    )
