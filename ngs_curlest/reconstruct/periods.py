"""The period check. A divergence-free B with B·n = 0 on Γ_N is a curl exactly if (B, z) = 0 for
every generator z of H¹(Ω, Γ_T)."""

from collections.abc import Sequence
from dataclasses import dataclass, field

import ngsolve
import numpy as np

from ..errors import CurlEstError
from ..fields import export, pointwise
from ..fields.freshness import require_updated
from ..fields.sampling import Sampler
from ..mesh.topology.domain import Domain, read_domain
from ..mesh.topology.regions import Exterior, RegionLike, as_region, region_mask
from ..model.curlfree import edge_moments, edge_weights
from ..model.metric import metrics, quadratic_forms
from ..model.periodic import read_signs
from ..numerics.arrays import Floats
from ..numerics.calls import working_on
from ..numerics.parallel.sharing import cumulate

PERIOD_TOLERANCE = 1e-8
"""A period counts as zero below this share of ‖B‖·‖z‖, the largest that it could be."""


@dataclass(frozen=True)
class Periods:
    """The result of a period check. A divergence-free B is a curl exactly if they all vanish.

    Attributes:
        values: For each of the `Generators` z, the flux (B, z) through its cut, in Wb.
        relative: Each |value| over ‖B‖·‖z‖: a number between 0 and 1 that has no unit.
        surfaces: The fluxes in Wb through the surfaces that were asked for, by name. They do not
            enter `ok`.
    """

    values: Floats
    relative: Floats
    surfaces: dict[str, float] = field(default_factory=dict)

    @property
    def ok(self) -> bool:
        """Whether all periods vanish: no entry of `relative` exceeds 10⁻⁸."""
        return bool((self.relative <= PERIOD_TOLERANCE).all())

    def __str__(self) -> str:
        if not len(self.values):
            return "no periods on this domain"
        verdict = "all vanish" if self.ok else "NOT all vanish"
        largest = f"the largest is {self.relative.max():.1e} of the field"
        return f"periods: {len(self.values)}, {verdict}; {largest}"


def periods_of(domain: Domain, *fluxes: Floats) -> Periods:
    """The periods of the first flux, relative to the size of the largest of them all."""
    generators = domain.cohomology.generators
    if not domain.cohomology.count:
        return Periods(np.empty(0), np.empty(0))
    values = domain.cohomology.Periods(edge_moments(domain.cells, fluxes[0]))
    jacobians = domain.tets.geometry.jacobians[:, None]
    metric, inverse = metrics(jacobians, np.ones((len(jacobians), 1, 1)))
    size = max(domain.ranks.Norm(quadratic_forms(metric, flux)) for flux in fluxes)
    norms = np.sqrt(
        domain.ranks.Totals(generators.power(2).T @ edge_weights(domain.cells, inverse))
    )
    return Periods(values, np.abs(values) / (norms * size) if size else np.zeros(len(values)))


def _surface_fluxes(B: ngsolve.GridFunction, surfaces: RegionLike, degree: int) -> dict[str, float]:
    mesh = B.space.mesh
    fluxes = {}
    for surface in surfaces if isinstance(surfaces, list | tuple) else [surfaces]:
        mask = region_mask(mesh, ngsolve.BND, surface)
        names = dict.fromkeys(np.array(mesh.GetBoundaries())[mask])
        flux = B * ngsolve.specialcf.normal(3)
        region = as_region(mesh, ngsolve.BND, mask)
        key = surface if isinstance(surface, str) else "|".join(names)
        fluxes[key] = ngsolve.Integrate(flux, mesh, definedon=region, order=degree)
    return fluxes


def CheckPeriods(
    B: ngsolve.GridFunction,
    dirichlet: RegionLike | Exterior = "",
    surfaces: RegionLike | None = None,
    *,
    periodic: int | Sequence[int] | None = None,
) -> Periods:
    """Compute the fluxes of an induction through the cuts that the domain's topology leaves open.

    Args:
        B: A real `HDiv` GridFunction, in T. It should have div B = 0, and B·n = 0 on Γ_N; that is
            not checked here.
        dirichlet: The boundary Γ_T, as for `Magnetostatics`. The rest is Γ_N.
        surfaces: Boundaries or inner surfaces of the mesh, whose fluxes are wanted as well.
        periodic: As for `Magnetostatics`.

    Returns:
        The fluxes, and whether the periods vanish.
    """
    if not isinstance(B, ngsolve.GridFunction) or not isinstance(B.space, ngsolve.HDiv):
        raise CurlEstError("B must be an HDiv GridFunction. Set your field into an HDiv space.")
    if B.space.is_complex:
        raise CurlEstError("B is complex. Check its real and imaginary parts one by one.")
    with working_on(B.space.mesh):
        require_updated(B, "B")
        cumulate(B, "B")
        domain = read_domain(B.space.mesh, dirichlet, read_signs(B.space.mesh, periodic))
        degree = B.space.globalorder + 1
        periods = periods_of(
            domain, Sampler(B.space.mesh).Polynomial(B, "B", degree, pointwise.FLUX)
        )
        if surfaces is not None:
            periods.surfaces.update(_surface_fluxes(B, surfaces, degree))
        return periods


def Generators(
    mesh: ngsolve.Mesh,
    dirichlet: RegionLike | Exterior = "",
    *,
    periodic: int | Sequence[int] | None = None,
) -> list[ngsolve.GridFunction]:
    """Find the generators z of H¹(Ω, Γ_T): the curl-free fields that are no gradients.

    Args:
        mesh: A 3D mesh of tetrahedra.
        dirichlet: The boundary Γ_T, as for `Magnetostatics`.
        periodic: As there.

    Returns:
        Fields to draw, in the order of `Periods.values`. Each lives in a layer of elements: the
        cut that its period is a flux through.
    """
    with working_on(mesh):
        domain = read_domain(mesh, dirichlet, read_signs(mesh, periodic))
        space = export.new_space(ngsolve.VectorL2, mesh, order=0)
        frames = np.linalg.inv(domain.tets.geometry.jacobians)
        fields = []
        for index in range(domain.cohomology.count):
            along_edges = domain.cohomology.generators[:, index].toarray()[
                domain.cells.edges[:, :3], 0
            ]
            fields.append(export.grid_function(space, f"generator {index}"))
            export.as_array(fields[-1].vec)[:] = np.einsum(
                "kec,ke->ck", frames, along_edges
            ).ravel()
        return fields
