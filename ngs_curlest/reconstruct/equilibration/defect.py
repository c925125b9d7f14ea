"""Making the patch problems solvable for a field that is not the Galerkin solution.

They need (ξ, z) = 0 for every curl-free z of lowest order, where ξ = μH_h; the periods of B_h
then vanish too. Any ξ with that property gives an admissible B_h, so ξ is corrected until it has
it, while η goes on measuring the distance to the field that was given.
"""

from typing import NamedTuple

import numpy as np

from ...mesh.topology.domain import Domain
from ...model.curlfree import CurlFreeFields, edge_moments
from ...model.metric import Metric
from ...numerics.arrays import Floats, Ints
from ...numerics.reference import operators
from ...numerics.reference import polynomials as poly
from ...numerics.runtime.jit import kernel

# A correction along the forest is cheap but far from the smallest. Below this share of the
# field's norm it is good enough.
NEGLIGIBLE_CORRECTION = 1e-9
PROJECTION_REDUCTION = 1e-9

_TANGENTS = np.array([poly.VERTICES[b] - poly.VERTICES[a] for a, b in poly.EDGES])


class Compatible(NamedTuple):
    """The corrected ξ."""

    induction: Floats
    defect: float
    """The size of the correction, in the χ-norm."""


@kernel
def _spend(edges: Ints, moments: Floats, tangents: Floats) -> Floats:
    """A piecewise constant flux with these moments, each put into the first element at its edge."""
    flux = np.zeros((len(edges), 1, 3))
    for element in range(len(edges)):
        for local in range(6):
            moment = moments[edges[element, local]]
            if moment:
                for c in range(3):
                    flux[element, 0, c] += poly.CONSTANT * moment * tangents[local, c]
                moments[edges[element, local]] = 0.0
    return flux


def _along_forest(domain: Domain, induction: Floats) -> Floats:
    moments = domain.cohomology.Concentrate(edge_moments(domain.cells, induction))
    return _spend(domain.cells.edges, moments, _TANGENTS)


def make_compatible(
    domain: Domain, medium: Metric, curl_free: CurlFreeFields, induction: Floats, size: float
) -> Compatible:
    """Correct `induction` in place. `size` is its norm."""
    rest = _along_forest(domain, induction)
    defect = domain.ranks.Norm(medium.FluxSquares(rest))
    if defect > NEGLIGIBLE_CORRECTION * size:
        reduction = max(PROJECTION_REDUCTION, 0.01 * NEGLIGIBLE_CORRECTION * size / defect)
        nearest = curl_free.Nearest(induction, reduction)
        defect = domain.ranks.Norm(medium.FieldSquares(nearest))
        induction -= medium.Flux(operators.raised(nearest, poly.degree_of(induction.shape[1])))
        rest = _along_forest(domain, induction)
    induction[:, :1] -= rest
    return Compatible(induction, defect)
