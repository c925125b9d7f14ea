"""Coarse, uneven periodic meshes from grids, and the whole meshes that their images make."""

from itertools import combinations, permutations, product

import netgen.meshing
import ngsolve
import numpy as np
import scipy
from scipy.spatial.transform import Rotation

ROUNDING = 1e-9


def turn(angle):
    return Rotation.from_rotvec([0, 0, angle]).as_matrix()


def grid_tets(counts):
    """(tetrahedron, corner, 3): indices in the grid; and the cell of each."""
    steps = np.array(
        [[[a in path[:k] for a in range(3)] for k in range(4)] for path in permutations(range(3))]
    )
    cells = np.repeat(list(product(*map(range, counts))), 6, axis=0)
    return cells[:, None] + np.tile(steps, (len(cells) // 6, 1, 1)), cells


def merged(corners):
    """Points and tetrahedra from (tetrahedron, corner, 3)."""
    flat = corners.reshape(-1, 3)
    tree = scipy.spatial.KDTree(flat)
    firsts = [min(near) for near in tree.query_ball_point(flat, ROUNDING * np.ptp(flat))]
    kept, numbers = np.unique(firsts, return_inverse=True)
    return flat[kept], numbers.reshape(-1, 4)


def build(corners, materials, name_face, maps=(), random=None, place=lambda points: points):
    """`name_face` gets the corners of an outer face, and `maps` are pairs (matrix, shift).

    Both see the points before `place` has moved them. Collapsed tetrahedra are left out.
    """
    points, tets = merged(corners)
    is_solid = np.array([len(set(tet)) == 4 for tet in tets])
    tets, materials = tets[is_solid], np.asarray(materials, str)[is_solid]
    if random is not None:
        order = random.permutation(len(points))
        points, tets = points[order], random.permuted(np.argsort(order)[tets], axis=1)
    mesh = netgen.meshing.Mesh(dim=3)
    mesh.AddPoints(np.ascontiguousarray(place(points)))
    for name in sorted(set(materials.tolist())):
        own = tets[materials == name].astype(np.int32)
        mesh.AddElements(3, mesh.AddRegion(name, dim=3), own, base=0)
    faces = np.sort(tets[:, list(combinations(range(4), 3))].reshape(-1, 3))
    faces, counts = np.unique(faces, axis=0, return_counts=True)
    faces = faces[counts == 1].astype(np.int32)
    names = np.array([name_face(points[face]) for face in faces])
    for name in sorted(set(names.tolist())):
        mesh.AddElements(2, mesh.AddRegion(name, dim=2), faces[names == name], base=0)
    for number, (matrix, shift) in enumerate(maps, 1):
        distances, images = scipy.spatial.KDTree(points).query(points @ matrix.T + shift)
        for vertex in np.flatnonzero(distances < ROUNDING * np.ptp(points)):
            mesh.AddPointIdentification(int(vertex) + 1, int(images[vertex]) + 1, number)
    return ngsolve.Mesh(mesh)


def uneven(random, count):
    """From 0 to 1."""
    cuts = np.append(0, random.uniform(0.6, 1.4, count).cumsum())
    return cuts / cuts[-1]


class Cell:
    """The unit cube, periodic along some axes. Its faces are x0, x1, y0, ..."""

    def __init__(self, random, counts, axes):
        self.random = random
        self.cuts = [uneven(random, count) for count in counts]
        indices, self.cells = grid_tets(counts)
        self.corners = np.stack([self.cuts[a][indices[..., a]] for a in range(3)], axis=2)
        self.maps = [(np.eye(3), np.eye(3)[axis]) for axis in axes]

    @staticmethod
    def FaceName(corners):
        axis = int(np.argmin(np.ptp(corners, axis=0)))
        return f"{'xyz'[axis]}{round(corners[0, axis])}"

    def Mesh(self, names=None, **options):
        materials = ["air"] * len(self.cells) if names is None else names[tuple(self.cells.T)]
        return build(self.corners, materials, self.FaceName, self.maps, self.random, **options)

    def Doubled(self, names, **options):
        """Two periods along its first axis. The materials end in the number of theirs."""
        shift = self.maps[0][1]
        corners = np.concatenate([self.corners, self.corners + shift])
        materials = [f"{name}{step}" for step in range(2) for name in names[tuple(self.cells.T)]]
        maps = [(np.eye(3), 2 * shift), *self.maps[1:]]
        return build(corners, materials, self.FaceName, maps, self.random, **options)


class Sector:
    """A share of a faceted cylinder of radius and height 1, on a grid in r, φ and z.

    Its faces are bottom, top, far, bore and cut. `twist` bends the cut, and `is_endless` makes it
    periodic along the axis too.
    """

    def __init__(self, random, counts, order, bore=0.0, twist=0.0, is_endless=False):
        self.random, self.order, self.bore = random, order, bore
        self.cuts = [uneven(random, count) for count in counts]
        self.cuts[0] = bore + (1 - bore) * self.cuts[0]
        self.twist = twist
        indices, self.cells = grid_tets(counts)
        grid = np.stack([self.cuts[a][indices[..., a]] for a in range(3)], axis=2)
        self.corners = self.Points(grid)
        self.maps = [(turn(2 * np.pi / order), np.zeros(3))]
        if is_endless:
            self.maps.append((np.eye(3), np.eye(3)[2]))

    def Points(self, grid):
        """From r, the share of the sector's angle, and z."""
        r, share, z = np.moveaxis(grid, -1, 0)
        angles = 2 * np.pi / self.order * (share + self.twist * r)
        return np.stack([r * np.cos(angles), r * np.sin(angles), z], axis=-1)

    def FaceName(self, corners):
        radii = np.hypot(*corners.T[:2])
        if np.ptp(corners[:, 2]) < ROUNDING:
            return "top" if corners[0, 2] > 0.5 else "bottom"
        if np.ptp(radii) < ROUNDING:
            return "far" if radii[0] > 1 - ROUNDING else "bore"
        return "cut"

    def Mesh(self, names=None, **options):
        materials = ["air"] * len(self.cells) if names is None else names[tuple(self.cells.T)]
        return build(self.corners, materials, self.FaceName, self.maps, self.random, **options)

    def Whole(self, names, **options):
        """Its materials end in the number of their sector."""
        turns = [turn(2 * np.pi * step / self.order) for step in range(self.order)]
        corners = np.concatenate([self.corners @ matrix.T for matrix in turns])
        own = names[tuple(self.cells.T)]
        materials = [f"{name}{step}" for step in range(self.order) for name in own]
        return build(corners, materials, self.FaceName, self.maps[1:], self.random, **options)
