"""How the inner loops are compiled: by numba, cached on disk, and free of the interpreter lock.

numba's own cache refuses to work without a writable folder, and does not notice a change in a
function that a cached one calls. The cache here reads a read-only installation, does without saving
where it must, and is stamped with the source of every kernel that it could call.
"""

import hashlib
import inspect
import logging
import time
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
from numba.core import caching, event
from numba.core.runtime import rtsys
from numba.core.types import unliteral

F = TypeVar("F", bound=Callable[..., Any])

# Reordering sums lets loops vectorise. Loads are whole numbers, so their sums stay exact.
_OPTIONS = {"nogil": True, "error_model": "numpy", "fastmath": {"reassoc", "nsz", "nnan"}}
_SHARED_GROUPS = ("model", "bounds")  # whose kernels those of other groups may call
_sources = {__file__: hashlib.sha256(Path(__file__).read_bytes()).digest()}


class _InPackage(caching.InTreeCacheLocator):  # type: ignore[misc]
    def ensure_cache_path(self) -> None:
        with suppress(OSError):
            super().ensure_cache_path()


class _Store(caching.FunctionCache):  # type: ignore[misc]
    def __init__(self, function: Callable[..., Any], *locators: type) -> None:
        self._impl_class = type("Impl", (caching.CompileResultCacheImpl,), {"_locator_classes": locators})
        super().__init__(function)
        callable_from_here = (Path(inspect.getfile(function)).parent.name, *_SHARED_GROUPS)
        stamp = tuple(digest for source, digest in _sources.items() if Path(source).parent.name in callable_from_here)
        self._cache_file = caching.IndexDataCacheFile(self.cache_path, self._impl.filename_base, stamp)


class _Cache(_Store):
    """Saves to the first writable folder, and also loads what came with the package."""

    def __init__(self, function: Callable[..., Any]) -> None:
        writable = (caching.UserProvidedCacheLocator, caching.InTreeCacheLocator, caching.UserWideCacheLocator)
        super().__init__(function, *writable, _InPackage)
        self._shipped = _Store(function, _InPackage)

    def load_overload(self, signature: object, context: object) -> Any:
        # numba's own method first imports all that compiling needs, which takes longer than most solves.
        rtsys.initialize(context)
        for load in (self._load_overload, self._shipped._load_overload):
            with suppress(OSError):
                if (compiled := load(signature, context)) is not None:
                    return compiled
        return None

    def save_overload(self, signature: object, compiled: object) -> None:
        with suppress(OSError):
            super().save_overload(signature, compiled)


class _Stopwatch(event.Listener):  # type: ignore[misc]
    """Adds up the time spent compiling. numba compiles under one lock, so calls only nest."""

    def __init__(self) -> None:
        self.spent, self.since, self._depth = 0.0, 0.0, 0

    def on_start(self, happening: Any) -> None:
        if self._depth == 0:
            if not happening.data["dispatcher"].py_func.__module__.startswith("timepack"):
                return
            if not self.spent:
                logging.getLogger("timepack").info("Compiling the solver. This happens once, and takes a while.")
            self.since = time.monotonic()
        self._depth += 1

    def on_end(self, happening: Any) -> None:
        if self._depth == 1:
            self.spent, self.since = self.spent + time.monotonic() - self.since, 0.0
        self._depth = max(0, self._depth - 1)


_stopwatch = _Stopwatch()
event.register("numba:compile", _stopwatch)


def running_time() -> float:
    """A clock that stands still during compilation, so that a first run gets its whole time limit."""
    return (_stopwatch.since or time.monotonic()) - _stopwatch.spent


def _note_source(function: Callable[..., Any]) -> None:
    source = inspect.getfile(function)
    if source not in _sources:
        _sources[source] = hashlib.sha256(Path(source).read_bytes()).digest()


def _compiled(function: F, **options: object) -> F:
    _note_source(function)
    dispatcher = numba.njit(**_OPTIONS, **options)(function)
    dispatcher._cache = _Cache(function)
    return cast(F, dispatcher)


def kernel(function: F) -> F:
    """Compile a function that may allocate arrays."""
    return _compiled(function)


def leaf(function: F) -> F:
    """Compile a function that allocates nothing, which spares it all reference counting."""
    return _compiled(function, _nrt=False)


def _within_kernels(function: F, **options: object) -> F:
    """Each caller holds a copy, so it needs no cache, no way in from Python, and no version for each constant."""
    _note_source(function)
    bare = {"_nrt": False, "no_cpython_wrapper": True, "no_cfunc_wrapper": True}
    dispatcher = numba.njit(**_OPTIONS, **bare, **options)(function)
    template_for = dispatcher.get_call_template
    dispatcher.get_call_template = lambda types, named: template_for(tuple(map(unliteral, types)), named)
    return cast(F, dispatcher)


def inner(function: F) -> F:
    """As `leaf`, for a function that only compiled code may call. That is much quicker to compile."""
    return _within_kernels(function)


def inline(function: F) -> F:
    """As `inner`, for a small function that is compiled into each of its callers."""
    return _within_kernels(function, forceinline=True)
