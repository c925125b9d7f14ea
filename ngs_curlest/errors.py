"""The errors and warnings that the package raises on purpose."""

import inspect
import traceback
import warnings
from collections.abc import Sequence

from .spelling import printable


class CurlEstError(Exception):
    """Bad input, or a request that cannot be answered. The message names cause and remedy."""

    def __str__(self) -> str:
        return printable(super().__str__())


class CurlEstWarning(UserWarning):
    """Input that can be used, but is probably not what was meant."""

    def __str__(self) -> str:
        return printable(super().__str__())


def quoted(names: Sequence[str]) -> str:
    """The distinct names, as they stand in messages."""
    return ", ".join(repr(name) for name in dict.fromkeys(names)) or "none"


def warn(message: str) -> None:
    """A `CurlEstWarning` that points at the user's line, however deep it arises."""
    frames = enumerate(frame for frame, _ in traceback.walk_stack(inspect.currentframe()))
    ours = (__package__, "contextlib", "functools")
    outside = (n for n, frame in frames if not frame.f_globals.get("__name__", "").startswith(ours))
    warnings.warn(message, CurlEstWarning, stacklevel=next(outside, 0) + 1)
