import gc
import os

from hypothesis import settings

# Test workers run side by side, and spinning thread pools would only fight over the cores.
os.environ.setdefault("OMP_NUM_THREADS", "1")
settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=40, database=None)
settings.load_profile("seeded")


def pytest_collection_finish():
    gc.freeze()  # or each collection walks through all of Cirq and SymPy again
