"""A mesh together with the part Γ_T of its boundary."""

import zlib
from functools import cached_property

import ngsolve
import numpy as np

from ...errors import CurlEstError, quoted
from ...numerics.arrays import Bools, Ints
from ...numerics.parallel import ranks
from ...numerics.runtime.attachments import attachments
from .cohomology import Cohomology
from .regions import EXTERIOR, Exterior, RegionLike, region_mask, region_names
from .tetmesh import TetMesh, read_mesh


class Domain:
    """The pair (Ω, Γ_T). `dirichlet` says for each face whether it lies on Γ_T."""

    def __init__(self, tets: TetMesh, dirichlet: Bools) -> None:
        self.tets = tets
        self.cells = tets.cells
        self.dirichlet = dirichlet

    @cached_property
    def cohomology(self) -> Cohomology:
        return Cohomology(self.cells, self.dirichlet)

    @cached_property
    def dirichlet_slots(self) -> Ints:
        return self.cells.face_slots[self.dirichlet]


def faces_of_regions(mesh: ngsolve.Mesh, regions: Bools) -> Bools:
    """For each face, whether one of these outer boundaries covers it."""
    tets = read_mesh(mesh)
    covered = np.zeros(tets.cells.face_count, bool)
    if not regions.any():
        return covered
    chosen = regions[tets.triangle_regions]
    faces = tets.triangle_faces[chosen]
    inside = (faces < 0) | ~tets.cells.exterior[faces]
    if inside.any():
        names = np.array(region_names(mesh, ngsolve.BND))[tets.triangle_regions[chosen][inside]]
        raise CurlEstError(
            f"The Dirichlet boundary names {inside.sum()} interior faces, in "
            f"{quoted(np.unique(names).tolist())}. Name outer boundaries only, or use "
            "ngs_curlest.EXTERIOR for the whole outer boundary."
        )
    covered[faces] = True
    return covered


def domain_with(mesh: ngsolve.Mesh, dirichlet: Bools) -> Domain:
    """The domain with these faces as Γ_T; one object for each state of the mesh."""
    tets = read_mesh(mesh)
    bits = np.packbits(dirichlet).tobytes()
    key = "domain", bits, ranks.total(zlib.crc32(bits))  # equal on a rank only if on all
    return attachments(mesh).setdefault(key, Domain(tets, dirichlet))


def read_domain(mesh: ngsolve.Mesh, dirichlet: RegionLike | Exterior) -> Domain:
    """The domain for a user's `dirichlet` argument."""
    tets = read_mesh(mesh)
    if dirichlet is EXTERIOR:
        return domain_with(mesh, tets.cells.exterior)
    return domain_with(mesh, faces_of_regions(mesh, region_mask(mesh, ngsolve.BND, dirichlet)))
