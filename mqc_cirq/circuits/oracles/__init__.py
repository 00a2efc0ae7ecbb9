"""Ways to put a phase on each nested set."""
