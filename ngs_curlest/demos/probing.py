"""A field at points in space, whether its mesh is distributed or not."""

import ngsolve
import numpy as np
from numpy.typing import ArrayLike

from ..mesh.distributed import element_numbers
from ..numerics.arrays import Floats, Ints
from ..numerics.calls import working_on


def probe(
    field: ngsolve.GridFunction, x: ArrayLike, y: ArrayLike, z: ArrayLike
) -> tuple[Floats, Ints]:
    """(..., 3): its values, for coordinates that broadcast; and the elements that they lie in."""
    mesh = field.space.mesh
    points = np.broadcast_arrays(x, y, z)
    with working_on(mesh) as ranks:
        rows = np.zeros((points[0].size, 5))
        numbers = element_numbers(mesh)
        if mesh.ne:
            places = mesh(*map(np.ravel, points))
            found = places[places["nr"] >= 0]
            if len(found):
                rows[places["nr"] >= 0] = np.column_stack(
                    [field(found), numbers[found["nr"]], np.ones(len(found))]
                )
        rows = ranks.Totals(rows)
    means = (rows / rows[:, 4:].clip(1)).reshape(
        *points[0].shape, 5
    )  # a point may lie between two parts
    return means[..., :3], means[..., 3].astype(int)
