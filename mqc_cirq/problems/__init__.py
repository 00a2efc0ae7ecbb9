"""Grids, objectives and their readers."""
