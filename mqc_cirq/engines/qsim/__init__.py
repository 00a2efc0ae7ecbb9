"""The default engine: the circuit's own gates on qsim."""
