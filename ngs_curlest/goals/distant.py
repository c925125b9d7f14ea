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
from ..fields.frames import lengths
from ..mesh.topology.tetmesh import TetMesh
from ..model.model import Discretisation
from ..numerics.arrays import Bools, Floats
from .air import Air, find_air
from .goal import ZERO, BareValue, Functional
from .locating import located, require_free_space
from .maps import FieldMap
from .ramp import gradient_of
from .readings import Reading, Terms
from .rims import on_open_boundary, on_parts
from .shell import Balls, Shell
from .tiling import Tiling, tiling_of
from .weighted_mean import hulls_of
from .whole import CANCELLED

SEPARATION = 1.3
"""An element of the shell has its centre this many of its radii from the instrument."""
RAMP = 0.3, 0.8
"""ψ falls between these shares of the way from the instrument to the parts."""
FINEST = 1e-3
"""Of the mesh's diameter. An instrument that needs smaller elements lies on an interface."""
FURTHEST, SMALLEST = 1e6, 1e-7
"""Of that diameter, for an instrument and for a circle. Beyond them, round-off would decide."""
MOST_TERMS = 3000


def _distances(reading: Reading, tiling: Tiling, points: Floats) -> Floats:
    return np.min([reading.Distances(points @ g.matrix.T + g.shift) for g in tiling.images], axis=0)


def _balls(discretisation: Discretisation, reading: Reading, tiling: Tiling) -> Balls:
    sampler, tets = discretisation.sampler, discretisation.tets
    corners = tets.points[tets.cells.corners]
    centres = corners.mean(axis=1)
    radii = lengths(corners - centres[:, None]).max(axis=1)
    curved = np.flatnonzero(sampler.curved)
    hulls = hulls_of(sampler, curved)
    radii[curved] = lengths(hulls - centres[curved, None]).max(axis=1, initial=0.0)
    return Balls(radii, _distances(reading, tiling, centres))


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


class Obstacle(NamedTuple):
    """To an interval."""

    reason: str
    """It continues a sentence about the instrument."""
    too_coarse: Bools | None = None
    """See `BareValue`."""


NOT_IN_AIR = Obstacle("is not all in the air, but in or on iron, a magnet or a current.")


def shell_round(
    certificate: Certificate, air: Air, tiling: Tiling, reading: Reading, name: str
) -> Shell | Obstacle:
    """It serves for every reading on the same set. `name` begins a sentence about that."""
    discretisation = certificate.discretisation
    tets, ranks = discretisation.tets, discretisation.ranks
    _require_moderate_size(reading.Terms(math.inf), tets, tiling.origin, name)
    points = reading.Samples(tiling.origin, tets.diameter)[0]
    folded = tiling.Folded(points)[0]
    places = located(discretisation, tiling, folded)
    is_beyond = places.numbers < 0
    require_free_space(tiling, folded[is_beyond], points[is_beyond])
    if ranks.Anywhere(~air.elements[places.own]):
        return NOT_IN_AIR
    balls = _balls(discretisation, reading, tiling)
    is_near = air.elements & (balls.distances < SEPARATION * balls.radii)
    zeros = on_parts(discretisation, air, tiling)
    corners = tets.cells.corners
    rim = on_open_boundary(discretisation)
    ones = tets.cells.VerticesOf(is_near)
    is_bounded = not (is_beyond.any() or ranks.Anywhere(ones & rim))
    if is_bounded:
        zeros |= rim
    else:
        ones |= rim
        is_near |= (zeros & rim)[corners].any(axis=1)
    if ranks.Anywhere(ones & zeros):
        too_coarse = is_near & zeros[corners].any(axis=1)
        too_coarse &= tets.geometry.diameters > FINEST * tets.diameter
        return Obstacle(
            "is on an interface or the boundary, or too near for this mesh. Refine, or move it.",
            too_coarse if ranks.Anywhere(too_coarse) else None,
        )
    ramp = _ramp(discretisation, _distances(reading, tiling, tets.points), ones, zeros)
    return Shell(certificate, air, tiling, gradient_of(tets, ramp), balls, is_bounded)


def in_air(certificate: Certificate, reading: Reading, name: str) -> Functional | BareValue:
    """`name` begins a sentence about the instrument."""
    tets = certificate.tets
    air = find_air(certificate)
    tiling = tiling_of(certificate.discretisation, air.mu)
    shell = shell_round(certificate, air, tiling, reading, name)
    rough = reading.Terms(math.inf)
    applied = of_applied_field(certificate, rough)
    is_cancelled = not len(rough.Mirrored(tiling.images).Merged(tets.diameter).moments)
    if is_cancelled and shell is not NOT_IN_AIR:
        return constant_goal(certificate, applied)
    if isinstance(shell, Shell) and len(reading.Terms(shell.clearance).moments) > MOST_TERMS:
        shell = Obstacle("is too large beside its distance from the parts. Make it smaller.")
    if isinstance(shell, Obstacle):
        points, moments = reading.Samples(tiling.origin, tets.diameter)
        value = np.vdot(moments, FieldMap(certificate).At(points, is_B=True))
        return BareValue(float(value), f"{name} {shell.reason}", shell.too_coarse)
    return shell.Functional(reading, applied)
