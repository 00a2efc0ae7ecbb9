"""A store's curves, findings and figures, as one page."""
