"""The one way in which functions are compiled."""

from collections.abc import Callable
from contextlib import suppress
from typing import Any, TypeVar

import numba

from .cache import KernelCache

Function = TypeVar("Function", bound=Callable[..., Any])

_OPTIONS = {"nogil": True, "error_model": "numpy", "fastmath": {"contract"}}


def kernel(function: Function) -> Function:
    """Compile on first use, release the GIL, and keep the machine code between processes.

    numba keeps it beside the source or, where that is read-only, in the user's cache folder.
    """
    compiled = numba.njit(**_OPTIONS)(function)
    with suppress(RuntimeError, OSError):  # no folder is writable, or the source is no file
        compiled._cache = KernelCache(function)
    return compiled


def inner(function: Function) -> Function:
    """Compile a helper of kernels. It may not allocate, which spares it reference counting."""
    return numba.njit(_nrt=False, no_cpython_wrapper=True, **_OPTIONS)(function)
