"""The problem that is posed, and that problem on the mesh as it is now."""

from dataclasses import dataclass, replace
from functools import cached_property

import ngsolve

from ..errors import CurlEstError
from ..fields import pointwise
from ..fields.potentials import Potentials
from ..fields.sampling import Sampler
from ..incident.sources import Incident
from ..mesh.distributed import require_as_dealt
from ..numerics.arrays import Bools, Floats
from ..numerics.parallel.ranks import ranks_of
from .boundary import Boundary
from .circulations import Circulations
from .conductors import BESIDE_IRON, NO_GAUGE, ON_CUT, Screening, crossed_by, screening_of
from .exterior import Outside
from .exterior.air import outer_mu, require_symmetric
from .exterior.shape import Shape
from .formula import Formula
from .incidence.incidence import Incidence, incidence_of
from .incidence.interface import Interface
from .incidence.parts import interface_of, part_materials, require_free_space
from .material import Material
from .medium import Medium
from .planes import Symmetry, symmetry_of
from .sources.source import Source


@dataclass(frozen=True, eq=False)
class Model:
    """The user's input, read once. It holds none of their containers and no names."""

    mesh: ngsolve.Mesh
    material: Material
    source: Source | None
    """None if J is unknown."""
    boundary: Boundary
    doubts: tuple[str, ...] = ()
    """What is probably not meant. It stands in every printed result."""
    incident: Incident | None = None
    """The sources that are not meshed."""

    def __post_init__(self) -> None:
        if self.source and self.source.tunnels:  # so that a model with another source keeps them
            tunnels = tuple(dict.fromkeys([*self.boundary.tunnels, *self.source.tunnels]))
            object.__setattr__(self, "boundary", replace(self.boundary, tunnels=tunnels))
        if self.boundary.tunnels and any(self.boundary.periodic):
            raise CurlEstError(
                "A Coil on the wall of a tunnel is not supported with a periodic boundary. Mesh "
                "the conductor."
            )

    @property
    def formulas(self) -> list[Formula]:
        return self.material.formulas + (self.source.formulas if self.source else [])

    @property
    def is_portable(self) -> bool:
        """Whether its data mean the same on another mesh."""
        return all(formula.is_portable for formula in self.formulas)

    def On(self, mesh: ngsolve.Mesh) -> "Model":
        """With its coils wound on this mesh as it is now. It must have the same regions."""
        require_as_dealt(mesh)
        source = self.source and self.source.On(mesh, self.boundary.WallsOn)
        if mesh is self.mesh and source is self.source:
            return self
        return replace(self, mesh=mesh, source=source)

    def NewSampler(self) -> Sampler:
        """On its mesh as it is now, with the periodic faces glued."""
        return Sampler(self.mesh, self.boundary.periodic)

    def OuterMu(self, shape: Shape) -> float:
        """Refuses what the method cannot take, for the data as they are now."""
        mu = outer_mu(shape, self.material, self.source, self.boundary.outer_materials)
        if self.boundary.applied_field is not None:
            require_symmetric(shape, self.material, mu, self.boundary.applied_field)
        return mu

    def RequireOpenAir(self) -> None:
        """So that a problem is refused when it is made."""
        sampler = self.NewSampler()
        shape = self.boundary.OpenShape(sampler)
        if shape is not None:
            self.OuterMu(shape)
        if self.incident is not None:
            shape = require_free_space(sampler, self.boundary, shape)
            self.InterfaceOn(sampler, self.OuterMu(shape)).Distances(self.incident.emitter)

    def InterfaceOn(self, sampler: Sampler, mu: float) -> Interface:
        """Between all parts and air of this μ."""
        parts = self.PartMaterials(sampler, mu)[sampler.tets.materials]
        return interface_of(sampler, self.boundary, parts)

    def PartMaterials(self, sampler: Sampler, mu: float) -> Bools:
        """Those in which the computed field is the whole one."""
        materials = part_materials(sampler, self.material, self.source, mu)
        named = self.incident and self.incident.materials
        return materials if named is None else materials | named

    def RequireRefinable(self) -> None:
        """Under MPI the refined mesh is a new one, on which a GridFunction means nothing."""
        for formula in self.formulas:
            if not formula.is_portable:
                ranks_of(self.mesh).RequireSerial(f"Refining with a GridFunction in {formula.name}")


class Discretisation:
    """A model on one state of its mesh and its data, for fields in N_p."""

    def __init__(self, model: Model, p: int) -> None:
        """`model` is what `Model.On` has given for the mesh as it is now."""
        self.model = model
        self.p = p
        self.mesh = model.mesh
        self.material = model.material
        self.source = model.source
        self.boundary = model.boundary
        self.sampler = sampler = model.NewSampler()
        self.tets = sampler.tets
        self.cells = sampler.tets.cells
        self.ranks = sampler.ranks
        self.domain = model.boundary.DomainOn(sampler.tets)
        self.circulations = None
        if model.boundary.tunnels:
            amperes = model.source.tunnels if model.source else {}
            self.circulations = Circulations(model.mesh, self.domain, model.boundary, amperes)
            self.domain = self.circulations.domain
        boundary = model.boundary
        material = model.material
        self.exterior = None
        shape = boundary.OpenShape(sampler)
        if shape is None:
            background = boundary.Background(sampler, self.domain, material)
        else:
            mu = model.OuterMu(shape)
            self.exterior = Outside(shape, mu, self.potentials, p)
            background = None if boundary.applied_field is None else mu * boundary.applied_field
        self.reasons: list[str] = []
        """Why the model is not well posed."""
        screening = None if background is None else self._screening(shape, background)
        self.incidence = self._incidence()
        lift = None
        if self.incidence is not None:
            lift = self.incidence.lift
            self.source = self.source and self.incidence.Added(self.source)
            self.reasons += self.incidence.reasons
        # The rule integrates products of degree p+2 times a cubic metric.
        self.medium = Medium(sampler, model.material, p + 4, background, screening, lift=lift)

    def _incidence(self) -> Incidence | None:
        incident = self.model.incident
        if incident is None or not incident.is_driven:
            return None
        assert self.exterior is not None
        interface = self.model.InterfaceOn(self.sampler, self.exterior.mu)
        return incidence_of(incident, interface, self.symmetry, self.exterior, self.p)

    def _screening(self, shape: Shape | None, background: Floats) -> Screening | None:
        tets = self.tets
        neumann = tets.cells.exterior & ~self.domain.dirichlet
        walls = self.boundary.InnerWalls(self.sampler, shape) & neumann
        if not tets.ranks.Anywhere(crossed_by(background, tets, walls)):
            return None
        cells = tets.cells
        if (
            cells.repeats
            and (cells.VerticesOf(faces=walls) & cells.VerticesOf(faces=cells.on_cut)).any()
        ):
            self.reasons.append(ON_CUT)
            return None
        screening = screening_of(self.sampler, walls, neumann, background)
        if screening is None:
            self.reasons.append(NO_GAUGE)
        elif tets.ranks.Anywhere(self.material.saturates[tets.materials[screening.layer]]):
            self.reasons.append(BESIDE_IRON)
        return None if self.reasons else screening

    @cached_property
    def symmetry(self) -> Symmetry:
        shape = self.exterior.shape if self.exterior else None
        return symmetry_of(self.sampler, self.boundary, shape)

    @cached_property
    def applied(self) -> Floats | None:
        """H₀ as a field. On a curved element its degree is that of the Jacobian."""
        vector = self.boundary.applied_field
        if vector is None:
            return None
        degree = self.sampler.jacobian_degree
        return self.sampler.Polynomial(ngsolve.CF(tuple(vector)), "H₀", degree, pointwise.FIELD)

    @cached_property
    def potentials(self) -> Potentials:
        """Those whose gradients lie in N_p."""
        return Potentials(self.domain.cells, self.p + 1)

    def Read(self, H: ngsolve.GridFunction) -> "Solution":
        """A field of N_p as it is now."""
        return Solution(self, self.sampler.Polynomial(H, "H", self.p + 1, pointwise.FIELD))


@dataclass(frozen=True, eq=False)
class Solution:
    """H_h, whoever has solved for it."""

    discretisation: Discretisation
    field: Floats
