"""Bringing B_h nearer to its target round very flat elements, by conjugate gradients.

The patches spread the large flux of a thin gap over the big elements beside it. Any admissible B_h
gives a bound, so this affects only how sharp that is.
"""

import numpy as np

from ..mesh.lineage import lineage_of
from ..mesh.topology.domain import Domain
from ..model.metric import Metric, multiply
from ..model.model import Discretisation
from ..numerics.arrays import Bools, Floats
from ..numerics.reference import operators
from ..numerics.reference import polynomials as poly
from .equilibration.corrections import correction

FLAT = 3e-3
"""An element with a smaller `fullness`."""
AT_FLAT = 0.5
"""The steps pay if those and their neighbours hold this share of the squared distance."""
MOST_STEPS = 60
WORTHWHILE = 0.008
PATIENCE = 3
"""It ends after so many steps in a row that take off less than that share."""


def _descended(
    domain: Domain, metric: Metric, flux: Floats, target: Floats, active: Bools
) -> Floats:
    total = domain.tets.ranks.Total
    direction, last_gradient, last_descent = 0.0 * flux, 0.0 * flux, np.inf
    small_steps = 0
    for _ in range(MOST_STEPS):
        wanted = target - flux
        gradient = multiply(metric.metric, wanted)
        step = correction(domain.cells, metric.metric, wanted, active, domain.dirichlet)
        factor = max(0.0, total(np.vdot(step, gradient - last_gradient)) / last_descent)
        direction = step + factor * direction  # Polak and Ribière
        last_gradient, last_descent = gradient, total(np.vdot(step, gradient))
        if not last_descent > 0:
            break
        descent = total(np.vdot(direction, gradient))
        length = descent / total(metric.FluxSquares(direction))
        flux = flux + length * direction
        is_small = length * descent < WORTHWHILE * total(np.vdot(wanted, gradient))
        small_steps = small_steps + 1 if is_small else 0
        if small_steps == PATIENCE:
            break
    return flux


def sharpened(
    discretisation: Discretisation, metric: Metric, flux: Floats, target: Floats
) -> Floats:
    """Only on the meshes of a thin geometry. On any other, B_h stays the paper's."""
    if not lineage_of(discretisation.model.mesh).recipe.is_thin:
        return flux
    tets = discretisation.tets
    near = tets.cells.VerticesOf(tets.geometry.fullness < FLAT)[tets.cells.corners].any(axis=1)
    target = operators.raised(target, poly.degree_of(flux.shape[1]))
    squares = metric.FluxSquares(flux - target)
    if not tets.ranks.Total(squares * near) > AT_FLAT * tets.ranks.Total(squares):
        return flux
    return _descended(discretisation.domain, metric, flux, target, tets.cells.VerticesOf(near))
