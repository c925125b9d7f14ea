"""An open boundary Γ as a surface of its own, and the centre from which it is seen whole."""

import numpy as np

from ...errors import CurlEstError
from ...fields.expressions import Function
from ...fields.sampling import POSITION, Sampler
from ...mesh.topology.adjacency import components
from ...mesh.topology.tetmesh import point_text
from ...numerics.arrays import Bools, Floats
from ...numerics.reference import polynomials as poly
from .net import Net

PLANE_TOLERANCE = 1e-7
"""Relative to the mesh's diameter: how near the planes of symmetry must pass to one point."""
SAME_PLANE = 1e-5
"""Normals that differ by less are parallel."""
LEAST_COSINE = 1e-3
"""Between the normal of Γ and the ray from the centre."""


def _refusal(fault: str) -> CurlEstError:
    return CurlEstError(
        f"open_boundary {fault} It must be the whole outside of the air, convex or at least "
        "star-shaped, less only cuts on planes of symmetry that meet in a point. MeshParts makes "
        "one."
    )


class Shape:
    """`faces` are those of Γ, and `walls` those of Γ_T. Arrays by face hold this rank's."""

    def __init__(self, sampler: Sampler, faces: Bools, walls: Bools) -> None:
        self.sampler = sampler
        self.ranks = sampler.ranks
        tets = sampler.tets
        if not self.ranks.Anywhere(faces):
            raise _refusal("has no faces.")
        cells = tets.cells
        slots = tets.cells.face_slots[faces]
        self.elements = slots >> 2
        self.sides = slots & 3
        self.count = len(slots)
        self.signs = poly.FACE_ORIENTATIONS[self.sides] * np.sign(
            tets.geometry.determinants[self.elements]
        )
        others = cells.exterior & ~faces
        (vertices, edges) = cells.OnFaces(faces)
        on_walls = cells.OnFaces(walls)[1]
        self.net = net = Net(tets, faces, self.signs, on_walls, cells.OnFaces(others)[1])
        grounded = 1.0 * cells.vertex_ties.vanishes
        grounded[cells.edge_ends[edges & on_walls]] = 1.0
        self.free = vertices & (cells.shared_vertices.Sum(grounded) == 0), edges & ~on_walls, faces
        """The mesh's vertices, edges and faces on Γ, less those of its rim on Γ_T."""
        masters = net.vertex_ties.masters
        if np.ptp(components(masters[net.edge_ends.T], net.vertex_count)[masters]):
            raise _refusal("falls into pieces, as when it includes the wall of a cavity.")
        if cells.PieceCount() > 1:
            raise _refusal("does not enclose all pieces of the mesh.")
        beside = others & edges[cells.face_edges].any(axis=1)
        cuts = self.ranks.Joined(tets.points[cells.FaceCorners(np.flatnonzero(beside))])
        normals = np.cross(*np.diff(cuts, axis=1).transpose(1, 0, 2))
        self.cut_normals = normals / np.linalg.norm(normals, axis=1, keepdims=True)
        """Of the faces at its rim, which lie on the planes of symmetry."""
        self.cut_is_wall = self.ranks.Joined(walls[beside])
        self.centre = self._centre(cuts)
        euler = net.vertex_ties.is_master.sum() - net.edge_ties.is_master.sum() + net.count
        if euler != 2 - bool(len(cuts)):
            raise _refusal("is neither a sphere nor a disc: it has a hole or a handle.")
        self._require_star_shape()

    @property
    def plane_normals(self) -> Floats:
        """One for each plane of symmetry."""
        found = np.empty((0, 3))
        left = self.cut_normals
        while len(left):
            found = np.vstack([found, left[0]])
            left = left[np.linalg.norm(np.cross(left, left[0]), axis=1) > SAME_PLANE]
        return found

    @property
    def share(self) -> float:
        """Of all space: the solid angle of Γ over 4π."""
        rays = self.net.points[self.net.corners] - self.centre
        rays /= np.linalg.norm(rays, axis=2, keepdims=True)
        cosines = (rays * np.roll(rays, 1, axis=1)).sum(axis=(1, 2))
        return float(np.arctan2(np.abs(np.linalg.det(rays)), 1 + cosines).sum() / (2 * np.pi))

    def _centre(self, cuts: Floats) -> Floats:
        """The centroid of Γ, moved onto the planes of the triangles `cuts`, and any axis."""
        corners = self.net.points[self.net.corners]
        areas = np.linalg.norm(np.cross(*np.diff(corners, axis=1).transpose(1, 0, 2)), axis=1)
        centre = np.average(corners.mean(axis=1), axis=0, weights=areas)
        for repeat in self.sampler.tets.cells.repeats:
            centre = repeat.origin + (centre - repeat.origin) @ repeat.axis * repeat.axis
            if np.abs(np.cross(self.cut_normals, repeat.axis)).max(initial=0.0) > SAME_PLANE:
                raise _refusal("ends on a wall that is not at right angles to the sector's axis.")
        if not len(cuts):
            return centre
        normals = self.cut_normals
        heights = np.einsum("kc,kc->k", normals, cuts[:, 0] - centre)
        shift = np.linalg.lstsq(normals, heights, rcond=SAME_PLANE)[0]
        if np.abs(normals @ shift - heights).max() > PLANE_TOLERANCE * self.sampler.tets.diameter:
            raise _refusal("ends on walls that are no planes through one point.")
        return centre + shift

    def Nearness(self) -> float:
        """The largest distance of a vertex of Γ from the centre, over that from the device.

        The device is taken as the box round all materials that do not reach Γ.
        """
        tets = self.sampler.tets
        largest = self.ranks.Largest
        inner = ~np.isin(tets.materials, self.ranks.Joined(tets.materials[self.elements]))
        places = tets.points[np.unique(tets.cells.corners[inner])].T
        points = self.net.points
        low, high = (
            side * np.array([largest(side * x, -np.inf) for x in places]) for side in (-1, 1)
        )
        gaps = np.linalg.norm(points - points.clip(low, high), axis=1)
        if not (np.isfinite(gaps) & (gaps > 0)).all():
            return np.inf
        return float((np.linalg.norm(points - self.centre, axis=1) / gaps).max())

    def OnFaces(self, function: Function, name: str, points: Floats, inset: float = 0.0) -> Floats:
        """(face, point, component), for points of the triangle."""
        return self.sampler.OnFaces(function, name, points, 4 * self.elements + self.sides, inset)

    def Frames(self, points: Floats) -> Floats:
        """(face, point, 3, 3): the columns ∂y/∂ξ₁, ∂y/∂ξ₂ and y, for y from the centre to Γ."""
        frames = np.empty((self.count, len(points), 3, 3))
        frames[..., 2] = self.OnFaces(POSITION, "The mesh", points) - self.centre
        for side, (a, *others) in enumerate(poly.FACES):
            places = poly.inset(poly.on_face(side, points), 0.0)
            chosen = self.sides == side
            tangents = (poly.VERTICES[others] - poly.VERTICES[a]).T
            frames[chosen, :, :, :2] = (
                self.sampler.Jacobians(places, self.elements[chosen]) @ tangents
            )
        return frames

    def _require_star_shape(self) -> None:
        lattice = poly.lattice(2 + 2 * self.sampler.jacobian_degree)
        frames = self.Frames(poly.inset(lattice[lattice[:, 3] == 0, :3], poly.INSET))
        normals = np.cross(frames[..., 0], frames[..., 1]) * self.signs[:, None, None]
        rays = frames[..., 2]
        lengths = np.linalg.norm(normals, axis=2) * np.linalg.norm(rays, axis=2)
        hidden = ~((normals * rays).sum(axis=2) > LEAST_COSINE * lengths)
        if hidden.any():
            place = self.centre + rays[hidden][0]
            raise _refusal(
                f"is not star-shaped: near {point_text(place)} it does not face away from "
                f"{point_text(self.centre)}."
            )
