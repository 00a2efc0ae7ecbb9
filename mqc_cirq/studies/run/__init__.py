"""Running the batches that a store lacks."""
