"""Attempts, passes, refinement and baselines."""
