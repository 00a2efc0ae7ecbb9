"""Native decomposition, placement, export and resources."""
