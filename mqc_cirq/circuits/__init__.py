"""Oracles, preparation and the symbolic slice, as Cirq gates and circuits."""
