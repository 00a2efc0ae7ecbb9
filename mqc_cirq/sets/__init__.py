"""The nested sets that thresholds mark: their sizes, and their flip counts."""
