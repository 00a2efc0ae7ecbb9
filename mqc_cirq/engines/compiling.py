"""Decorators that compile the numerical kernels with Numba, and load them from its cache."""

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
    """Numba's disk cache of compiled functions, made to load without setting up the compiler.

    Numba sets up its whole compiler, and SciPy, before it looks in its cache. That is a third of a
    short command's time, and machine code needs only the runtime.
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
    """Compile a function that only other kernels call. It is inlined, and cached with its callers.

    If it were not inlined, the process that compiles would run another copy than those that load
    the cache. The two round differently, and a seeded pass would then take another course.
    """
    return _njit(**_OPTIONS | {"no_cpython_wrapper": True, "forceinline": True})(function)


def strict(function: F) -> F:
    """A Numba decorator for a helper of other compiled functions, with no inlining or fast-math.

    The helper then rounds alike wherever it is compiled, unless it calls a fast-math function,
    which may reorder a sum.
    """
    return _njit(**_OPTIONS | {"no_cpython_wrapper": True, "fastmath": False})(function)


def cached(function: F) -> F:
    """Compile a function that Python calls, and cache it on disk.

    It may take only arrays, numbers and plain tuples: the cache pickles the types of the arguments,
    and would fail to load once a class that it named was gone. The cache also misses a change to a
    callee in another file, so keep a kernel and its callees in one.
    """
    try:
        kernel = _njit(cache=True, nogil=True, **_OPTIONS)(function)
    except RuntimeError:  # there is no folder to cache in
        return _njit(nogil=True, **_OPTIONS)(function)
    kernel._cache = _QuickCache(function)
    return kernel
