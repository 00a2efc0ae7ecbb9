"""Thresholds, weights, spectrum and resonance, with no Cirq."""
