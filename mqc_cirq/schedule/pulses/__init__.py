"""Shaped and robust pulses, found by optimal control. docs/theory.md has the method.

A pulse divides an attempt into segments, each with its own coupling and detuning. A *shaped* pulse
makes the transfer in the fewest slices. A *robust* one also works when the sets' sizes are off.

The constants in this package are of three kinds, and each says which. Some follow from the physics.
Some are targets that we chose. The rest are heuristics, set by trial on planned chains: they decide
how soon a pulse is found and how short it is, but never its reported success, which is computed
from the pulse. `experiments/findings/pulses.py` measures what they achieve.
"""
