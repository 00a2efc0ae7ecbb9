"""Resolving a schedule's parameters from counts: scans, fits and tuning."""
