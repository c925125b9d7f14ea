"""The array types in signatures, and one helper. Shapes are given where an array is made."""

from typing import TypeAlias

import numpy as np

Floats: TypeAlias = np.ndarray
Ints: TypeAlias = np.ndarray
Bools: TypeAlias = np.ndarray


def add_up(places: Ints, values: Floats, count: int) -> Floats:
    """The sum of the values at each place; in floats even if there are none."""
    return np.bincount(places.ravel(), values.ravel(), count).astype(float, copy=False)
