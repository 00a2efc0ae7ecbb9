"""Simulations that answer in one call: a step's decay, and where its loss comes from."""
