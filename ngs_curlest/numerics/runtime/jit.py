"""The one way in which functions are compiled."""

from contextlib import suppress
from types import ModuleType

from . import plain
from .plain import Function


def _chosen_compiler() -> ModuleType:
    with suppress(Exception):  # insides that differ can fail in any way, even on import
        from . import tuned

        if tuned.fits():
            return tuned
    return plain


COMPILER = _chosen_compiler()


def kernel(function: Function) -> Function:
    """Compile on first use, release the GIL, and keep the machine code between processes.

    numba keeps it beside the source or, where that is read-only, in the user's cache folder.
    """
    return COMPILER.kernel(function)


def inner(function: Function) -> Function:
    """Compile a helper of kernels. It may not allocate, which spares it reference counting."""
    return COMPILER.inner(function)


def is_worth_storing(compiled: object) -> bool:
    """Whether this kernel is known to be missing from a cache that could be written."""
    return getattr(compiled, "is_worth_storing", False)
