"""Noise models, each of which writes itself into a program."""
