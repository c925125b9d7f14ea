"""The user's `periodic` argument, and what a periodic boundary asks of the other conditions."""

from collections.abc import Sequence
from numbers import Real

import ngsolve
import numpy as np

from ..errors import CurlEstError
from ..mesh.topology.repeats import SAME_PLACE, Signs
from ..mesh.topology.surface import Surface
from ..mesh.topology.tetmesh import TetMesh, point_text, require_mesh
from ..numerics.arrays import Floats
from ..numerics.parallel.ranks import ranks_of


def read_signs(mesh: ngsolve.Mesh, periodic: object) -> Signs:
    """Empty for None."""
    if periodic is None:
        return ()
    require_mesh(mesh)
    is_list = isinstance(periodic, Sequence | np.ndarray) and np.ndim(periodic) > 0
    signs = list(periodic) if is_list else [periodic]  # type: ignore[call-overload]
    if not (signs and all(isinstance(sign, Real) and sign in (1, -1, 0) for sign in signs)):
        raise CurlEstError(
            "periodic must be 1, -1 for an antiperiodic field, 0 for walls, or a list of those, "
            f"not {periodic!r}."
        )
    if any(signs):
        ranks_of(mesh).RequireSerial("A periodic boundary")
    count = mesh.ngmesh.GetNrIdentifications()
    if is_list and count and len(signs) != count:
        raise CurlEstError(
            f"periodic has {len(signs)} signs, and the mesh {count} identifications. Give one for "
            "each, in the order in which they were made, or one number for all."
        )
    return tuple((sign == 1) - (sign == -1) for sign in np.array(signs, float).tolist())


def require_fitting(
    tets: TetMesh, dirichlet: Surface, opened: Surface | None, applied: Floats | None
) -> None:
    """Of the other conditions on a glued mesh."""
    cells = tets.cells
    for name, surface in (("dirichlet", dirichlet), ("open_boundary", opened)):
        if surface is not None and (surface.Faces(tets) & cells.on_cut).any():
            raise CurlEstError(
                f"{name} names faces of the periodic boundary, which is no wall. Leave them out; "
                "ngs_curlest.EXTERIOR does."
            )
    for repeat in cells.repeats:
        if opened is not None and not repeat.order:
            raise CurlEstError(
                "open_boundary is not supported with a translation, since the device then has no "
                "end. Put walls far enough from it."
            )
        if applied is None:
            continue
        misfit = np.linalg.norm(repeat.sign * repeat.matrix @ applied - applied)
        if misfit > SAME_PLACE * np.linalg.norm(applied):
            raise CurlEstError(
                f"The applied field {point_text(applied)} is not {repeat}. Change the sign in "
                "`periodic`, or mesh the whole device."
            )
