"""The words on a plot: quantities with their symbols and units, and users' text made safe."""

import re

# Energies are in the unit of the Hamiltonians, whose spectra lie between -1 and 0, and ħ = 1.
_ENERGY, _TIME = "units of $‖H‖$", "units of $ħ/‖H‖$"
_QUANTITIES = {
    "omega": ("probe frequency $ω$", _ENERGY),
    "alpha": ("scale factor $α$", ""),
    "coupling": ("coupling $c$", _ENERGY),
    "coupling_over_gap": ("coupling $c$", "units of the gap"),
    "tau": ("slice time $τ$", _TIME),
    "slice_time": ("slice time $τ$", _TIME),
    "time": ("time $t$", _TIME),
    "time_factor": ("time $t$", "units of the planned time"),
    "slices": ("slices in an attempt", ""),
    "attempts": ("attempts at a step", ""),
    "ratio": ("ratio of the sets' sizes", ""),
    "size_error": ("relative error $E$ of the planned sizes", ""),
    "size": ("grid points $N$", ""),
    "p": ("error probability $p$", ""),
    "p01": ("chance $p_{01}$ of misreading a 0", ""),
    "p10": ("chance $p_{10}$ of misreading a 1", ""),
    "t1": ("relaxation time $T_1$", "units of the durations"),
    "t2": ("coherence time $T_2$", "units of the durations"),
    "duration": ("duration", "units of $T_1$ and $T_2$ as given"),
    "duration2": ("duration of a two-qubit gate", "units of $T_1$ and $T_2$ as given"),
    "excited": ("excited population in equilibrium", ""),
    "delta": ("detuning $δ$", _ENERGY),
    "sigma": ("spread $σ$ of the detuning", _ENERGY),
    "epsilon": ("relative error $ε$", ""),
    "angle": ("angle $θ$", "rad"),
}


def plain_label(text: str) -> str:
    """A user's text, safe from being read as mathtext or hidden from a legend."""
    escaped = "".join(c if c.isprintable() else " " for c in text).replace("$", r"\$")
    return f" {escaped}" if escaped.startswith("_") else escaped


def shortened(text: str, limit: int) -> str:
    """`text` in at most `limit` characters, cut between words or terms where it has any."""
    if len(text) <= limit:
        return text
    whole = re.fullmatch(r"(.*[\w)])[^\w.)][^ ]*|(.*\S) +", text[:limit], re.DOTALL)
    return (whole[1] or whole[2] if whole else text[: limit - 1]) + "…"


def axis_label(key: str) -> str:
    """For a key such as "tau", "omega_2" or "thermal.t1". An unknown one is shown as it is."""
    model, _, name = key.rpartition(".")
    name, step = symbol.groups() if (symbol := re.fullmatch(r"(.+)_(\d+)", name)) else (name, "")
    if name not in _QUANTITIES:
        return plain_label(key)
    words, unit = _QUANTITIES[name]
    words += f" of step {step}" * bool(step) + f" ({unit})" * bool(unit)
    return f"{plain_label(model.replace('_', ' '))}: {words}" if model else words
