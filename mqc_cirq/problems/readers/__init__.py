"""Formulas, callables, tables and QUBOs, each read into a problem's values."""
