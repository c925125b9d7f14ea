"""A fingerprint of all the source that a kernel's machine code can depend on."""

import hashlib
import re
from collections.abc import Callable
from functools import cache
from pathlib import Path

_IMPORT = re.compile(rb"^from (\.+)([\w.]*) import (\([^)]*\)|.*)", re.MULTILINE)


@cache
def _imported(source: Path) -> list[Path]:
    """The package's modules that a module names in its relative imports."""
    found = []
    for dots, module, names in _IMPORT.findall(source.read_bytes()):
        base = source.parents[len(dots) - 1].joinpath(*module.decode().split("."))
        found += [base, *(base / name for name in re.findall(r"\w+", names.decode()))]
    files = [path.with_suffix(".py") for path in found]
    return [file for file in files if file.is_file()]


@cache
def _module_digest(source: Path) -> str:
    seen = set()
    waiting = [source]
    while waiting:
        file = waiting.pop()
        if file not in seen:
            seen.add(file)
            waiting += _imported(file)
    return hashlib.sha256(b"".join(file.read_bytes() for file in sorted(seen))).hexdigest()


def sources_digest(function: Callable[..., object]) -> str:
    """Changes with the text of the function's module, or of any that it imports from the package.

    numba watches the kernel's own file only, and would run old callees and constants.
    """
    return _module_digest(Path(function.__code__.co_filename))
