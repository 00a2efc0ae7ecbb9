"""Engines, each of which runs a program or refuses it."""
