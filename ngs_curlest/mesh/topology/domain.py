"""A mesh together with the part Γ_T of its boundary."""

import zlib
from functools import cached_property
from weakref import WeakValueDictionary

import ngsolve
import numpy as np

from ...numerics.arrays import Bools, Ints
from .cohomology import Cohomology
from .regions import Exterior, RegionLike
from .repeats import Signs
from .surface import read_surface
from .tetmesh import TetMesh, read_mesh


class Domain:
    """The pair (Ω, Γ_T). `dirichlet` says for each face whether it lies on Γ_T."""

    def __init__(self, tets: TetMesh, dirichlet: Bools) -> None:
        self.tets = tets
        self.cells, self.ranks = tets.cells, tets.ranks
        self.dirichlet = dirichlet

    @cached_property
    def cohomology(self) -> Cohomology:
        return Cohomology(self.cells, self.dirichlet)

    @cached_property
    def dirichlet_slots(self) -> Ints:
        return self.cells.face_slots[self.dirichlet]


_in_use: WeakValueDictionary[tuple[int, bytes, float], Domain] = WeakValueDictionary()


def domain_with(tets: TetMesh, dirichlet: Bools) -> Domain:
    """The domain with these faces as Γ_T. It is made again only if nobody holds it."""
    bits = np.packbits(dirichlet).tobytes()
    key = id(tets), bits, tets.ranks.Total(zlib.crc32(bits))  # equal on a rank only if on all
    domain = _in_use.get(key)
    if tets.ranks.Anywhere(domain is None) or domain is None:
        domain = _in_use[key] = Domain(tets, dirichlet)
    return domain


def read_domain(mesh: ngsolve.Mesh, dirichlet: RegionLike | Exterior, signs: Signs = ()) -> Domain:
    """The domain for a user's `dirichlet` argument."""
    tets = read_mesh(mesh).Glued(signs)
    return domain_with(tets, read_surface(mesh, dirichlet, "The Dirichlet boundary").Faces(tets))
