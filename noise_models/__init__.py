"""Named noise presets, installed as `mqc_cirq.noise_models`."""
