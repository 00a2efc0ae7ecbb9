"""Compiling for Google's processors, running on them, and counting resources."""
