"""The reduced model: exact evolution in the span of the shells, at any N and with no Cirq."""
