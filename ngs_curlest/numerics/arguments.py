"""Checks of the plain numbers and words that a user passes."""

import numbers
from collections.abc import Iterable

import numpy as np

from ..errors import CurlEstError, quoted
from .arrays import Floats


def uniform_vector(value: object, name: str) -> Floats:
    """Three finite numbers."""
    try:
        vector = np.array(value, float)
    except (TypeError, ValueError):
        vector = np.empty(0)
    if vector.shape != (3,) or not np.isfinite(vector).all():
        raise CurlEstError(f"{name} must be three finite numbers, not {value!r}.")
    return vector


def unit_vector(value: object, name: str) -> Floats:
    vector = uniform_vector(value, name)
    if not vector.any():
        raise CurlEstError(f"{name} is zero. Give a direction, such as (0, 0, 1).")
    vector /= np.abs(vector).max()
    return vector / np.linalg.norm(vector)


def real_in(value: object, name: str, low: float, high: float) -> float:
    """A number in the interval (low, high]."""
    if (
        isinstance(value, bool)
        or not isinstance(value, numbers.Real)
        or not low < float(value) <= high
    ):
        raise CurlEstError(f"{name} must be a number in ({low:g}, {high:g}], not {value!r}.")
    return float(value)


def integer_from(value: object, name: str, low: int) -> int:
    """An integer that is at least `low`."""
    if isinstance(value, bool) or not isinstance(value, numbers.Integral) or int(value) < low:
        raise CurlEstError(f"{name} must be an integer of at least {low}, not {value!r}.")
    return int(value)


def one_of(value: object, name: str, choices: Iterable[str]) -> str:
    """One of several strings."""
    if not isinstance(value, str) or value not in choices:
        raise CurlEstError(f"{name} must be one of {quoted(list(choices))}, not {value!r}.")
    return value


def circuit_name(value: object) -> str | None:
    if value is not None and not (isinstance(value, str) and value.strip()):
        raise CurlEstError(f"circuit must be a name, not {value!r}.")
    return value
