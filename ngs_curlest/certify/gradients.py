"""A good, not the best, approximation by curl-free fields of high degree."""

import numpy as np

from ..fields.potentials import Potentials
from ..mesh.topology.domain import Domain
from ..model.curlfree import CurlFreeFields
from ..model.metric import Metric
from ..numerics.arrays import Floats
from ..numerics.linalg.cg import conjugate_gradients
from ..numerics.reference import operators
from ..numerics.reference import polynomials as poly


def _approach(domain: Domain, medium: Metric, flux: Floats, steps: int) -> Floats:
    """A gradient near χ·flux that vanishes on Γ_T, after some steps of conjugate gradients."""
    cohomology = domain.cohomology
    potentials = Potentials(domain.cells, poly.degree_of(flux.shape[1]) + 1)
    energies = np.einsum("jjc->cj", potentials.Energies())
    diagonal = potentials.shared.Sum(potentials.Gathered(medium.inverse[:, 0] @ energies))
    fixed = potentials.On(
        cohomology.dirichlet_vertices, cohomology.dirichlet_edges, domain.dirichlet
    )
    jacobi = np.divide(1, diagonal, out=np.zeros(len(diagonal)), where=~fixed & (diagonal > 0))
    iterate = conjugate_gradients(
        lambda potential: potentials.Moments(medium.Flux(potentials.Gradient(potential))),
        lambda load: jacobi * potentials.shared.Sum(load),
        potentials.Moments(flux),
        steps,
        reduction=np.finfo(float).eps ** 0.5,
        task="smoothing",
        ranks=domain.ranks,
    )
    return potentials.Gradient(iterate.solution)


def curl_free_part(
    domain: Domain,
    medium: Metric,
    lowest: CurlFreeFields,
    flux: Floats,
    reduction: float,
    steps: int,
) -> Floats:
    """A curl-free field of the flux's degree, zero on Γ_T and near χ·flux.

    The one global solve is of lowest order and reduces its error by `reduction`; 1 leaves it out.
    """
    degree = poly.degree_of(flux.shape[1])
    if reduction >= 1:
        return _approach(domain, medium, flux, steps)
    coarse = operators.raised(lowest.Nearest(flux, reduction), degree)
    return coarse + _approach(domain, medium, flux - medium.Flux(coarse), steps)
