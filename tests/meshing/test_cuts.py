"""Layers and halvings leave a conforming mesh of the same device, which can be refined further."""

import math

import ngsolve
import numpy as np
import pytest
from netgen import occ
from netgen.meshing import IdentificationType, PointId

from ngs_curlest import Magnetostatics, MeshParts, Refine
from ngs_curlest.mesh.topology.tetmesh import read_mesh
from ngs_curlest.meshing import can_remesh
from ngs_curlest.meshing.folds import folded_elements
from ngs_curlest.meshing.layers import FLATTEST, THINNING, Cuts, can_cut, cut_copy, room_for_layers
from ngs_curlest.meshing.subdivision import Subdivision, corners_of, edge_keys

POSITION = ngsolve.CF((ngsolve.x, ngsolve.y, ngsolve.z))


def ell():
    shape = occ.Box((-1, -1, 0), (1, 1, 1)) - occ.Box((0, -1, 0), (1, 0, 1))
    return ngsolve.Mesh(occ.OCCGeometry(shape).GenerateMesh(maxh=0.6))


def volumes(mesh):
    return np.array(ngsolve.Integrate(1, mesh, order=6, region_wise=True))


def assert_conforming(mesh):
    """A face that only one element has would belong to the boundary, and have no triangle."""
    faces = np.sort(corners_of(mesh.ngmesh, 3))[:, [[1, 2, 3], [0, 2, 3], [0, 1, 3], [0, 1, 2]]]
    faces, counts = np.unique(faces.reshape(-1, 3), axis=0, return_counts=True)
    triangles = corners_of(mesh.ngmesh, 2)
    listed = set(map(tuple, np.sort(triangles)))
    assert counts.max() == 2 and not folded_elements(mesh).any()
    assert set(map(tuple, faces[counts == 1])) <= listed <= set(map(tuple, faces))
    assert np.isin(edge_keys(corners_of(mesh.ngmesh, 1)), edge_keys(triangles)).all()


def round_the_axis(mesh, layers):
    on_line = np.abs(mesh.ngmesh.Coordinates()[:, :2]).max(axis=1) < 1e-12
    segments = corners_of(mesh.ngmesh, 1)
    return Cuts(segments[on_line[segments].all(axis=1)], layers * on_line, np.zeros(mesh.ne, int))


def round_all_edges(mesh, layers, halvings):
    """Those of the parts."""
    extents, lines = np.abs(mesh.ngmesh.Coordinates()).max(axis=1), corners_of(mesh.ngmesh, 1)
    lines = lines[(extents[lines] < 0.7 * extents.max()).all(axis=1)]
    layers = room_for_layers(mesh, lines).clip(max=layers)
    return Cuts(lines, layers, halvings * (np.arange(mesh.ne) % 9 == 0))


@pytest.mark.parametrize("share", [0.1, 0.5, 1])
def test_any_edges_can_be_split_anywhere(share):
    ngmesh, random = ell().ngmesh, np.random.default_rng(0)
    parts = Subdivision.Of(ngmesh)
    for _ in range(2):
        edges = np.unique(edge_keys(parts.cells[3]))
        edges = edges[random.random(len(edges)) < share]
        parts = parts.Split(edges, random.uniform(0.2, 0.8, len(edges)))[0]
    parts.WriteTo(ngmesh)
    assert_conforming(mesh := ngsolve.Mesh(ngmesh))
    flux = ngsolve.Integrate(POSITION * ngsolve.specialcf.normal(3), mesh, ngsolve.BND)
    assert [volumes(mesh).sum(), flux] == pytest.approx([3, 9], rel=1e-12)


@pytest.mark.parametrize("is_bisected", [False, True])
def test_layers_are_thin_and_gain_as_the_singularity_says(is_bisected):
    mesh = ell()
    if is_bisected:
        mesh.ngmesh.Elements3D().NumPy()["refine"] = np.arange(mesh.ne) < 5
        mesh.ngmesh.Elements2D().NumPy()["refine"] = False
        Refine(mesh)
    before, estimates = mesh.ngmesh.Coordinates().copy(), []
    for layers in range(2):
        new = cut_copy(mesh, round_the_axis(mesh, layers))[0]
        problem = Magnetostatics(new, (0, 0, 1), p=3)
        problem.Solve()
        estimates.append(problem.Estimator().Estimate())
    plain, layered = estimates
    assert layered.guaranteed and layered.eta < 1.3 * THINNING ** (2 / 3) * plain.eta
    assert plain.energy[0] < layered.energy[0] < layered.energy[1] < plain.energy[1]
    assert new.ne < 4 * mesh.ne and np.array_equal(mesh.ngmesh.Coordinates(), before)
    Refine(new)
    assert_conforming(new)
    assert volumes(new).sum() == pytest.approx(3, rel=1e-12)


def test_layers_end_before_they_are_too_slender():
    mesh = ell()
    lines, layers, halvings = round_the_axis(mesh, 1)
    room = room_for_layers(mesh, lines)
    assert (room == 2 * layers).all()
    assert not room_for_layers(cut_copy(mesh, Cuts(lines, room, halvings))[0], lines).any()
    far_too_many = cut_copy(mesh, Cuts(lines, 12 * layers, halvings))[0]
    assert read_mesh(far_too_many).geometry.fullness.min() > FLATTEST / 10


def test_a_split_segment_can_be_curved_and_bisected():
    mesh = ell()
    new = cut_copy(mesh, round_the_axis(mesh, 1))[0]
    assert len(new.ngmesh.Elements1D()) > len(mesh.ngmesh.Elements1D())
    new.Curve(3)
    Refine(new)
    assert_conforming(new)
    assert volumes(new).sum() == pytest.approx(3, rel=1e-12)


def rounded_box():
    """Its round face is so narrow that one row of triangles spans it."""
    return occ.Box((-1, -1, -1), (0.99, 1, 1)) * occ.Cylinder((-5, -5, -2), occ.Z, 8.3, 4)


@pytest.mark.parametrize(
    ("shape", "scale"),
    [
        (occ.Cylinder((0, 0, -1), occ.Z, 1, 2), 1),
        *[(occ.Sphere((0, 0, 0), 1) * occ.Box((-2, -2, -0.3), (2, 2, 2)), s) for s in (1, 1e-4)],
        (occ.Cone(occ.gp_Ax2((0, 0, -1), occ.Z), 1, 0, 1.5, 2 * math.pi), 1),
        (rounded_box(), 1),
    ],
    ids=["cylinder", "dome", "tiny dome", "cone", "narrow"],
)
def test_round_parts_keep_their_shape(shape, scale):
    mesh = MeshParts({"part": shape}, scale=scale)
    new = cut_copy(mesh, round_all_edges(mesh, 1, 1))[0]
    assert new.ne > 1.3 * mesh.ne and new.GetCurveOrder() == mesh.GetCurveOrder() == 3
    assert (new.GetMaterials(), new.GetBoundaries()) == (mesh.GetMaterials(), mesh.GetBoundaries())
    assert_conforming(new)
    assert can_remesh(new)
    before, after = (abs(volumes(m)[0] / (shape.mass * scale**3) - 1) for m in (mesh, new))
    assert after < 2 * before + 1e-5


def test_facets_stay_as_they_are():
    mesh = MeshParts({"part": occ.Cylinder((0, 0, -1), occ.Z, 1, 2)})
    mesh.Curve(1)
    new = cut_copy(mesh, round_all_edges(mesh, 1, 2))[0]
    assert new.ne > mesh.ne and volumes(new) == pytest.approx(volumes(mesh), rel=1e-12)


def test_faces_that_are_identified_otherwise_than_as_periodic_are_not_cut():
    mesh = ngsolve.Mesh(occ.OCCGeometry(occ.Box((0, 0, 0), (1, 1, 1))).GenerateMesh(maxh=1))
    assert can_cut(mesh)
    mesh.ngmesh.AddPointIdentification(PointId(1), PointId(2), 1, IdentificationType.CLOSEEDGES)
    assert not can_cut(mesh)
