"""Measuring a machine's resonance from counts of decays, and correcting a schedule to match it.

There are three procedures. *Calibration* fits a model of a step to scans, and sets its ω, α and
time. *Tuning* a schedule fits five coherent errors, and compensates for them in every setting. A
compiled experiment has no such model, so it is optimised by a *response-surface search* on its
measured success. The command line calls the last two `--tune`.
"""
