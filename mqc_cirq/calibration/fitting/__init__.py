"""Maximum-likelihood fits of a step's counts, and the verdict on each."""
