"""Optimisation by multistep quantum computation, on Cirq and qsim.

The names in `__all__` are the public API. Each is imported on first use, so that planning does not
wait for Cirq.
"""

import importlib
from typing import Any

__version__ = "0.1.0"

_MODULES = {
    "errors": ["InputError"],
    "problems.problem": ["Problem"],
    "problems.builtin": ["builtin_problem"],
    "schedule.plan": ["Schedule", "plan"],
    "circuits.gates": ["CubePhase", "PrepareGrid", "Reflection"],
    "circuits.evolution": ["attempt_circuit", "chain_circuit", "slice_circuit"],
    "noise.noise": ["Noise"],
    "noise.catalogue": ["noise_catalogue"],
    "search.solve": ["Solution", "solve"],
    "search.blind": ["solve_blind"],
    "calibration.calibrate": ["build_scan", "calibrate", "calibrate_chain", "fit_counts"],
    "calibration.counts": ["Count", "read_counts"],
    "calibration.chain": ["load_calibration"],
    "hardware.device_noise": ["device_noise"],
    "hardware.compiler": ["compile_for_device"],
    "hardware.experiment": ["load_experiment"],
    "hardware.sampling": ["load_results", "run_experiment", "save_results", "virtual_sampler"],
    "hardware.scans": ["run_scan"],
    "hardware.analysis": ["analyse_results"],
    "hardware.resources": ["resources"],
    "paper.report": ["reproduce_paper"],
    "studies.decay": ["DecayCurve", "decay"],
    "studies.runner": ["preview_study", "run_study"],
    "studies.results": ["export_study"],
    "studies.report": ["report_study"],
}
_HOMES = {name: module for module, names in _MODULES.items() for name in names}
__all__ = list(_HOMES)


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(importlib.import_module(f"{__name__}.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return sorted([*__all__, "__version__"])
