"""numba's cache of machine code, made quicker to open and safe across updates of the package."""

import hashlib
import re
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from pathlib import Path

from numba.core.caching import FunctionCache
from numba.core.runtime import rtsys

_IMPORT = re.compile(rb"^from (\.+)([\w.]*) import (\([^)]*\)|.*)", re.MULTILINE)


@cache
def _imported(source: Path) -> list[Path]:
    """The package's modules that a module names in its relative imports."""
    found = []
    for dots, module, names in _IMPORT.findall(source.read_bytes()):
        base = source.parents[len(dots) - 1].joinpath(*module.decode().split("."))
        found += [base, *(base / name for name in re.findall(r"\w+", names.decode()))]
    return [file for path in found if (file := path.with_suffix(".py")).is_file()]


@cache
def sources_digest(source: Path) -> str:
    """Changes with the text of a module, or of any that it imports from the package."""
    seen, waiting = set(), [source]
    while waiting:
        if (file := waiting.pop()) not in seen:
            seen.add(file)
            waiting += _imported(file)
    return hashlib.sha256(b"".join(file.read_bytes() for file in sorted(seen))).hexdigest()


class KernelCache(FunctionCache):
    """For one kernel."""

    def __init__(self, function: Callable[..., object]) -> None:
        super().__init__(function)
        self._digest = sources_digest(Path(function.__code__.co_filename))

    def _index_key(self, signature: object, codegen: object) -> tuple[object, str]:
        """numba watches the kernel's own file only, and would run old callees and constants."""
        return super()._index_key(signature, codegen), self._digest

    def load_overload(self, signature: object, context: object) -> object:
        """numba would first import its whole compiler, though finished code needs none of it."""
        with suppress(AttributeError, TypeError):  # a numba whose insides differ
            rtsys.initialize(context)
            return self._load_overload(signature, context)
        return super().load_overload(signature, context)
