"""The processors whose calibrations cirq-google ships. Naming one imports nothing."""

DEVICES = ("willow_pink", "rainbow", "weber")
