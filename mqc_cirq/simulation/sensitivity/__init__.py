"""Which error, on which qubit and in which step, lowers the chance of success most.

It is perturbation theory about the noiseless run. The state is carried forwards from the start, and
the states that count as success (the *adjoint states*, or *costates*) backwards from the end. The
effect of a small error at any time is then a matrix element between the two.

`rates` differentiates each noise model, which gives its Lindblad generator. `trajectory` carries
the states. `incoherent`, `coherent` and `gates` each join the two for some kinds of error.
docs/theory.md has the formulas.
"""
