"""Compiling for Google's processors, running on them, and analysing the shots."""
