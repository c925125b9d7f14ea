"""The conditions on the outer boundary."""

from dataclasses import dataclass

import ngsolve

from ..errors import CurlEstError
from ..fields.sampling import Sampler
from ..mesh.topology.domain import Domain, domain_with
from ..mesh.topology.regions import Exterior, RegionLike
from ..mesh.topology.repeats import Signs
from ..mesh.topology.surface import Surface, read_surface
from ..mesh.topology.tetmesh import TetMesh, read_mesh
from ..numerics.arguments import one_of, uniform_vector
from ..numerics.arrays import Bools, Floats
from .background import background, outer_materials
from .conductors import cavity_walls, off_the_planes
from .exterior.shape import Shape
from .material import Material
from .periodic import require_fitting
from .sources.tunnel import Tunnel

TRACES = ("error", "data")


@dataclass(frozen=True, eq=False)
class Boundary:
    """H×n = 0 on Γ_T, and B·n = 0 on the rest, Γ_N.

    Beyond an `open` part lies unbounded air. With an applied field, H − H₀ and B − μ_b H₀ meet
    these conditions.
    """

    dirichlet: Surface
    """Γ_T; for a vector potential, all that is not Γ_T."""
    applied_field: Floats | None = None
    outer_materials: Bools | None = None
    """Those that have μ_b, if the user has said so."""
    has_data: bool = False
    """Whether H×n on Γ_T is instead that of the field at hand."""
    open: Surface | None = None
    is_for_potential: bool = False
    tunnels: tuple[Tunnel, ...] = ()
    """Walls whose current is given; it is zero unless the source has one."""
    periodic: Signs = ()
    """The faces that these glue belong to no part of the boundary."""

    def WallsOn(self, tets: TetMesh) -> Domain:
        """With Γ_T alone."""
        tets = tets.Glued(self.periodic)
        faces = self.dirichlet.Faces(tets)
        faces = tets.cells.exterior & ~faces if self.is_for_potential else faces
        return domain_with(tets, faces & ~self.open.Faces(tets) if self.open else faces)

    def DomainOn(self, tets: TetMesh) -> Domain:
        """With the open boundary as a part of Γ_T, which it is for curls and for fluxes."""
        walls = self.WallsOn(tets)
        tets = walls.tets
        return domain_with(tets, walls.dirichlet | self.open.Faces(tets)) if self.open else walls

    def OpenShape(self, sampler: Sampler) -> Shape | None:
        if self.open is None:
            return None
        shape = Shape(sampler, self.open.Faces(sampler.tets), self.WallsOn(sampler.tets).dirichlet)
        if self.has_data and shape.net.outlets.any():
            raise CurlEstError(
                'trace="data" cannot prescribe H×n on a plane of symmetry that runs on beyond '
                "open_boundary. Leave one of the two out."
            )
        return shape

    def InnerWalls(self, sampler: Sampler, shape: Shape | None) -> Bools:
        """The faces of the bodies that were left out of the mesh."""
        tets = sampler.tets
        if shape is None or self.open is None:
            walls = cavity_walls(sampler)
        else:
            walls = off_the_planes(shape, tets.cells.exterior & ~self.open.Faces(tets))
        for tunnel in self.tunnels:
            walls |= tunnel.Faces(tets)
        return walls

    def Background(self, sampler: Sampler, domain: Domain, material: Material) -> Floats | None:
        """The induction μ_b H₀ of the applied field."""
        if self.applied_field is None:
            return None
        tets = sampler.tets
        named = self.outer_materials
        if named is None and not tets.ranks.Anywhere(tets.cells.exterior):
            raise CurlEstError(
                "The mesh is periodic all round, so it is not clear in which medium the applied "
                "field is given. Name that material: outer_medium=..."
            )
        outer = tets.materials[tets.cells.face_slots[tets.cells.exterior] >> 2]
        saturates = material.saturates[outer if named is None else named]
        if not tets.ranks.Anywhere(~saturates):
            raise CurlEstError(
                "An applied field must be given in a linear medium, and the outer one has a "
                "BHCurve. Put air round the iron."
            )
        return background(sampler, domain, material, self.applied_field, self.outer_materials)


def read_boundary(
    mesh: ngsolve.Mesh,
    dirichlet: Surface,
    applied_field: object,
    outer_medium: object,
    open_boundary: RegionLike | Exterior | None,
    trace: object = "error",
    periodic: Signs = (),
) -> Boundary:
    """From the user's arguments."""
    applied = None if applied_field is None else uniform_vector(applied_field, "applied_field")
    has_data = one_of(trace, "trace", TRACES) == "data"
    opened = None
    if not (open_boundary is None or (isinstance(open_boundary, str) and not open_boundary)):
        opened = read_surface(mesh, open_boundary, "open_boundary")
    if any(periodic):
        require_fitting(read_mesh(mesh).Glued(periodic), dirichlet, opened, applied)
    outer = outer_materials(mesh, outer_medium)
    return Boundary(dirichlet, applied, outer, has_data, opened, periodic=periodic)
