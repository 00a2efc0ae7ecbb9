"""Placement and native decomposition for Google's processors."""
