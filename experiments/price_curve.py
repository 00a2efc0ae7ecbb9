"""A degradation curve for Price's step 8 at full size, with noise on all 17 qubits."""

import time
from pathlib import Path

from mqc_cirq.results.plotting import save_figure
from mqc_cirq.schedule.plan import plan
from mqc_cirq.simulation.decay import decay

began = time.perf_counter()
sweep = "p=1e-5:1e-2:7:log"
curve = decay(
    plan("price"), 8, "depolarizing", sweep=sweep, engine="fused", trajectories=1200, seed=1
)
print(curve)
print(f"{time.perf_counter() - began:.1f} s elapsed, {time.process_time():.1f} s of processor time")
save_figure(curve.plot(), Path(__file__).parents[1] / "docs/images/price_curve.png")
