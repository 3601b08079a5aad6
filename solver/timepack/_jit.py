"""How the inner loops are compiled: by numba, cached on disk, and free of the interpreter lock."""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba

F = TypeVar("F", bound=Callable[..., Any])

# Reordering sums lets loops vectorise. Loads are whole numbers, so their sums stay exact.
_OPTIONS = {"cache": True, "nogil": True, "error_model": "numpy", "fastmath": {"reassoc", "nsz", "nnan"}}


def kernel(function: F) -> F:
    """Compile a function that may allocate arrays."""
    return cast(F, numba.njit(**_OPTIONS)(function))


def leaf(function: F) -> F:
    """Compile a function that allocates nothing, which spares it all reference counting."""
    return cast(F, numba.njit(_nrt=False, **_OPTIONS)(function))
