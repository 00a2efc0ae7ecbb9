"""The engine `fused`: quantum trajectories in compiled loops that use the structure of a slice."""
