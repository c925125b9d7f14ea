"""The load (J, curl v), with as much quadrature as each element needs."""

import ngsolve
import numpy as np

from ..fields import export, pointwise
from ..fields.expressions import Function
from ..fields.sampling import Sampler
from ..fields.spaces import degree_of_space
from ..model.sources.source import Source
from ..numerics.arrays import Floats, Ints
from ..numerics.reference import polynomials as poly

# An element gets finer rules until its moments change by less than this share of the largest
# ones, or until the points of one pass exceed the budget.
LOAD_TOLERANCE = 1e-11
POINT_BUDGET = 3_000_000
RULE_BONUSES = (3, 5, 8, 12, 18)
CURVED_BONUS = 4


def _moments(sampler: Sampler, density: Function, p: int, rule: int, elements: Ints) -> Floats:
    """Pulled back as a field, so that their product with a pulled-back curl is the integral."""
    points = poly.gauss_rule(rule)[0]
    moments = np.empty((len(elements), poly.dimension(p), 3))
    for block in sampler.Blocks(elements, len(points), "integrating J"):
        values = sampler.Values(density, "J", points, elements[block])
        values = sampler.PullBack(values, pointwise.FIELD, points, elements[block])
        moments[block] = poly.projector(p, rule) @ values
    return moments


def _projected(sampler: Sampler, density: Function, p: int) -> Function:
    """A piecewise polynomial that acts on the curls of N_p as the density does."""
    first, *finer = (p + bonus for bonus in RULE_BONUSES)
    active = sampler.everywhere
    lengths = sampler.tets.geometry.diameters
    moments = _moments(sampler, density, p, first, active)
    for rule in finer:
        if not 0 < sampler.ranks.Total(len(active)) * rule**3 <= POINT_BUDGET:
            break
        new = _moments(sampler, density, p, rule, active)
        change = np.abs(new - moments[active]).max(axis=(1, 2)) / lengths[active]
        moments[active] = new
        size = sampler.ranks.Largest(np.abs(moments).max(axis=(1, 2)) / lengths)
        active = active[change >= LOAD_TOLERANCE * size]
    return export.broken(sampler.mesh, sampler.tets, moments, pointwise.FIELD)


def load_vector(space: ngsolve.FESpace, sampler: Sampler, source: Source) -> Floats:
    """For every dof of the space."""
    density = source.Density()
    degree = source.Degree(sampler)
    if degree is None:
        degree = degree_of_space(space)
        density = _projected(sampler, density, degree)
    bonus = degree + CURVED_BONUS * bool(sampler.curved.any())
    form = ngsolve.LinearForm(space)
    form += density * ngsolve.curl(space.TestFunction()) * ngsolve.dx(bonus_intorder=bonus)
    return export.as_array(form.Assemble().vec).copy()
