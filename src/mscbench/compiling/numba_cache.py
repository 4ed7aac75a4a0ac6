"""numba's cache of one function, moved into our folder.

numba's own setting for the folder would also move the caches of the user's functions.
"""

import contextlib
from collections.abc import Callable
from typing import Any

from numba.core import caching

from mscbench.compiling.cache import announce_compiling, cache_folder


class _CacheLocator(caching._CacheLocator):  # type: ignore[misc]
    """Tells numba where in our folder a function's files belong."""

    def __init__(self, function: Callable[..., Any]) -> None:
        self._module = function.__module__

    @classmethod
    def from_function(cls, function: Callable[..., Any], file: str) -> "_CacheLocator":
        return cls(function)

    def get_cache_path(self) -> str:
        return str(cache_folder() / self._module)

    def get_source_stamp(self) -> str:
        return cache_folder().name

    def get_disambiguator(self) -> str:
        return "kernel"


class _Storage(caching.CompileResultCacheImpl):  # type: ignore[misc]
    _locator_classes = (_CacheLocator,)


class KernelCache(caching.FunctionCache):  # type: ignore[misc]
    """A cache that compiles a kernel again if it cannot be read, and uses one that cannot be saved."""

    _impl_class = _Storage

    def load_overload(self, signature: Any, context: Any) -> Any:
        try:
            # numba would first import all that it needs to compile, which takes a third of a worker's start.
            loaded = self._load_overload(signature, context)
        except Exception:  # pickle has no one exception for damage
            with contextlib.suppress(OSError):
                self.flush()
            loaded = None
        if loaded is None:
            announce_compiling()
        return loaded

    def save_overload(self, signature: Any, compiled: Any) -> None:
        with contextlib.suppress(Exception):
            super().save_overload(signature, compiled)
