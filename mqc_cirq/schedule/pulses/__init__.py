"""Shaped and robust pulses, by optimal control. docs/pulses.md has the method."""
