"""The fast engine: compiled kernels that know the slice's structure."""
