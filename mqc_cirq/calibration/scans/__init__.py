"""Scans: the settings that a step is measured at, and the counts of decays that come back."""
