"""Finding the best settings: by a model for a schedule, or by search for an experiment."""
