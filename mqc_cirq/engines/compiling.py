"""How kernels are compiled with Numba, and loaded again."""

import contextlib
from collections.abc import Callable
from typing import Any, TypeVar

import numba
from numba.core.caching import FunctionCache
from numba.core.runtime import rtsys

F = TypeVar("F", bound=Callable[..., Any])

_njit: Any = numba.njit  # its stubs do not allow for options in a mapping
_OPTIONS: dict[str, Any] = {
    "fastmath": {"reassoc", "contract", "nsz"},
    "error_model": "numpy",
    "no_cfunc_wrapper": True,
}


class _QuickCache(FunctionCache):
    """Numba sets up its whole compiler, and SciPy, before it looks in its cache. That is a third of
    a short command's time, and machine code needs only the runtime.
    """

    def load_overload(self, sig: Any, target_context: Any) -> Any:
        try:
            rtsys.initialize(target_context)
            return self._load_overload(sig, target_context)
        except Exception:  # another Numba may have moved these, so go its own way
            with contextlib.suppress(Exception):
                return super().load_overload(sig, target_context)
        with contextlib.suppress(OSError):
            self.flush()  # the cache is damaged: empty it, and compile
        return None

    def save_overload(self, sig: Any, data: Any) -> None:
        with contextlib.suppress(Exception):  # a full disk costs only the next start
            super().save_overload(sig, data)


def inner(function: F) -> F:
    """A kernel that only kernels call. It is cached as a part of them.

    Unless it is inlined, the process that compiles runs another copy than those that load the
    cache. The two round differently, and a seeded pass then takes another course.
    """
    return _njit(**_OPTIONS | {"no_cpython_wrapper": True, "forceinline": True})(function)


def strict(function: F) -> F:
    """An `inner` kernel that is slower inlined. Its arithmetic is as written, so its copies agree,
    as long as it calls no kernel that sums.
    """
    return _njit(**_OPTIONS | {"no_cpython_wrapper": True, "fastmath": False})(function)


def cached(function: F) -> F:
    """A kernel that Python calls, with arrays, numbers and plain tuples only.

    The cache pickles the types of the arguments, and would fail to load once a class that it named
    was gone. It also misses a change to a callee in another file, so keep them in one.
    """
    try:
        kernel = _njit(cache=True, nogil=True, **_OPTIONS)(function)
    except RuntimeError:  # there is no folder to cache in
        return _njit(nogil=True, **_OPTIONS)(function)
    kernel._cache = _QuickCache(function)
    return kernel
