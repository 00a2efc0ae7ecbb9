"""The processors whose calibrations cirq-google ships. Naming one imports nothing."""

import re

DEVICES = ("willow_pink", "rainbow", "weber")
OWN_DEVICE = "own device"
PLAIN_CIRCUIT = (
    "This is the plain circuit on the device, not the shorter one that `mqc compile` builds. For "
    "that one, see its forecast, or give its folder as --experiment to sensitivity or calibrate."
)
_AS_NOISE = re.compile(
    rf"(^|\+)device:name=|^({'|'.join(DEVICES)}|{OWN_DEVICE}|cirq\.NoiseModel\(\w*Google)"
)


def plain_circuit_notes(noise: str) -> list[str]:
    """What a result should say if its noise, as results spell it, is a device's."""
    return [PLAIN_CIRCUIT] if _AS_NOISE.search(noise) else []
