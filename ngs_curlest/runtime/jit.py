"""The one way in which functions are compiled."""

from collections.abc import Callable
from typing import Any, TypeVar

import numba

Function = TypeVar("Function", bound=Callable[..., Any])

_OPTIONS = {"nogil": True, "error_model": "numpy", "fastmath": {"contract"}}


def kernel(function: Function) -> Function:
    """Compile on first use, release the GIL, and keep the machine code between processes.

    numba keeps it beside the source or, where that is read-only, in the user's cache folder.
    """
    try:
        return numba.njit(cache=True, **_OPTIONS)(function)
    except RuntimeError:  # no folder is writable
        return numba.njit(**_OPTIONS)(function)


def inner(function: Function) -> Function:
    """Compile a helper of kernels. It may not allocate, which spares it reference counting."""
    return numba.njit(_nrt=False, no_cpython_wrapper=True, **_OPTIONS)(function)
