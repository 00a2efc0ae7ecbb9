"""The parts of `sensitivity`: perturbation theory about the noiseless run.

`sources` differentiates what each noise model writes. `course` follows the noiseless state, and
what success asks of it, on the `classes` of the register. `incoherent`, `coherent` and `gates` each
join the two for some of the errors. docs/sensitivity.md has the formulas.
"""
