"""Pauli faults in the logical circuit, for any sampling engine. docs/logical.md has the method."""
