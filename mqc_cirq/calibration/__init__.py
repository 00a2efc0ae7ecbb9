"""Spectroscopy and Rabi scans, and their fits."""
