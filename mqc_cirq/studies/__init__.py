"""Decay curves and stored studies."""
