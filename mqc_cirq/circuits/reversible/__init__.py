"""Arithmetic in X, CNOT and Toffoli gates. Every register is big-endian."""
