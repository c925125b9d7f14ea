"""Folded elements are found, and `Refine` and `Adapt` leave none."""

import math

import ngsolve
import numpy as np
import pytest
from netgen import csg, occ
from ngsolve.meshes import MakeStructured3DMesh

from ngs_curlest import Adapt, CurlEstWarning, Magnetostatics, Refine
from ngs_curlest.meshing.folds import folded_elements, mend, needs_mending
from ngs_curlest.meshing.marking import set_flags
from ngs_curlest.numerics.reference import bernstein

pytestmark = pytest.mark.filterwarnings("error::ngs_curlest.CurlEstWarning")


def in_air(half, *solids):
    air = (occ.Box((-half,) * 3, (half,) * 3) - occ.Glue(list(solids))).mat("air")
    return occ.OCCGeometry(occ.Glue([air, *(solid.mat("part") for solid in solids)]))


def csg_sphere():
    geometry, sphere = csg.CSGeometry(), csg.Sphere(csg.Pnt(0, 0, 0), 1)
    geometry.Add((csg.OrthoBrick(csg.Pnt(-2, -2, -2), csg.Pnt(2, 2, 2)) - sphere).mat("air"))
    geometry.Add(sphere.mat("part"))
    return geometry


GEOMETRIES = {
    "rod": (lambda: in_air(3, occ.Cylinder((-1, 0, 0), occ.X, 0.3, 2)), 0.18 * math.pi),
    "sphere": (lambda: in_air(2, occ.Sphere((0, 0, 0), 1)), 4 * math.pi / 3),
    "csg": (csg_sphere, 4 * math.pi / 3),
}


def coarse(geometry, order):
    mesh = ngsolve.Mesh(geometry.GenerateMesh(curvaturesafety=1, grading=0.7))
    mesh.Curve(order)
    return mesh


def lowest_determinants(mesh):
    """By NGSolve's own Jacobians on a fine lattice. Netgen's elements have det DF > 0 or < 0."""
    points = [tuple(point[:3]) for point in bernstein.lattice(8)]
    places = mesh.MapToAllElements(ngsolve.IntegrationRule(points, [1] * len(points)), ngsolve.VOL)
    values = ngsolve.Det(ngsolve.specialcf.JacobianMatrix(3))(places).reshape(mesh.ne, -1)
    return (values * np.sign(values.sum())).min(axis=1)


def test_a_dip_between_the_samples_is_found():
    distances = ((bernstein.lattice(6) - [0.27, 0.26, 0.24, 0.23]) ** 2).sum(axis=1)
    assert distances.min() > 0.01
    values = distances + np.array([[-0.001], [0.005], [1], [-1]])
    assert bernstein.is_positive(6, values).tolist() == [False, True, True, False]


@pytest.mark.parametrize("order", [3, 4])
def test_folds_are_found_and_mended(order):
    mesh = coarse(GEOMETRIES["sphere"][0](), order)
    folded, sampled = folded_elements(mesh), lowest_determinants(mesh) <= 0
    assert sampled.any() and folded[sampled].all() and folded.sum() <= 1.2 * sampled.sum()
    assert needs_mending(mesh)
    mend(mesh)
    assert not needs_mending(mesh)
    assert lowest_determinants(mesh).min() > 0 and mesh.GetCurveOrder() == order


def test_straight_elements_of_either_orientation_can_tangle():
    mesh = MakeStructured3DMesh(hexes=False, nx=2, ny=2, nz=2)
    nodes = mesh.ngmesh.Elements3D().NumPy()["nodes"]
    nodes[::2, :2] = nodes[::2, 1::-1].copy()
    assert not folded_elements(mesh).any()
    points = mesh.ngmesh.Coordinates()
    points[(points == 0.5).all(axis=1)] = 1.1, 0.5, 0.5
    assert 0 < folded_elements(mesh).sum() < mesh.ne / 4


@pytest.mark.parametrize(
    "name, order", [("rod", 2), ("sphere", 1), ("sphere", 3), ("csg", 3), ("sphere", 4)]
)
def test_refining_leaves_no_fold(name, order):
    make, volume = GEOMETRIES[name]
    mesh, random = coarse(make(), order), np.random.default_rng(order)
    for _ in range(2):
        regions = mesh.ngmesh.Elements3D().NumPy()["index"].copy()
        set_flags(mesh, marked := random.random(mesh.ne) < 10 / mesh.ne)
        assert Refine(mesh) is mesh and mesh.GetCurveOrder() == order
        assert not folded_elements(mesh).any() and lowest_determinants(mesh).min() > 0
        links, parents = mesh.ngmesh.parentelements.NumPy().view(np.int32), np.arange(mesh.ne)
        while (new := parents >= len(regions)).any():
            parents[new] = links[parents[new]]
        assert (mesh.ngmesh.Elements3D().NumPy()["index"] == regions[parents]).all()
        assert (np.bincount(parents)[marked] >= 8).all()
    box = np.ptp(mesh.ngmesh.Coordinates(), axis=0).prod()
    assert ngsolve.Integrate(1, mesh, order=9) == pytest.approx(box, rel=1e-9)
    part = ngsolve.Integrate(1, mesh, order=9, definedon=mesh.Materials("part"))
    assert part == pytest.approx(volume, rel=[0.3, 1e-2, 1e-3, 1e-3][order - 1])


def test_new_vertices_lie_on_a_tiny_ball():
    mesh = coarse(occ.OCCGeometry(occ.Sphere((0, 0, 0), 1e-4)), 3)
    set_flags(mesh, True)
    Refine(mesh)
    corners = mesh.ngmesh.Coordinates()[mesh.ngmesh.Elements2D().NumPy()["nodes"][:, :3] - 1]
    assert np.linalg.norm(corners, axis=2) == pytest.approx(1e-4, rel=1e-6, abs=0)


def test_only_a_cusp_costs_an_order():
    roller, bed = occ.Cylinder((0, -5, 5), occ.Y, 5, 10), occ.Box((-10, -10, -3), (10, 10, 0))
    mesh = coarse(in_air(20, roller, bed), 3)
    set_flags(mesh, False)
    with pytest.warns(CurlEstWarning, match=r"Curve\(2\) now"):
        Refine(mesh)
    assert lowest_determinants(mesh).min() > 0


def test_the_magnet_of_ngsolves_tutorial_keeps_its_guarantee():
    mesh = ngsolve.Mesh(GEOMETRIES["rod"][0]().GenerateMesh(maxh=2, curvaturesafety=1))
    mesh.Curve(3)
    assert folded_elements(mesh).any()
    problem = Magnetostatics(mesh, None, p=1, remanence={"part": (1, 0, 0)})
    assert Adapt(problem, tol=0.01, max_steps=2, verbose=False).estimate.guaranteed
