"""The default engine: the circuit's own gates on qsim. Importing this package loads qsim."""

import os

# OpenMP's threads spin while they wait, which starves them on a crowded machine. It reads these
# settings once, as it loads. A short spin keeps a lone run quick; other runtimes just sleep.
_WAITING = {"OMP_WAIT_POLICY": "passive", "GOMP_SPINCOUNT": "3000"}
_ours = {} if _WAITING.keys() & os.environ else _WAITING
os.environ.update(_ours)
try:
    import qsimcirq as qsimcirq
finally:
    for _name in _ours:
        del os.environ[_name]
