"""Giving up qsim's threads while other programs want the cores.

Threads meet after every gate, so one that has lost its core holds up the rest. No sum is shared
among them, so their number changes no result.
"""

import contextlib
import time
from collections.abc import Iterator

_WINDOW = 0.04  # seconds of work that are judged together
_FAIR_SHARE = 0.7  # of a core, below which this thread counts as crowded out
_REST = 20  # windows on one thread, before all are tried again


class Crowding:
    """Chooses qsim's number of threads: all of them, or one while other programs are busy."""

    def __init__(self, threads: int) -> None:
        self._threads, self._resting_until = threads, 0.0
        self._elapsed = self._running = 0.0

    @contextlib.contextmanager
    def threads(self) -> Iterator[int]:
        """A context that gives the number of threads to use, and times the work done inside it."""
        if (began := time.monotonic()) < self._resting_until:
            yield 1
            return
        before = time.thread_time()
        yield self._threads
        self._running += time.thread_time() - before
        self._elapsed += (now := time.monotonic()) - began
        if self._elapsed > _WINDOW:
            if self._running < _FAIR_SHARE * self._elapsed:
                self._resting_until = now + _REST * self._elapsed
            self._elapsed = self._running = 0.0
