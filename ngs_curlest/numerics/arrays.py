"""The array types in signatures, and one helper. Shapes are given where an array is made."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[Any]
Ints = NDArray[Any]
Bools = NDArray[Any]


def add_up(places: Ints, values: Floats, count: int) -> Floats:
    """The sum of the values at each place; in floats even if there are none."""
    return np.bincount(places.ravel(), values.ravel(), count).astype(float, copy=False)
