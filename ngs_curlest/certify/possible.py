"""Telling a current that no field can have from one that is only slightly off."""

import numpy as np

from ..fields import pointwise
from ..fields.expressions import Function
from ..fields.frames import dots
from ..mesh.element_maps import determinants
from ..mesh.topology.domain import domain_with
from ..model.curlfree import CurlFreeFields
from ..model.material import Material
from ..model.medium import Medium
from ..model.model import Discretisation, Solution
from ..numerics.arrays import Floats, add_up
from ..numerics.parallel.ranks import Ranks
from ..numerics.reference import operators
from ..numerics.reference import polynomials as poly
from .gradients import curl_free_part
from .moments import integrate

IMPOSSIBLE_SHARE = 0.08
"""Of J. A formula in a coarsely faceted tube stays below it."""
IMPOSSIBLE_SPREAD = 0.3
"""The same in the L¹ norm. Only that shows the weak, wide return current of a thin open wire."""
POINT_BUDGET = 200_000
REDUCTION = 1e-3
SMOOTHING_STEPS = 3
_SPREAD = (5 - 5**0.5) / 20
_POINTS = _SPREAD + (1 - 4 * _SPREAD) * np.eye(4)
"""Their mean is exact for quadratics."""


def _spread(ranks: Ranks, volumes: Floats, part: Floats, whole: Floats) -> float:
    """The ratio of two L¹ norms, from the integrals of the squares over each element."""
    above, below = (ranks.Total(np.sqrt(volumes * np.abs(squares))) for squares in (part, whole))
    return above / below if below else 0.0


def _looks_impossible(field: Floats, discretisation: Discretisation, density: Function) -> bool:
    """A quick look at J − curl H_h, relative to J.

    What a finer mesh would cure, and what leaks through facets, changes its sign from element to
    element. Averaging at the vertices leaves the rest.
    """
    sampler, cells, ranks = discretisation.sampler, discretisation.cells, discretisation.ranks
    degree = poly.degree_of(field.shape[1])
    curls = poly.basis(degree - 1, _POINTS) @ operators.applied(operators.curl(degree), field)
    volumes = sampler.tets.geometry.volumes
    size = np.zeros(cells.count)
    residual = np.zeros((cells.count, 3))
    for block in sampler.Blocks(sampler.everywhere, 2 * len(_POINTS), "checking J"):
        values = sampler.Values(density, "J", _POINTS, sampler.everywhere[block])
        jacobians = sampler.Jacobians(_POINTS, sampler.everywhere[block])
        curl = dots(jacobians, curls[block, :, None]) / determinants(jacobians)[..., None]
        residual[block] = np.einsum("kic->kc", values - curl) / len(_POINTS)
        size[block] = np.einsum("kic,kic->k", values, values) / len(_POINTS)
    if not ranks.Anywhere(size):
        return False
    weighted = volumes[:, None] * np.column_stack([np.ones(cells.count), residual])
    sums = [add_up(cells.corners, np.repeat(part, 4), cells.vertex_count) for part in weighted.T]
    masses, *moments = (cells.shared_vertices.Sum(part)[cells.corners] for part in sums)
    smooth = np.column_stack([(moment / masses).mean(axis=1) for moment in moments])
    squares = volumes * (smooth**2).sum(axis=1)
    norms = ranks.Norm(squares) * ranks.Norm(volumes * size)
    if ranks.Total(weighted[:, 1:] * smooth) > norms * IMPOSSIBLE_SHARE / 3:
        return True
    return _spread(ranks, volumes, squares, volumes * size) > IMPOSSIBLE_SPREAD


def _curl_free_share(discretisation: Discretisation, density: Function) -> float:
    """Every curl is orthogonal to the curl-free fields that vanish on Γ_N."""
    sampler, tets, ranks = discretisation.sampler, discretisation.tets, discretisation.ranks
    rule = int(np.clip((POINT_BUDGET / ranks.Total(tets.count)) ** (1 / 3), 3, 16))
    # With linear fields, since a coarse mesh may have no free vertex.
    moments = integrate(sampler, density, 1, rule, sampler.everywhere)
    geometry = tets.geometry
    whole = geometry.volumes * (6 * (moments.cell**2).sum(axis=(1, 2)) + moments.cell_tail)
    flux = moments.cell.copy()
    pointwise.pull_back(0, len(flux), pointwise.FLUX, geometry.jacobians[:, None], flux)
    unit = Medium(sampler, Material(sampler.mesh, 1.0), 3)
    mirrored = domain_with(tets, tets.cells.exterior & ~discretisation.domain.dirichlet)
    lowest = CurlFreeFields(mirrored, unit.inverse)
    nearest = curl_free_part(mirrored, unit, lowest, flux, REDUCTION, SMOOTHING_STEPS)
    part = unit.FieldSquares(nearest)
    size = ranks.Norm(whole)
    share = ranks.Norm(part) / size if size else 0.0
    is_wide = _spread(ranks, geometry.volumes, part, whole) > IMPOSSIBLE_SPREAD
    return share if share > IMPOSSIBLE_SHARE or is_wide else 0.0


def missing_share(solution: Solution) -> float:
    """At least this share of J is the curl of no field; 0 if that is little."""
    discretisation = solution.discretisation
    assert discretisation.source is not None
    density = discretisation.source.Density()
    if not _looks_impossible(solution.field, discretisation, density):
        return 0.0
    return _curl_free_share(discretisation, density)
