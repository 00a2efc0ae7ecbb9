"""Optimisation by multistep quantum computation, on Cirq and qsim.

`__init__.pyi` lists the public API. Each name is imported on first use, so that planning does not
wait for Cirq.
"""

import lazy_loader

from mqc_cirq.circuits.serialisation import teach_cirq as _teach_cirq
from mqc_cirq.provenance import VERSION as __version__  # noqa: F401

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
_teach_cirq()
