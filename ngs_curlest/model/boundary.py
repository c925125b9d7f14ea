"""The conditions on the outer boundary."""

from dataclasses import dataclass

import ngsolve

from ..fields.sampling import Sampler
from ..mesh.topology.domain import Domain, domain_with
from ..mesh.topology.surface import Surface
from ..mesh.topology.tetmesh import TetMesh
from ..numerics.arguments import one_of, uniform_vector
from ..numerics.arrays import Bools, Floats
from .background import background, outer_materials
from .material import Material

TRACES = ("error", "data")


@dataclass(frozen=True, eq=False)
class Boundary:
    """H×n = 0 on Γ_T, and B·n = 0 on the rest, Γ_N.

    With an applied field, H − H₀ and B − μ_b H₀ meet these conditions.
    """

    dirichlet: Surface
    """Γ_T; for a vector potential, all that is not Γ_T."""
    applied_field: Floats | None = None
    outer_materials: Bools | None = None
    """Those that have μ_b, if the user has said so."""
    has_data: bool = False
    """Whether H×n on Γ_T is instead that of the field at hand."""
    is_for_potential: bool = False

    def DomainOn(self, tets: TetMesh) -> Domain:
        faces = self.dirichlet.Faces(tets)
        return domain_with(tets, tets.cells.exterior & ~faces if self.is_for_potential else faces)

    def Background(self, sampler: Sampler, domain: Domain, material: Material) -> Floats | None:
        """The induction μ_b H₀ of the applied field."""
        if self.applied_field is None:
            return None
        return background(sampler, domain, material, self.applied_field, self.outer_materials)


def read_boundary(
    mesh: ngsolve.Mesh,
    dirichlet: Surface,
    applied_field: object,
    outer_medium: object,
    trace: object = "error",
) -> Boundary:
    """From the user's arguments."""
    applied = None if applied_field is None else uniform_vector(applied_field, "applied_field")
    has_data = one_of(trace, "trace", TRACES) == "data"
    return Boundary(dirichlet, applied, outer_materials(mesh, outer_medium), has_data)
