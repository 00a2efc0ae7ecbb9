"""Sending an experiment to a sampler."""
