"""How the engine's functions are compiled and cached."""

import contextlib
import functools
from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba
from numba.core import caching, registry

from hivabm.engine import cache

F = TypeVar("F", bound=Callable[..., Any])

# Without Numba's runtime, passing an array costs no reference counting, and nothing can allocate.
_njit: Any = functools.partial(numba.njit, _nrt=False, error_model="numpy", no_cfunc_wrapper=True)


def inlined(function: F) -> F:
    """Compile a function on the path of every event, to be merged into its callers."""
    return _internal(function, forceinline=True)


def compiled(function: F) -> F:
    """Compile a function that only other compiled functions call."""
    return _internal(function, forceinline=False)


def entry_point(function: F) -> F:
    """Compile a function that Python calls. It releases the GIL, and is cached on disk."""
    dispatcher = _njit(nogil=True)(function)
    if dispatcher is not function:
        with contextlib.suppress(RuntimeError):  # no folder can be written: compile every time
            dispatcher._cache = _Cache(function)
    return cast(F, dispatcher)


def _internal(function: F, forceinline: bool) -> F:
    dispatcher = _njit(forceinline=forceinline, no_cpython_wrapper=True)(function)
    if dispatcher is not function:
        dispatcher.__class__ = _CompiledOnce
    return cast(F, dispatcher)


class _CompiledOnce(registry.CPUDispatcher):
    """Takes every integer as 64 bits. Numba would compile again for each width and constant."""

    def get_call_template(self, args: Any, kws: Any) -> Any:
        plain = [numba.types.unliteral(each) for each in args]
        wide = [numba.int64 if isinstance(each, numba.types.Integer) else each for each in plain]
        return super().get_call_template(wide, kws)


class _Locator(caching.UserWideCacheLocator):
    def get_cache_path(self) -> str:
        return str(cache.folder())

    def get_source_stamp(self) -> str:
        return cache.folder().name


class _Files(caching.CompileResultCacheImpl):
    _locator_classes = [_Locator]  # noqa: RUF012


class _Cache(caching.FunctionCache):
    """Numba's own cache looks at one file, and so misses a change to a callee in another."""

    _impl_class = _Files

    def save_overload(self, sig: Any, data: Any) -> None:
        with contextlib.suppress(OSError):  # a full disk costs the cache, not the run
            super().save_overload(sig, data)
