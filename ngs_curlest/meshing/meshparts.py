"""`MeshParts`: check the arguments, then read, assemble and mesh."""

import sys
import warnings
from collections.abc import Sequence
from contextlib import suppress
from functools import partial

import ngsolve
import numpy as np
from netgen import occ

from ..errors import CurlEstError, CurlEstWarning, quoted
from ..mesh.solids import OCC_ERRORS, Solid, hull
from ..mesh.topology.tetmesh import point_text
from ..numerics.arguments import real_in, uniform_vector
from ..numerics.arrays import Floats
from .assembly import Surroundings, assemble, work_of
from .blame import Unmeshable
from .chamber import AXES, Chamber
from .generation import first_mesh
from .healing import healed
from .isolation import Breakdown, isolated
from .quiet import silenced
from .reading import Parts, doubts_about, read_parts
from .sizes import refuse_absurd


def _corners(air_box: object) -> Floats:
    if not isinstance(air_box, Sequence | np.ndarray) or len(air_box) != 2:
        raise CurlEstError(f"air_box must be its lowest and its highest corner, not {air_box!r}.")
    corners = np.array([uniform_vector(corner, "A corner of air_box") for corner in air_box])
    if not (corners[0] < corners[1]).all():
        raise CurlEstError("air_box is empty. Give its lowest corner first, and then its highest.")
    return corners


def MeshParts(
    parts: Parts,
    *,
    maxh: float | None = None,
    scale: float = 1.0,
    symmetry: str = "",
    air_box: Sequence[Sequence[float]] | None = None,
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
        air_box: The lowest and the highest corner of the air, in the unit of `scale`. Parts may
            end on it. By default it reaches past them by 0.75 times their longest side.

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
    chamber = Chamber(tuple(AXES.index(letter) for letter in symmetry))
    box = None if air_box is None else scale * _corners(air_box)
    doubts: list[str] = []
    try:
        with silenced():
            solids = read_parts(parts, scale)
            doubts += doubts_about(solids, scale, maxh)
        return mesh_solids(solids, Surroundings(chamber, maxh and maxh * scale, box), doubts)
    finally:
        for doubt in doubts:  # they may explain a failure too
            warnings.warn(doubt, CurlEstWarning, stacklevel=2)


def _assembled(
    solids: list[Solid], surroundings: Surroundings, heals: bool
) -> tuple[occ.OCCGeometry, list[str]]:
    doubts: list[str] = []
    try:
        refuse_absurd(solids)
        solids = healed(solids, doubts) if heals else solids
        return assemble(solids, surroundings, doubts), doubts
    except OCC_ERRORS as error:
        raise Breakdown(f"failed ({error})") from error


def _meshed(
    solids: list[Solid], surroundings: Surroundings, doubts: list[str], heals: bool
) -> ngsolve.Mesh:
    job = partial(_assembled, solids, surroundings, heals)
    try:
        geometry, found = isolated(job, "measuring the parts", work_of(solids))
    except Breakdown as breakdown:
        centre = hull(solid.box for solid in solids).mean(axis=0)
        raise Unmeshable(
            f"OpenCASCADE cannot join {quoted([solid.part for solid in solids])}, round "
            f"{point_text(centre)} m: it {breakdown}. Heal the parts in the CAD program."
        ) from None
    doubts += [] if heals else found
    mesh = first_mesh(geometry, doubts)
    doubts += [doubt for doubt in found if doubt not in doubts]
    return mesh


def mesh_solids(solids: list[Solid], surroundings: Surroundings, doubts: list[str]) -> ngsolve.Mesh:
    """As they are; or else healed."""
    try:
        return _meshed(solids, surroundings, doubts, heals=False)
    except Unmeshable:
        with suppress(CurlEstError):
            return _meshed(solids, surroundings, doubts, heals=True)
        raise
