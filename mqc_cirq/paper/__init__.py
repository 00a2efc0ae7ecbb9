"""The paper, computed afresh."""
