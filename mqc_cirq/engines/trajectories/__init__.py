"""The method of quantum trajectories, which the sampling engines `qsim` and `fused` share."""
