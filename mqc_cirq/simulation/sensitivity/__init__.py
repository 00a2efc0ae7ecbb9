"""Perturbation theory about the noiseless run, by an adjoint sweep.

`rates` differentiates what each noise model writes, which gives its Lindblad generator.
`trajectory` carries the noiseless state forwards and the adjoint states backwards. `incoherent`,
`coherent` and `gates` each join the two for some errors. docs/theory.md has the formulas.
"""
