"""Decay curves."""
