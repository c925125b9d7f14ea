"""The conditions on the outer boundary."""

from dataclasses import dataclass

import numpy as np

from ..fields.sampling import Sampler
from ..mesh.topology.domain import Domain, domain_with
from ..mesh.topology.surface import Surface
from ..mesh.topology.tetmesh import TetMesh
from ..numerics.arguments import uniform_vector
from ..numerics.arrays import Floats
from ..numerics.reference.polynomials import CENTROID
from .material import Material


@dataclass(frozen=True, eq=False)
class Boundary:
    """H×n = 0 on Γ_T, and B·n = 0 on the rest, Γ_N.

    With an applied field, H − H₀ and B − μ_b H₀ meet these conditions.
    """

    dirichlet: Surface
    """Γ_T; for a vector potential, all that is not Γ_T."""
    applied_field: Floats | None = None
    is_for_potential: bool = False

    def Domain(self, tets: TetMesh) -> Domain:
        faces = self.dirichlet.Faces(tets)
        return domain_with(tets, tets.cells.exterior & ~faces if self.is_for_potential else faces)

    def Background(self, sampler: Sampler, material: Material) -> Floats | None:
        """The induction μ_b H₀ of the applied field."""
        if self.applied_field is None:
            return None
        cells = sampler.tets.cells
        mu = material.Permeability(sampler, CENTROID, cells.face_slots[cells.exterior] >> 2)
        return -sampler.ranks.Largest(-mu[:, 0, ::4].mean(axis=1), -np.inf) * self.applied_field


def read_boundary(dirichlet: Surface, applied_field: object) -> Boundary:
    """From the user's arguments."""
    if applied_field is None:
        return Boundary(dirichlet)
    return Boundary(dirichlet, uniform_vector(applied_field, "applied_field"))
