"""The engines that evolve a density matrix, and so have no sampling error."""
