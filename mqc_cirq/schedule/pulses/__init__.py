"""Shaped and robust pulses, by optimal control. docs/theory.md has the method."""
