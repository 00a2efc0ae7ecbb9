"""Planning a run: the frequency, coupling, duration and pulse of each step. It needs no Cirq.

A step evolves the probe and the register for a time t. That time is cut into *slices* of length τ,
each of which is one second-order Trotter step and costs one call of the oracle.
"""
