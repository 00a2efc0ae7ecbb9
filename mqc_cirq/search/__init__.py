"""Attempts, passes, refinement and blind search."""
