"""A reading of B as an integral over a shell of air between the instrument and the parts.

Let φ and A be the reading's potentials, and let ψ be 1 round the instrument and 0 on all parts.
Then the reading is (W, B), with W = φ∇ψ − ∇ψ×A. The instrument may lie outside the mesh.
"""

import math
from typing import NamedTuple

import numpy as np
import scipy

from ..certify.certificate import Certificate
from ..errors import CurlEstError
from ..fields import pointwise
from ..fields.frames import Frames, dots, for_each, frames_of, lengths
from ..mesh.topology.tetmesh import TetMesh
from ..model.model import Discretisation
from ..numerics.arrays import Bools, Floats, Ints
from ..numerics.reference import polynomials as poly
from .air import find_air
from .bump import roughness
from .goal import ZERO, BareValue, Functional
from .locating import located, require_free_space
from .maps import FieldMap
from .ramp import gradient_of
from .readings import Reading, Terms, add_potentials
from .rims import on_open_boundary, on_parts
from .tiling import Tiling, tiling_of
from .weighted_mean import hulls_of
from .whole import CANCELLED

SEPARATION = 1.3
"""An element of the shell has its centre this many of its radii from the instrument."""
RAMP = 0.3, 0.8
"""ψ falls between these shares of the way from the instrument to the parts."""
ACCURACY = 2e-5
"""Of W: the part that an element's rule should leave in its upper modes."""
RULES = np.array([6, 8, 10, 13, 16, 20])
FINEST = 1e-3
"""Of the mesh's diameter. An instrument that needs smaller elements lies on an interface."""
FURTHEST, SMALLEST = 1e6, 1e-7
"""Of that diameter, for an instrument and for a circle. Beyond them, round-off would decide."""
MOST_TERMS = 3000


class _Balls(NamedTuple):
    """Round the elements."""

    radii: Floats
    distances: Floats
    """From their centres to the nearest image of the instrument."""


def _distances(reading: Reading, tiling: Tiling, points: Floats) -> Floats:
    return np.min([reading.Distances(points @ g.matrix.T + g.shift) for g in tiling.images], axis=0)


def _balls(discretisation: Discretisation, reading: Reading, tiling: Tiling) -> _Balls:
    sampler, tets = discretisation.sampler, discretisation.tets
    corners = tets.points[tets.cells.corners]
    centres = corners.mean(axis=1)
    radii = lengths(corners - centres[:, None]).max(axis=1)
    curved = np.flatnonzero(sampler.curved)
    hulls = hulls_of(sampler, curved)
    radii[curved] = lengths(hulls - centres[curved, None]).max(axis=1, initial=0.0)
    return _Balls(radii, _distances(reading, tiling, centres))


def _ramp(discretisation: Discretisation, distances: Floats, ones: Bools, zeros: Bools) -> Floats:
    """By vertex. `distances` are those from the instrument."""
    points, ranks = discretisation.tets.points, discretisation.ranks

    def distances_from(vertices: Bools) -> Floats:
        return scipy.spatial.KDTree(ranks.Joined(points[vertices])).query(points)[0]

    if not ranks.Anywhere(zeros):
        return np.ones(len(points))
    near = np.minimum(distances, distances_from(ones))
    shares = near / (near + distances_from(zeros)).clip(np.finfo(float).tiny)
    values = np.clip((RAMP[1] - shares) / (RAMP[1] - RAMP[0]), 0, 1)
    values = discretisation.cells.vertex_ties.Mean(values)  # continuous across a periodic cut
    return np.where(zeros, 0.0, np.where(ones, 1.0, values))


def _rules(balls: _Balls, elements: Ints, least: int) -> Ints:
    """A function with a pole at that distance has modes that fall by these ratios."""
    apart = balls.distances[elements] / balls.radii[elements]
    ratios = apart + np.sqrt(apart**2 - 1)
    needed = 1.5 * math.log(1 / ACCURACY) / np.log(ratios)
    return np.maximum(RULES[np.searchsorted(RULES[:-1], needed)], least)


def _in_shell(
    certificate: Certificate, terms: Terms, gradient: Floats, elements: Ints, balls: _Balls
) -> tuple[Floats, float, Floats]:
    """W's projection, the margin of its product with B_h, and the squared norms of its tails."""
    sampler = certificate.sampler
    flux = certificate.reconstruction.induction
    degree = max(certificate.reconstruction.p + 2, poly.degree_of(flux.shape[1]))
    field = np.zeros((len(flux), poly.dimension(degree), 3))
    margins, tails = np.zeros((2, len(flux)))
    maps = sampler.positions

    def integrate(frames: Frames) -> None:
        points = frames.Plain(maps)
        potentials = np.zeros((4, points.size // 3))
        add_potentials(np.ascontiguousarray(points.reshape(-1, 3).T), terms, potentials)
        potentials = potentials.T.reshape(*points.shape[:2], 4)
        slope = frames.H(gradient)
        W = potentials[..., :1] * slope - np.cross(slope, potentials[..., 1:])
        field[frames.elements] = frames.Project(W, pointwise.FIELD, degree)
        tail = W - frames.H(field)
        B = frames.Flux(flux)
        misfits = lengths(roughness(W.transpose(0, 2, 1), frames.rule).reshape(-1, 3))
        # Once for the integral of the misfit, and once for its quadrature.
        factors = 2 * misfits * np.sqrt(frames.sizes.max(axis=1) / 6)
        margins[frames.elements] = factors * np.sqrt(frames.Integrals(dots(B, B)))
        tails[frames.elements] = (np.sqrt(frames.Integrals(dots(tail, tail))) + factors) ** 2

    rules = _rules(balls, elements, degree + sampler.jacobian_degree + 2)
    for rule in np.unique(rules):
        for_each(frames_of(sampler, elements[rules == rule], int(rule)), integrate, "the shell")
    return field, sampler.ranks.Total(margins), tails


def _require_moderate_size(terms: Terms, tets: TetMesh, origin: Floats, name: str) -> None:
    reach = lengths(np.vstack([terms.starts, terms.ends]) - origin).max()
    if reach > FURTHEST * tets.diameter:
        raise CurlEstError(
            f"{name} reaches over {FURTHEST:g} times as far as the mesh, where round-off would "
            "decide. A thousand times serves for infinity."
        )
    if len(terms.starts) > 1 and np.ptp(terms.starts, axis=0).max() < SMALLEST * tets.diameter:
        raise CurlEstError(f"{name} is too small for round-off. Check its unit, or use GradientB.")


def of_applied_field(certificate: Certificate, terms: Terms) -> float:
    """It need not have the symmetry of the planes, so it is never reflected."""
    background = certificate.medium.background
    if background is None or terms.alongs.any():
        return 0.0
    value = float(background @ terms.moments.sum(axis=0))
    most = lengths(background) * lengths(terms.moments).sum()
    return value if abs(value) > CANCELLED * most else 0.0


def constant_goal(certificate: Certificate, value: float) -> Functional:
    nothing = np.zeros((certificate.tets.count, 1, 3))
    return Functional(None, nothing, (value, value)) if value else ZERO


def in_air(certificate: Certificate, reading: Reading, name: str) -> Functional | BareValue:
    """`name` begins a sentence about the instrument."""
    discretisation = certificate.discretisation
    tets, ranks = discretisation.tets, discretisation.ranks
    air = find_air(certificate)
    tiling = tiling_of(discretisation, air.mu)
    rough = reading.Terms(math.inf)
    _require_moderate_size(rough, tets, tiling.origin, name)
    points, moments = reading.Samples(tiling.origin, tets.diameter)
    folded = tiling.Folded(points)[0]
    places = located(discretisation, tiling, folded)
    is_beyond = places.numbers < 0
    require_free_space(tiling, folded[is_beyond], points[is_beyond])
    applied = of_applied_field(certificate, rough)

    def without_interval(reason: str, too_coarse: Bools | None = None) -> BareValue:
        value = np.vdot(moments, FieldMap(certificate).At(points, is_B=True))
        return BareValue(float(value), f"{name} {reason}", too_coarse)

    if ranks.Anywhere(~air.elements[places.own]):
        return without_interval("is not all in the air, but in or on iron, a magnet or a current.")
    if not len(rough.Mirrored(tiling.images).Merged(tets.diameter).moments):
        return constant_goal(certificate, applied)
    balls = _balls(discretisation, reading, tiling)
    is_near = air.elements & (balls.distances < SEPARATION * balls.radii)
    zeros = on_parts(discretisation, air, tiling)
    corners = tets.cells.corners
    rim = on_open_boundary(discretisation)
    ones = tets.cells.VerticesOf(is_near)
    if is_beyond.any() or ranks.Anywhere(ones & rim):
        ones |= rim
        is_near |= (zeros & rim)[corners].any(axis=1)
    else:
        zeros |= rim
    if ranks.Anywhere(ones & zeros):
        too_coarse = is_near & zeros[corners].any(axis=1)
        too_coarse &= tets.geometry.diameters > FINEST * tets.diameter
        return without_interval(
            "is on an interface or the boundary, or too near for this mesh. Refine, or move it.",
            too_coarse if ranks.Anywhere(too_coarse) else None,
        )

    ramp = _ramp(discretisation, _distances(reading, tiling, tets.points), ones, zeros)
    gradient = gradient_of(tets, ramp)
    shell = np.flatnonzero(gradient.any(axis=(1, 2)))
    clearance = -ranks.Largest((balls.radii - balls.distances)[shell], -np.inf)
    terms = reading.Terms(clearance)
    if len(terms.moments) > MOST_TERMS:
        return without_interval("is too large beside its distance from the parts. Make it smaller.")
    terms = terms.Mirrored(tiling.images).Merged(tets.diameter)
    field, margin, tails = _in_shell(certificate, terms, gradient, shell, balls)
    constant = applied - certificate.medium.Screened(field)
    return Functional(None, field, (constant - margin, constant + margin), air.mu * tails)
