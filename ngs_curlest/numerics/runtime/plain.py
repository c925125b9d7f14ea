"""Compiling by numba's documented calls alone, for a release whose insides differ."""

from collections.abc import Callable
from contextlib import suppress
from typing import TypeVar

import numba

from ...errors import CurlEstError
from .digest import sources_digest

Function = TypeVar("Function", bound=Callable[..., object])

OPTIONS = {"nogil": True, "error_model": "numpy", "fastmath": {"contract"}}
_DIGITS = 12
"""Of the digest, in the name of a file."""


def _require_compiler() -> None:
    if numba.config.DISABLE_JIT:
        raise CurlEstError(
            f"With numba {numba.__version__}, the kernels cannot be compiled while "
            "NUMBA_DISABLE_JIT is set. Unset it, or update ngs_curlest."
        )


def kernel(function: Function) -> Function:
    """With numba's own cache. That names its files after the function, so the digest goes there."""
    _require_compiler()
    with suppress(RuntimeError, OSError):  # no folder is writable, or the source is no file
        function.__qualname__ += f"_{sources_digest(function)[:_DIGITS]}"
        return numba.njit(cache=True, **OPTIONS)(function)
    return numba.njit(**OPTIONS)(function)


def inner(function: Function) -> Function:
    """With reference counting, which is slower."""
    _require_compiler()
    return numba.njit(**OPTIONS)(function)
