"""The patchwise engine: the patch problems in RT_{p+2}, by NGSolve's own `PatchwiseSolve`.

It shares no numerics with the condensed engine, which makes it that engine's oracle.
`PatchwiseSolve` multiplies the linear form by the hat function and imposes no condition on the
boundary of a patch. So the problem is hybridised, with the unknown σ = B_h^a − ψ_a ξ.
"""

import netgen.meshing
import ngsolve
import numpy as np
from ngsolve import div, ds, dx

from ...errors import CurlEstError
from ...fields import export, pointwise
from ...fields.expressions import Function
from ...fields.sampling import Sampler
from ...mesh.topology.domain import Domain
from ...mesh.topology.tagging import with_dirichlet_region
from ...model.metric import Metric
from ...numerics.arrays import Floats
from ...numerics.reference import operators
from ...numerics.reference import polynomials as poly

# Relative weights of the term that fixes the constant in the multipliers of a closed patch, and
# of the penalty that frees the flux through Γ_T.
REGULARISATION = 1e-13
PENALTY = 1e16
# The dense matrix of a patch lives on NGSolve's heap.
HEAP_MATRICES = 1.25
HEAP_MARGIN = 50_000_000


def _reserve_heap(domain: Domain, degree: int) -> None:
    cells, on_face = domain.cells, poly.dimension(degree, 2)
    per_element = 4 * poly.dimension(degree) + (1 + 2.5) * on_face  # RT, L2 and 2.5 faces
    outer_faces = np.bincount(
        cells.FaceCorners(np.flatnonzero(cells.exterior)).ravel(), minlength=cells.vertex_count
    )
    unknowns = int((np.diff(cells.star_start) * per_element + outer_faces * on_face).max())
    # It never shrinks the heap, and pages that are not used cost no memory.
    ngsolve.SetHeapSize(HEAP_MARGIN + int(8 * HEAP_MATRICES * unknowns**2))


def _reluctivity(mesh: ngsolve.Mesh, domain: Domain, medium: Metric) -> Function:
    """The χ that has each element's metric, also where the element is curved."""
    frames = np.linalg.inv(domain.tets.NativeFrames(medium.sampler.everywhere))
    native = frames.transpose(0, 2, 1) @ medium.metric[:, 0, pointwise.SYMMETRIC] @ frames
    rows = (native[:, None, row] / poly.CONSTANT for row in range(3))
    metric = ngsolve.CF(
        tuple(export.broken(mesh, domain.tets, row, None) for row in rows), dims=(3, 3)
    )
    jacobian = ngsolve.specialcf.JacobianMatrix(3)
    inverse = ngsolve.Inv(jacobian)
    return ngsolve.Norm(ngsolve.Det(jacobian)) * inverse.trans * metric * inverse


def equilibrate(domain: Domain, medium: Metric, induction: Floats) -> Floats:
    """B_h for ξ = `induction`."""
    if domain.cells.repeats:
        raise CurlEstError(
            'engine="patchwise" is not supported with a periodic boundary. Use "condensed".'
        )
    degree = poly.degree_of(induction.shape[1]) + 1
    mesh, dirichlet = with_dirichlet_region(medium.sampler.mesh, domain)
    xi = export.broken(mesh, domain.tets, induction, pointwise.FLUX)
    # A Dirichlet flag on the facet space would also free the faces on Γ_T that do not contain the
    # vertex, and flux would leak through them. Boundary terms reach only those that do.
    space = ngsolve.FESpace(
        [
            ngsolve.HDiv(mesh, order=degree, RT=True, discontinuous=True, autoupdate=False),
            ngsolve.L2(mesh, order=degree, autoupdate=False),
            ngsolve.FacetFESpace(mesh, order=degree, autoupdate=False),
        ],
        autoupdate=False,
    )
    (sigma, u, u_hat), (tau, v, v_hat) = space.TnT()
    normal = ngsolve.specialcf.normal(3)
    sizes = domain.tets.geometry.diameters
    h = export.elementwise(mesh, sizes, "h")
    # Scaled so that all blocks of the matrix are of one size, whatever the units.
    least_mu = medium.mu_max.min()
    scale = 1 / (least_mu * np.median(sizes))

    matrix = (_reluctivity(mesh, domain, medium) * sigma) * tau * dx(bonus_intorder=2)
    matrix = matrix + scale * (div(sigma) * v + div(tau) * u) * dx(bonus_intorder=2)
    matrix = matrix + -scale * (sigma * normal * v_hat + tau * normal * u_hat) * dx(
        element_boundary=True
    )
    matrix = matrix + -REGULARISATION * scale**2 * least_mu / h**2 * u * v * dx
    if dirichlet is not None:
        penalty = PENALTY * scale**2 * medium.mu_max.max() / sizes.min()
        matrix = matrix + -penalty * u_hat * v_hat * ds(definedon=dirichlet)
    load = -scale * div(xi) * v * dx(bonus_intorder=2)
    load = load + scale * xi * normal * v_hat * dx(element_boundary=True, bonus_intorder=2)

    solution = export.grid_function(space)
    _reserve_heap(domain, degree)
    try:
        ngsolve.comp.PatchwiseSolve(matrix, load, solution)
    except netgen.meshing.NgException as error:
        raise CurlEstError(
            f"PatchwiseSolve failed: {error}. Use engine='condensed', which needs far less memory."
        ) from error
    # The divergence data have degree p+1, so the RT_{p+2} minimiser has degree p+2, not p+3.
    total = Sampler(mesh).Polynomial(solution.components[0], "B_h", degree + 1, pointwise.FLUX)
    return total[:, : poly.dimension(degree)] + operators.raised(induction, degree)
