"""The machine's cores and memory, and refusing work that is too large before it starts."""

import contextlib
import math
import os
import threading
from collections.abc import Iterator
from contextvars import ContextVar

import proclimits
import psutil
from threadpoolctl import threadpool_limits

from mqc_cirq.errors import InputError, quoted

DEFAULT_MAX_HOURS = 12.0
LONG_SECONDS = 60  # work that is worth a word of advice before it starts
_SECONDS_PER_WORK = 1.0
_ALWAYS_FITS = 2**20  # asking the system takes longer than such work


class _BlasLimit:
    """BLAS has one setting for the whole process, so the last thread to leave restores it."""

    def __init__(self) -> None:
        self._lock, self._holders, self._restore = threading.Lock(), 0, contextlib.ExitStack()

    def hold(self) -> None:
        with self._lock:
            if not self._holders:
                self._restore.enter_context(threadpool_limits(1, "blas"))
            self._holders += 1

    def release(self) -> None:
        with self._lock:
            self._holders -= 1
            if not self._holders:
                self._restore.close()


_BLAS, _ALONE = _BlasLimit(), ContextVar("alone", default=False)


def available_memory() -> int:
    """Bytes that this process may still take, within any limit on its container or its job."""
    available, budget = psutil.virtual_memory().available, proclimits.get_memory_budget()
    return available if budget is None else min(available, budget.available)


def available_cores() -> int:
    """Threads to use: `OMP_NUM_THREADS` if it is set, or else the cores open to this process."""
    setting = "1" if _ALONE.get() else os.environ.get("OMP_NUM_THREADS", "")
    if setting.isdecimal() and int(setting) > 0:
        return int(setting)
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    return min(cores or 1, math.ceil(proclimits.get_cpu_limit() or cores or 1))


@contextlib.contextmanager
def one_thread() -> Iterator[None]:
    """Keep the engines and BLAS to one thread, which also fixes the order of their sums."""
    token = _ALONE.set(True)
    _BLAS.hold()
    try:
        yield
    finally:
        _BLAS.release()
        _ALONE.reset(token)


def fits_in_memory(needed_bytes: float) -> bool:
    return needed_bytes <= _ALWAYS_FITS or needed_bytes <= available_memory()


def require_memory(needed_bytes: float, what: str, mend: str) -> None:
    """Refuse `what` if it would not fit in memory."""
    if not fits_in_memory(needed_bytes):
        needed = min(needed_bytes, 1e300) / 2**30
        raise InputError(
            f"{what} is too large: it needs about {needed:.3g} GiB of memory and "
            f"{available_memory() / 2**30:.3g} GiB is free; {mend}"
        )


def estimated_seconds(work: float) -> float:
    """Roughly how long some work takes.

    *Work* is counted by formulas that are frozen, because batch sizes and automatic choices rest on
    them, and so seeded results do. Retune estimates here, or in a simulator's `seconds`.
    """
    return _SECONDS_PER_WORK * work


def require_time(seconds: float, what: str, mend: str) -> None:
    """Refuse `what` if a rough estimate of its run time passes `MQC_MAX_HOURS`."""
    setting = os.environ.get("MQC_MAX_HOURS", DEFAULT_MAX_HOURS)
    try:
        hours = float(setting)
    except ValueError:
        raise InputError(f"MQC_MAX_HOURS is {quoted(setting)}; set it to a number") from None
    if seconds > 3600 * hours:
        raise InputError(
            f"{what} is too large: it would take roughly {seconds / 3600:.2g} hours; {mend}, "
            f"or raise MQC_MAX_HOURS from {hours:g}"
        )
