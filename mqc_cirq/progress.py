"""How long work tells its caller how far it has come."""

from collections.abc import Callable

Progress = Callable[[str, int, int], None]
"""Told (label, done, total) as long work advances."""


def no_progress(label: str, done: int, total: int) -> None:
    """The `Progress` that shows nothing."""
