"""`MeshParts`: check the arguments, then read, assemble and mesh."""

import sys
import warnings

import ngsolve

from ..errors import CurlEstError, CurlEstWarning, quoted
from ..mesh.solids import OCC_ERRORS, Solid
from ..numerics.arguments import real_in
from .assembly import assemble
from .chamber import AXES, Chamber
from .generation import first_mesh
from .quiet import silenced
from .reading import Parts, doubts_about, read_parts


def MeshParts(
    parts: Parts, *, maxh: float | None = None, scale: float = 1.0, symmetry: str = ""
) -> ngsolve.Mesh:
    """Mesh CAD parts and a box of air round them: glued, graded and curved.

    Args:
        parts: A dict from names to `netgen.occ` shapes, STEP files or lists of those; or one STEP
            file whose solids have names. Parts may touch, but not overlap.
        maxh: A limit on the size of the elements, in the unit of `scale`.
        scale: The unit of the shapes in metres, such as 1e-3. A STEP file is converted by the
            unit that it states.
        symmetry: The axes to cut across: "xy" keeps x ≥ 0 and y ≥ 0. That the device is symmetric
            is not checked.

    Returns:
        A mesh in metres. Its materials are the parts and "air". Its outer boundary is "far", and
        "x0", "y0" and "z0" on the planes of symmetry.
    """
    scale = real_in(scale, "scale, the parts' unit in metres,", 0, sys.float_info.max)
    if maxh is not None:
        maxh = real_in(maxh, "maxh", 0, float("inf"))
    if not isinstance(symmetry, str) or len(set(symmetry) & set(AXES)) != len(symmetry):
        raise CurlEstError(
            f"symmetry must name each of the axes x, y and z at most once, as 'xy' does, "
            f"not {symmetry!r}."
        )
    doubts: list[str] = []
    try:
        with silenced():
            solids = read_parts(parts, scale)
            doubts += doubts_about(solids, scale, maxh)
        chamber = Chamber(tuple(AXES.index(letter) for letter in symmetry))
        return mesh_solids(solids, chamber, maxh and maxh * scale, doubts)
    finally:
        for doubt in doubts:  # they may explain a failure too
            warnings.warn(doubt, CurlEstWarning, stacklevel=2)


def mesh_solids(
    solids: list[Solid], chamber: Chamber, maxh: float | None, doubts: list[str]
) -> ngsolve.Mesh:
    """`maxh` is in metres."""
    with silenced():
        try:
            geometry = assemble(solids, chamber, maxh, doubts)
        except OCC_ERRORS as error:
            raise CurlEstError(
                f"OpenCASCADE cannot join {quoted([solid.part for solid in solids])}: "
                f"{error}. Heal the parts in the CAD program."
            ) from error
        return first_mesh(geometry, doubts)
