"""From an experiment's shots to probabilities with their errors."""
