"""Every way of making and refining a periodic mesh leaves its two sides alike."""

import pickle

import ngsolve
import numpy as np
import pytest
import scipy
from netgen import occ

from ngs_curlest import CurlEstError, Refine
from ngs_curlest.mesh.solids import Solid
from ngs_curlest.mesh.topology.tetmesh import read_mesh
from ngs_curlest.mesh.travelling import Travelling
from ngs_curlest.mesh.twins import copy_of, twins_of
from ngs_curlest.meshing import generation
from ngs_curlest.meshing.assembly import Surroundings, assemble
from ngs_curlest.meshing.chamber import SIDES, Chamber
from ngs_curlest.meshing.grading import SizeField
from ngs_curlest.meshing.layers import Cuts, cut_copy, room_for_layers
from ngs_curlest.meshing.marking import set_flags
from ngs_curlest.meshing.subdivision import corners_of

AXIS = occ.Axis((0, 0, 0), occ.Z)
NODES = [(1 / 3, 1 / 3), (0.3, 0), (0.7, 0), (0, 0.3), (0, 0.7), (0.3, 0.7), (0.7, 0.3)]


def sector(count, way=generation.HASTY):
    """Of a square ring, and a ball on the axis, whose section is curved."""
    ring = occ.Cylinder((0, 0, -1), occ.Z, 9, 2) - occ.Cylinder((0, 0, -2), occ.Z, 6, 4)
    shapes = {"ring": ring, "ball": occ.Sphere((0, 0, 0), 4)}
    solids = [Solid(name, shape.Rotate(AXIS, -20), 1e-3) for name, shape in shapes.items()]
    chamber = Chamber((2,), is_verified=True, sector=count)
    geometry = assemble(solids, Surroundings(chamber), [])
    return generation._by_first_that_works(generation._first_task(geometry, None), [way])


def are_alike(mesh, count):
    """By points on the curved triangles, and by the pairs as the topology reads them."""
    rule = ngsolve.IntegrationRule(NODES, [1] * len(NODES))
    position = ngsolve.CF((ngsolve.x, ngsolve.y, ngsolve.z))
    first, second = (position(mesh.MapToAllElements(rule, mesh.Boundaries(s))) for s in SIDES)
    distances = scipy.spatial.KDTree(second).query(first @ Chamber(sector=count).turn.T)[0]
    if len(first) != len(second) or distances.max() > 1e-10 * np.abs(first).max():
        return False
    return len(read_mesh(mesh).Glued((1,)).cells.cut.slots) * len(NODES) == len(first)


@pytest.mark.parametrize("count", [2, 3, 24])
@pytest.mark.parametrize("way", [generation.HASTY, *generation.coarse_ways()])
def test_each_mesher_makes_them_alike(way, count):
    assert are_alike(sector(count, way), count)


def test_closed_sections_are_paired():
    """Each side cuts two tori in closed splines, whose parameters do not agree."""
    section = occ.WorkPlane(occ.Axes((0, 0, 0), n=-occ.Y, h=occ.X)).Circle(7, 0, 2).Face()
    torus = section.Revolve(AXIS, 360).Move((15, 0, 0))
    solids = [Solid(f"ring{k}", torus.Rotate(AXIS, 90 * k - 17.5), 1.0) for k in range(4)]
    geometry = assemble(solids, Surroundings(Chamber(is_verified=True, sector=4)), [])
    ngmesh = geometry.GenerateMesh(perfstepsend=2)
    x, y, _ = ngmesh.Coordinates().T
    on_side = np.flatnonzero((np.abs(y) < 1e-6) & (x > 0))
    assert np.isin(on_side, twins_of(ngmesh)[0].sources).all()


def test_a_mesh_with_unlike_sides_is_not_used(monkeypatch):
    shrunk = generation._shrunk

    def dented(*arguments):
        mesh = shrunk(*arguments)
        points = mesh.ngmesh.Coordinates()
        points[points[:, 0].argmax(), 2] += 1e-7
        return mesh

    monkeypatch.setattr(generation, "_shrunk", dented)
    with pytest.raises(CurlEstError, match="sides of the sector differ"):
        sector(4)


def test_a_new_mesh_feels_the_sizes_at_either_side():
    def vertices_near(mesh, point):
        on_faces = mesh.ngmesh.Coordinates()[np.unique(corners_of(mesh.ngmesh, 2))]
        return (np.linalg.norm(on_faces - point, axis=1) < 2e-3).sum()

    mesh = sector(4)
    for point in ([7.5e-3, 0, 5e-3], [0, 7.5e-3, 5e-3]):
        line = np.linspace(0.7, 1.3, 20)[:, None] * point
        new = generation.remesh(mesh, SizeField(line, np.full(20, 5e-4)))
        assert are_alike(new, 4) and vertices_near(new, point) > 3 * max(
            vertices_near(mesh, point), 1
        )


@pytest.mark.parametrize("count", [2, 6])
def test_layers_and_halvings_at_one_side_reach_the_other(count):
    mesh = sector(count)
    random = np.random.default_rng(0)
    segments = corners_of(mesh.ngmesh, 1)
    lines = segments[random.random(len(segments)) < 0.4]
    layers = np.minimum(room_for_layers(mesh, lines), random.integers(1, 3, mesh.nv))
    new = cut_copy(mesh, Cuts(lines, layers, 1 * (random.random(mesh.ne) < 0.1)), True)[0]
    assert layers.any() and new.ne > 2 * mesh.ne and are_alike(new, count)


def mark_beside_axis(mesh):
    """At the first side alone."""
    corners = mesh.ngmesh.Coordinates()[corners_of(mesh.ngmesh, 3)]
    at_axis = (np.abs(corners[..., :2]).max(axis=2) < 1e-12).any(axis=1)
    on_side = ((np.abs(corners[..., 1]) < 1e-12) & (corners[..., 0] > -1e-12)).sum(axis=1) == 3
    set_flags(mesh, at_axis & on_side)


@pytest.mark.parametrize("count", [2, 5])
def test_bisection_keeps_them_alike_at_the_axis_and_through_pickles(count):
    mesh = sector(count)
    for _ in range(2):
        mark_beside_axis(mesh)
        before = mesh.ne
        Refine(mesh)
        assert mesh.ne > before and are_alike(mesh, count)
    mesh = pickle.loads(pickle.dumps(Travelling(mesh)))
    mark_beside_axis(mesh)
    assert are_alike(Refine(mesh), count)


def test_netgens_own_bisection_does_not():
    mesh = sector(2)
    bare = ngsolve.Mesh(mesh.ngmesh.Copy())
    assert not bare.ngmesh.GetNrIdentifications() and copy_of(mesh.ngmesh).GetNrIdentifications()
    mark_beside_axis(bare)
    bare.Refine()
    assert not are_alike(bare, 2)


def test_layers_in_a_cell_that_is_periodic_twice():
    box = occ.Box((0, 0, 0), (1, 1, 1))
    for name, direction in (("x", occ.X), ("y", occ.Y)):
        box.faces.Min(direction).Identify(box.faces.Max(direction), name)
    mesh = ngsolve.Mesh(occ.OCCGeometry(box).GenerateMesh(maxh=0.5))
    lines = corners_of(mesh.ngmesh, 1)[:5]
    layers = 2 * np.isin(np.arange(mesh.nv), lines)
    cut = cut_copy(mesh, Cuts(lines, layers, np.zeros(mesh.ne, int)))[0]
    for new in (cut, generation.remesh(mesh, SizeField(np.zeros((1, 3)), np.array([0.05])))):
        tets = read_mesh(new).Glued((1,))
        outer = tets.points[tets.cells.FaceCorners(np.flatnonzero(tets.cells.exterior))]
        assert new.ne > mesh.ne and np.ptp(outer[..., 2], axis=1).max() < 1e-12
