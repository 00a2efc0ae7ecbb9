"""Refusing work that is too large for the machine, before anything is allocated."""

import os
from pathlib import Path

import psutil

from mqc_cirq.errors import InputError, quoted

DEFAULT_MAX_HOURS = 12.0


def available_memory() -> int:
    """Bytes that this process may still take. Containers see the host's figure, so cap it."""
    available = psutil.virtual_memory().available
    try:
        return min(available, int(Path("/sys/fs/cgroup/memory.max").read_text()))
    except (OSError, ValueError):
        return available


def available_cores() -> int:
    """Threads to use: `OMP_NUM_THREADS` if it is set, or else the cores open to this process."""
    setting = os.environ.get("OMP_NUM_THREADS", "")
    if setting.isdecimal() and int(setting) > 0:
        return int(setting)
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def require_memory(needed_bytes: float, what: str, mend: str) -> None:
    """Refuse `what` if it would not fit in memory."""
    available = available_memory()
    if needed_bytes > available:
        needed = min(needed_bytes, 1e300) / 2**30
        raise InputError(
            f"{what} is too large: it needs about {needed:.3g} GiB of memory and "
            f"{available / 2**30:.3g} GiB is free; {mend}"
        )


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
