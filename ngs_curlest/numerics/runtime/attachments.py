"""Data kept for as long as one of the user's objects lives, without changing that object."""

import weakref
from typing import Any

_by_identity: dict[int, dict[Any, Any]] = {}


def attachments(owner: object) -> dict[Any, Any]:
    """The dictionary that belongs to `owner`. Its values must not refer to the owner."""
    key = id(owner)
    if key not in _by_identity:
        _by_identity[key] = {}
        weakref.finalize(owner, _by_identity.pop, key, None)
    return _by_identity[key]
