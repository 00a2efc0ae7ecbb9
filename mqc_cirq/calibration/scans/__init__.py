"""The settings to measure at, and the counts that come back."""
