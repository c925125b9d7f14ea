"""OpenCASCADE and Netgen print their complaints, past `sys.stdout`. Ours are exceptions."""

import os
import sys
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress

_STANDARD_OUTPUTS = (1, 2)


@contextmanager
def silenced() -> Iterator[None]:
    """Discard what the process prints meanwhile."""
    for stream in (sys.stdout, sys.stderr):
        with suppress(AttributeError, OSError, ValueError):  # there may be no console
            stream.flush()
    with open(os.devnull, "wb") as nowhere, ExitStack() as undo:
        for descriptor in _STANDARD_OUTPUTS:
            with suppress(OSError):
                kept = os.dup(descriptor)
                undo.callback(os.close, kept)
                undo.callback(os.dup2, kept, descriptor)
                os.dup2(nowhere.fileno(), descriptor)
        yield
