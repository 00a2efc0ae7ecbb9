"""Noise descriptions and their Cirq forms."""
