"""A `cirq_google.Calibration` as noise properties, whether its metrics have old or new names."""

import math
from dataclasses import replace
from typing import Any

import cirq
import cirq_google
from cirq_google.engine.calibration_to_noise_properties import GATE_PREFIX_PAIRS

from mqc_cirq.errors import InputError
from mqc_cirq.files.validation import Schema

_T1, _INCOHERENT = "single_qubit_idle_t1_micros", "single_qubit_rb_incoherent_error_per_gate"
_PULSE = "single_qubit_rb_pauli_error_per_gate"
_CZ = "two_qubit_parallel_cz_gate_xeb_pauli_error_per_cycle"
_READOUT = "single_qubit_p00_error", "single_qubit_p11_error"
_OF_A_GATE = "pauli_error", "entangler_theta_error", "entangler_phi_error"
# Cirq's converter knows only the older names. It takes a cycle's error for that of the gate, so
# today's error of one CZ goes in as it is.
_TODAY = {
    _READOUT[0]: "zero_error",
    _READOUT[1]: "one_error",
    _PULSE: "sq_rb_pauli_error",
    _CZ: "cz_inferred_gate_error_pauli",
}
_OLDER = (
    _T1,
    _INCOHERENT,
    _PULSE,
    *_READOUT,
    *(f"{gate}_xeb_{x}_per_cycle" for gate in GATE_PREFIX_PAIRS.values() for x in _OF_A_GATE),
)


class Metrics(Schema):
    """The names of a calibration's metrics that the noise model was built from, and the others."""

    used: list[str]
    unused: list[str]


def read_metrics(
    calibration: cirq_google.Calibration, times: dict[Any, float]
) -> tuple[Any, Metrics]:
    """The `GoogleNoiseProperties` with these gate times. Today's name wins where both are there."""
    if cirq.PhasedXZGate not in times or (calibration.get(_T1) and not times[cirq.PhasedXZGate]):
        raise InputError(
            "the device has no gate durations, which a calibration needs to give its errors; set "
            "gate_duration_picos in its specification, or give GoogleNoiseProperties"
        )
    names = {
        older: name
        for older in _OLDER
        for name in (older, _TODAY.get(older, older))
        if calibration.get(name)
    }
    if _T1 not in names:
        names.pop(_INCOHERENT, None)  # it gives Tφ only with T1
    used = sorted(names.values())
    metrics = Metrics(used=used, unused=sorted({*calibration} - {*used}))
    if metrics.unused and not (_PULSE in names and any("xeb_pauli" in name for name in names)):
        raise InputError(
            f"the calibration has no metric {_TODAY[_CZ if _PULSE in names else _PULSE]}; if it is "
            f"among {', '.join(metrics.unused)[:300]}, rename it with "
            "cirq_google.Calibration(metrics=...)"
        )
    tables = {older: dict(calibration[name]) for older, name in names.items()}
    try:
        return _converted(tables, times), metrics
    except (ArithmeticError, KeyError, TypeError, ValueError) as error:
        raise InputError(
            f"the calibration is incomplete ({type(error).__name__}: {error}); each metric needs "
            "a number for each qubit or pair, and T1 must be above zero"
        ) from None


def _converted(tables: dict[str, dict[Any, Any]], times: dict[Any, float]) -> Any:
    if all(name in tables for name in _READOUT):  # Cirq would take a missing one of the two for 0
        both = tables[_READOUT[0]].keys() & tables[_READOUT[1]].keys()
        tables |= {name: {key: tables[name][key] for key in both} for name in _READOUT}
    # With infinite lifetimes, Google's model puts the whole of a gate's error into depolarising.
    lifetimes = tables.setdefault(_T1, {key: [math.inf] for key in tables.get(_PULSE, ())})
    dephases = _INCOHERENT in tables
    tables.setdefault(_INCOHERENT, {key: [0.0] for key in lifetimes})
    found = cirq_google.noise_properties_from_calibration(
        cirq_google.Calibration(metrics=tables), gate_times_ns=times
    )
    # Cirq lists an error for a reset even on a device that has none, and then asks for its time.
    timed = {op: x for op, x in found.gate_pauli_errors.items() if op.gate_type in times}
    tphi = found.tphi_ns if dephases else dict.fromkeys(found.t1_ns, math.inf)
    return replace(found, gate_pauli_errors=timed, tphi_ns=tphi)
