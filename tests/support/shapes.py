"""Meshes and exact solutions for the tests."""

from collections import Counter
from itertools import combinations, pairwise, permutations, product

import netgen.meshing
import ngsolve
import numpy as np
from ngsolve import CF, x, y, z
from ngsolve.meshes import MakeStructured3DMesh

from ngs_curlest import Magnetostatics

TENSOR = np.array([[3.0, 0.5, -0.4], [0.5, 2.0, 0.3], [-0.4, 0.3, 1.0]])


def cube(n=3):
    """The unit cube: back, front (x = 0, 1), left, right (y), bottom, top (z)."""
    return MakeStructured3DMesh(hexes=False, nx=n)


def from_arrays(points, tets, materials=None, name_face=lambda corners: "wall"):
    """`name_face` gets the vertex numbers of an outer face; None leaves it untagged."""
    mesh = netgen.meshing.Mesh(dim=3)
    mesh.AddPoints(np.ascontiguousarray(points, float))
    tets = np.asarray(tets, np.int32)
    materials = np.array(["body"] * len(tets) if materials is None else materials)
    for name in dict.fromkeys(materials.tolist()):
        mesh.AddElements(3, mesh.AddRegion(name, dim=3), tets[materials == name], base=0)
    counts = Counter(face for tet in tets.tolist() for face in combinations(sorted(tet), 3))
    named = {}
    for face, count in counts.items():
        if count == 1 and (name := name_face(list(face))):
            named.setdefault(name, []).append(face)
    for name, faces in named.items():
        mesh.AddElements(2, mesh.AddRegion(name, dim=2), np.array(faces, np.int32), base=0)
    return ngsolve.Mesh(mesh)


def voxel_arrays(solid, cuts=((0, 1),) * 3):
    """Points, tetrahedra and their voxels; each unit voxel is cut at `cuts` along each axis."""
    numbers, tets, owners = {}, [], []
    for voxel in np.argwhere(solid).tolist():
        ranges = [pairwise(start + np.array(cut)) for start, cut in zip(voxel, cuts, strict=True)]
        for box in product(*ranges):
            for path in permutations(range(3)):
                steps = [tuple(box[a][a in path[:k]] for a in range(3)) for k in range(4)]
                tets.append([numbers.setdefault(step, len(numbers)) for step in steps])
                owners.append(voxel)
    return np.array(list(numbers), float), np.array(tets), np.array(owners)


def side_name(corners):
    """ "x0", "y2", ...: the grid plane that a face lies in."""
    axis = int(np.argmin(np.ptp(corners, axis=0)))
    return f"{'xyz'[axis]}{round(corners[0, axis])}"


def voxels(solid, n=1, tagged=True):
    points, tets, _ = voxel_arrays(solid, [np.linspace(0, 1, n + 1)] * 3)
    return from_arrays(points, tets, None, lambda face: tagged and side_name(points[face]))


def plate(holes):
    solid = np.ones((2 * holes + 1, 3, 1), bool)
    solid[1::2, 1] = False
    return solid


def block(cavities):
    solid = np.ones((2 * cavities + 1, 3, 3), bool)
    solid[1::2, 1, 1] = False
    return solid


def two_rings():
    return np.concatenate([plate(1), np.zeros((1, 3, 1), bool), plate(1)])


def knotted_tunnel():
    """A block less a closed tunnel, a trefoil drawn on a 5×5 grid with the y strands on top."""
    solid = np.ones((11, 11, 5), bool)
    for column in range(5):
        row, next_column = (column + 2) % 5, (column + 2) % 5
        low, high = sorted((column, row))
        solid[2 * column + 1, 2 * low + 1 : 2 * high + 2, 3] = False
        low, high = sorted((column, next_column))
        solid[2 * low + 1 : 2 * high + 2, 2 * row + 1, 1] = False
        solid[2 * column + 1, [2 * column + 1, 2 * row + 1], 1:4] = False
    return solid


def renumbered(mesh, seed, scale=1.0):
    """The mesh with its vertices, elements and orientations shuffled, and the elements' origin."""
    random = np.random.default_rng(seed)
    old_of_new = random.permutation(mesh.nv)
    new_of_old = np.argsort(old_of_new)
    order = random.permutation(mesh.ne)
    elements = list(mesh.Elements(ngsolve.VOL))
    order = np.array(sorted(order, key=lambda k: elements[k].index))
    tets = [random.permutation([new_of_old[v.nr] for v in elements[k].vertices]) for k in order]
    names = {frozenset(v.nr for v in el.vertices): el.mat for el in mesh.Elements(ngsolve.BND)}
    points = scale * mesh.ngmesh.Coordinates()[old_of_new]
    materials = [elements[k].mat for k in order]
    return from_arrays(points, tets, materials, lambda f: names[frozenset(old_of_new[f])]), order


def curl_of(field):
    d = [[field[i].Diff(axis) for axis in (x, y, z)] for i in range(3)]
    return CF((d[2][1] - d[1][2], d[0][2] - d[2][0], d[1][0] - d[0][1]))


def norm(field, mesh, mu=1.0, order=12, **where):
    return np.sqrt(ngsolve.Integrate((mu * field) * field, mesh, order=order, **where))


def solved(mesh, J, **options):
    """The problem and its estimate."""
    problem = Magnetostatics(mesh, J, **options)
    problem.Solve()
    return problem, problem.Estimator().Estimate()


def estimated(problem):
    problem.Solve()
    return problem.Estimator().Estimate()


def own_copy(H, dirichlet, **flags):
    """A field as a user would hold it: in a space of their own."""
    flags = {"order": H.space.globalorder, "type1": True, "autoupdate": False} | flags
    space = ngsolve.HCurl(H.space.mesh, dirichlet=dirichlet, **flags)
    copy = ngsolve.GridFunction(space, autoupdate=flags["autoupdate"])
    copy.vec.data = H.vec
    return copy


def regularised_solution(space, J, mu=1.0, bonus=10):
    """The discrete solution by another route than ours: iterating with (K + εM)⁻¹."""
    u, v = space.TnT()
    stiffness = ngsolve.curl(u) * ngsolve.curl(v) * ngsolve.dx
    K = ngsolve.BilinearForm(stiffness).Assemble().mat
    shifted = ngsolve.BilinearForm(stiffness + 0.01 * (mu * u) * v * ngsolve.dx).Assemble().mat
    inverse = shifted.Inverse(space.FreeDofs(), inverse="sparsecholesky")
    load = ngsolve.LinearForm(space)
    load += CF(J) * ngsolve.curl(v) * ngsolve.dx(bonus_intorder=bonus)
    load.Assemble()
    H = ngsolve.GridFunction(space, autoupdate=space.autoupdate)
    for _ in range(8):
        H.vec.data += inverse * (load.vec - K * H.vec)
    return H
