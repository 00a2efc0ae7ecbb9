"""Degradation studies: their files, store, runner, analysis and report."""
