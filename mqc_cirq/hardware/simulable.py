"""Noise that an engine can take, without importing cirq_google unless a device is named."""

from mqc_cirq.engines.registry import needs_device
from mqc_cirq.noise.noise import Noise, NoiseLike


def simulable(noise: NoiseLike) -> Noise:
    """`noise`, with a device's compiler attached if it names one."""
    described = Noise.of(noise)
    if not needs_device(described):
        return described
    from mqc_cirq.hardware.device_noise import bind_device

    return bind_device(described)
