"""numba's cache of machine code, made quicker to open and safe across updates of the package."""

from collections.abc import Callable
from contextlib import suppress

from numba.core.caching import FunctionCache
from numba.core.runtime import rtsys

from .digest import sources_digest


class KernelCache(FunctionCache):
    """For one kernel."""

    def __init__(self, function: Callable[..., object]) -> None:
        super().__init__(function)
        self._digest = sources_digest(function)

    def _index_key(self, signature: object, codegen: object) -> tuple[object, str]:
        return super()._index_key(signature, codegen), self._digest

    @property
    def is_empty(self) -> bool:
        """Of code for the sources as they are now."""
        return not any(key[1] == self._digest for key in self._cache_file._load_index())  # noqa: SLF001

    def load_overload(self, signature: object, context: object) -> object:
        """numba would first import its whole compiler, though finished code needs none of it."""
        with suppress(AttributeError, TypeError):  # a numba whose insides differ
            rtsys.initialize(context)
            return self._load_overload(signature, context)
        return super().load_overload(signature, context)


def _asks_for_key(method: Callable[..., object]) -> bool:
    return "_index_key" in method.__code__.co_names


def cache_fits() -> bool:
    """Whether numba still asks for our key. If not, it would silently run outdated code."""
    methods = FunctionCache._load_overload, FunctionCache._save_overload  # noqa: SLF001
    return all(map(_asks_for_key, methods))
