"""The errors and warnings that the package raises on purpose."""

from collections.abc import Sequence


class CurlEstError(Exception):
    """Bad input, or a request that cannot be answered. The message names cause and remedy."""


class CurlEstWarning(UserWarning):
    """Input that can be used, but is probably not what was meant."""


def quoted(names: Sequence[str]) -> str:
    """The distinct names, as they stand in messages."""
    return ", ".join(repr(name) for name in dict.fromkeys(names)) or "none"
