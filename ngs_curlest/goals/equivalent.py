"""Charges and currents whose field in the air is the computed one, made harmonic.

A row of sources is a place, a charge and a current element, as `treecode` takes them. They give H
less the applied field.
"""

from collections.abc import Iterator
from functools import cache
from typing import NamedTuple

import numpy as np
import scipy

from ..certify.certificate import Certificate
from ..fields.frames import dots, frames_of, lengths
from ..numerics.arrays import Bools, Floats, Ints
from ..numerics.reference import polynomials as poly
from .air import Air
from .faces import Faces
from .ramp import gradient_of
from .rims import on_parts
from .skin import skin_of
from .tiling import Tiling

SEPARATION = 1.7
"""Of a triangle's radius. It is cut into four if a point lies nearer to its middle."""
MOST_CUTS = 3
MOST_SOURCES = 1_000_000
_MIDDLES = np.array([[0, 1, 1], [1, 0, 1], [1, 1, 0]]) / 2
_CHILDREN = np.array([_MIDDLES, *((np.eye(3) + corner) / 2 for corner in np.eye(3))])
"""(child, corner, barycentric coordinate)"""


def in_layer(certificate: Certificate, air: Air, tiling: Tiling) -> Floats:
    """∇ψ·H_h and ∇ψ×H_h, where ψ rises from the parts within one element.

    As H_h is the Galerkin field, they are right to the second order, for points clear of them.
    """
    discretisation = certificate.discretisation
    sampler = discretisation.sampler
    gradient = gradient_of(discretisation.tets, 1.0 - on_parts(discretisation, air, tiling))
    maps = sampler.positions
    rows = [np.empty((0, 7))]
    for frames in frames_of(
        sampler, np.flatnonzero(gradient.any(axis=(1, 2))), discretisation.p + 2
    ):
        slope = frames.H(gradient) * frames.weights[..., None]
        H = frames.H(certificate.reconstruction.reduced)
        columns = frames.Plain(maps), dots(slope, H)[..., None], np.cross(slope, H)
        rows.append(np.dstack(columns).reshape(-1, 7))
    return discretisation.ranks.Joined(np.vstack(rows))


@cache
def _to_children(rule: int) -> Floats:
    """(child, point, point): from a polynomial's values on a triangle to those on its quarters."""
    points = poly.gauss_rule(rule, 2)[0]
    projector = poly.projector(rule - 1, rule, 2)
    return np.array([poly.basis(rule - 1, points @ child) @ projector for child in _CHILDREN])


class Resolved(NamedTuple):
    """Sources that are fine enough for some of the points."""

    rows: Ints
    sources: Floats


class Skin:
    """B_h·n/μ and n×H_h on the faces where the air ends. All ranks have all of them."""

    def __init__(self, certificate: Certificate, air: Air, tiling: Tiling) -> None:
        discretisation, reconstruction = certificate.discretisation, certificate.reconstruction
        self._images = tiling.images
        self._rule = discretisation.p + 3 + max(discretisation.sampler.jacobian_degree - 1, 0)
        points, self._weights = poly.gauss_rule(self._rule, 2)
        faces = Faces(discretisation.sampler, skin_of(discretisation, air, tiling)[0], points)
        charges = -faces.NormalFlux(reconstruction.induction)[..., None] / air.mu
        currents = np.cross(faces.H(reconstruction.reduced), faces.normals)
        densities = faces.areas[..., None] * np.dstack([charges, currents])
        self._triangles = discretisation.ranks.Joined(np.dstack([faces.positions, densities]))
        """(face, point, 7). The sources lack only the rule's weights, and are polynomials."""

    def _balls(self, triangles: Floats) -> tuple[Floats, Floats]:
        """Within which a point is too near. Gauss points do not quite reach the corners."""
        middles = self._weights @ triangles[..., :3]
        radii = lengths(triangles[..., :3] - middles[:, None]).max(axis=1)
        return middles, SEPARATION * (1 + 1 / self._rule) * radii

    def _quarters(self, triangles: Floats) -> Floats:
        children = (_to_children(self._rule) @ triangles[:, None]).reshape(-1, *triangles.shape[1:])
        children[..., 3:] /= 4
        return children

    def _cut(self, points: Floats, may_fail: bool) -> tuple[Floats, Bools] | None:
        """The sources, and the points that they serve. None if there would be too many."""
        middles, reaches = self._balls(self._triangles)
        low, high = (middles.T - reaches).min(axis=1), (middles.T + reaches).max(axis=1)
        rows = np.flatnonzero(((points > low) & (points < high)).all(axis=1))
        search = scipy.spatial.KDTree(points[rows], balanced_tree=False)
        done = []
        triangles = self._triangles
        room = max(MOST_SOURCES // len(self._weights), 2 * len(triangles)) - len(triangles)
        for cuts in range(MOST_CUTS + 1):
            middles, reaches = self._balls(triangles)
            is_near = search.query(middles, distance_upper_bound=reaches.max())[0] < reaches
            if cuts == MOST_CUTS or not is_near.any():
                break
            room -= 3 * is_near.sum()
            if room < 0 and may_fail:
                return None
            done.append(triangles[~is_near])
            triangles = self._quarters(triangles[is_near])
        is_served = np.ones(len(points), bool)
        too_near = search.query_ball_point(middles[is_near], reaches[is_near], return_sorted=False)
        is_served[rows[np.concatenate([[], *too_near]).astype(int)]] = False
        sources = np.concatenate([*done, triangles])
        sources[..., 3:] *= self._weights[:, None]
        return sources.reshape(-1, 7), is_served

    def Near(self, points: Floats) -> Iterator[Resolved]:
        """For points on the meshed side. Those that all but touch a face are left out."""
        waiting = [np.arange(len(points))] if len(points) else []
        while waiting:
            rows = waiting.pop()
            if not len(self._triangles):
                yield Resolved(rows, np.empty((0, 7)))
                continue
            images = np.vstack([image.Preimage(points[rows]) for image in self._images])
            found = self._cut(images, len(rows) > 1)
            if found is None:
                along = points[rows, np.ptp(points[rows], axis=0).argmax()]
                waiting += np.array_split(rows[np.argsort(along)], 2)
            else:
                sources, is_served = found
                yield Resolved(rows[is_served.reshape(-1, len(rows)).all(axis=0)], sources)
