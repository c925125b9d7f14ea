"""A part of the outer boundary, in terms that survive refinement and renaming."""

from dataclasses import dataclass

import ngsolve
import numpy as np

from ...errors import CurlEstError, quoted
from ...numerics.arrays import Bools
from .regions import EXTERIOR, Exterior, RegionLike, region_mask, region_names
from .tetmesh import TetMesh, read_mesh


@dataclass(frozen=True, eq=False)
class Surface:
    """Boundaries by their numbers; None is the whole outer boundary, tagged or not."""

    regions: Bools | None

    def Faces(self, tets: TetMesh) -> Bools:
        """For each face, whether it belongs."""
        if self.regions is None:
            return tets.cells.exterior
        covered = np.zeros(tets.cells.face_count, bool)
        if self.regions.any():
            covered[tets.triangle_faces[self.regions[tets.triangle_regions]]] = True
        return covered


def outer_surface(mesh: ngsolve.Mesh, regions: Bools, role: str) -> Surface:
    """These boundaries, if they have no face inside the mesh."""
    if regions.any():
        tets = read_mesh(mesh)
        chosen = regions[tets.triangle_regions]
        faces = tets.triangle_faces[chosen]
        inside = (faces < 0) | ~tets.cells.exterior[faces]
        if inside.any():
            names = np.array(region_names(mesh, ngsolve.BND))[tets.triangle_regions[chosen][inside]]
            raise CurlEstError(
                f"{role} names {inside.sum()} interior faces, in "
                f"{quoted(np.unique(names).tolist())}. Name outer boundaries only, or use "
                "ngs_curlest.EXTERIOR for the whole outer boundary."
            )
    return Surface(regions)


def read_surface(mesh: ngsolve.Mesh, given: RegionLike | Exterior, role: str) -> Surface:
    """From a user's argument."""
    if given is EXTERIOR:
        return Surface(None)
    return outer_surface(mesh, region_mask(mesh, ngsolve.BND, given), role)
