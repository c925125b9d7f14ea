"""Walls that are no plain planes of symmetry: mixed ones, sheets, and perfect conductors."""

import ngsolve
import numpy as np
import pytest
import shapes
from netgen.occ import Box, Glue, OCCGeometry, Sphere, Z
from shapes import estimated

import ngs_curlest as est
from ngs_curlest import Coil, FluxLinkage, Force, Magnetostatics, MeanB, PointB, Torque
from ngs_curlest.goals import force

UP = (0, 0, 1)


def over_a_patch():
    """A probe of plain air over the edge of a patch of ideal iron, and a current beside it."""
    probe, bar = Box((-1, 0, 1), (1, 2, 2)), Box((-5, 0, 4), (-3, 2, 6))
    left, right = Box((-7, 0, 0), (0, 2, 8)) - probe - bar, Box((0, 0, 0), (7, 2, 8)) - probe
    left.faces.Min(Z).name = "patch"
    shape = Glue([left.mat("air"), right.mat("air"), probe.mat("probe"), bar.mat("bar")])
    mesh = ngsolve.Mesh(OCCGeometry(shape).GenerateMesh(maxh=2))
    return Magnetostatics(mesh, {"bar": (0, 1, 0)}, p=2, dirichlet="patch")


def test_no_force_on_air_over_a_junction(monkeypatch):
    estimate = est.Adapt(over_a_patch(), 0.01, verbose=False).estimate
    goal = Force("probe", (1, 0, 0))
    found = estimate.Enclose(goal)
    assert found.guaranteed and found.low <= 0 <= found.high
    monkeypatch.setattr(
        force, "crossed_rims", lambda *_: np.zeros(estimate.mesh.nv, bool), raising=True
    )
    sliding = estimate.Enclose(goal)
    assert not sliding.low <= 0 <= sliding.high


def test_a_motion_may_run_along_a_junction():
    mesh = est.MeshParts({"magnet": Box((-1, -1, -1), (1, 1, 1))}, symmetry="xy")
    data = {"remanence": {"magnet": (1, 0, 0)}, "open_boundary": "far"}
    estimate = estimated(Magnetostatics(mesh, None, p=1, dirichlet="x0", **data))
    found = estimate.Enclose(Force("magnet", UP))
    assert found.guaranteed and found.low <= 0 <= found.high
    assert not estimate.Enclose(Torque("magnet", UP)).guaranteed


def test_the_edge_of_a_sheet_is_a_rim():
    from ngs_curlest.goals.motion import Motion, crossed_rims, slides_on

    points, tets, owners = shapes.voxel_arrays(np.ones((4, 1, 2), bool))
    on_sheet = np.flatnonzero((points[:, 2] == 1) & (points[:, 0] < 2))
    twins = np.arange(len(points))
    twins[on_sheet] = len(points) + np.arange(len(on_sheet))
    tets[owners[:, 2] == 1] = twins[tets[owners[:, 2] == 1]]
    points = np.vstack([points, points[on_sheet]])
    with pytest.warns(est.CurlEstWarning, match="touch"):
        problem = Magnetostatics(shapes.from_arrays(points, tets), None)
    discretisation = estimated(problem)._assessment.certificate.reconstruction.discretisation
    cells, motion = (
        discretisation.domain.cells,
        Motion(np.array([1.0, 0, 0]), np.zeros(3), np.zeros(3)),
    )
    slots = cells.face_slots[cells.exterior]
    rims = points[
        crossed_rims(motion, discretisation, slots[slides_on(motion, discretisation, slots)])
    ]
    inside = rims[(rims[:, 0] > 0) & (rims[:, 0] < 4)]
    assert sorted(inside.tolist()) == [[2, 0, 1], [2, 1, 1]]


def round_a_cavity(cavity, octant, order=1):
    cavity.faces.name = "wall"
    box = Box((-3, -3, -3), (3, 3, 3))
    box.faces.name = "far"
    probe = Box((0, 0, 1.2), (0.5, 0.5, 1.7)).mat("probe")
    air = box - cavity - probe
    if octant:
        corner = Box((0, 0, 0), (4, 4, 4))
        corner.faces.name = "cut"
        corner.faces.Min(Z).name = "z0"
        air *= corner
    shape = Glue([air.mat("air"), probe])
    for face in shape.faces:
        face.name = "z0" if octant and abs(face.center.z) < 1e-9 else face.name
    mesh = ngsolve.Mesh(OCCGeometry(shape).GenerateMesh(maxh=1.5, curvaturesafety=2))
    mesh.Curve(order)
    return mesh


@pytest.mark.parametrize("octant", [False, True])
def test_a_conducting_sphere_expels_the_field(octant):
    mesh = round_a_cavity(Sphere((0, 0, 0), 1), octant, 3)
    data = {"applied_field": UP, "open_boundary": "far", "dirichlet": "z0" if octant else ""}
    estimate = estimated(Magnetostatics(mesh, None, 2.0, 2, outer_medium="air", **data))

    def exact(point):
        r = np.linalg.norm(point, axis=-1)
        return 2 * (1 + (1 - 3 * point[..., 2] ** 2 / r**2) / (2 * r**3))

    slack = 1 + 2 * estimate.model_error
    energy = 2 * np.pi / 3 / (8 if octant else 1)  # of H − H₀, outside
    assert estimate.energy[0] / slack < energy < estimate.energy[1] * slack
    assert abs(estimate.B(mesh(1e-3, 1e-3, 1.001))[2]) < 0.05
    point = np.array([1.2, 0.6, 0.3])
    grid = (np.mgrid[:20, :20, :20].reshape(3, -1).T + 0.5) / 40 + (0, 0, 1.2)
    for goal, value in (PointB(point, UP), exact(point)), (MeanB("probe", UP), exact(grid).mean()):
        found = estimate.Enclose(goal)
        assert found.low < value < found.high and found.value == pytest.approx(value, rel=3e-3)
    found = estimate.Enclose(Force("probe", UP))
    assert found.guaranteed and found.low < 0 < found.high


def test_a_ring_is_short_circuited_unless_it_has_a_coil():
    ring = Box((-2, -2, -0.5), (2, 2, 0.5)) - Box((-1, -1, -1), (1, 1, 1))
    mesh = round_a_cavity(ring, False)
    coil = Coil(mesh, "wall", 0)
    data = {"p": 2, "applied_field": UP, "open_boundary": "far"}
    closed, opened = (estimated(Magnetostatics(mesh, J, **data)) for J in (None, coil))
    x, y = ((np.mgrid[:40, :40].reshape(2, -1) + 0.5) / 20 - 1).copy()
    fluxes = [4 * one.B(mesh(x, y, 0 * x))[:, 2].mean() for one in (closed, opened)]
    linkage = opened.Enclose(FluxLinkage(coil))
    assert abs(fluxes[0]) < 0.01 and linkage.low < fluxes[1] < linkage.high
    assert linkage.low > 4  # the hole gathers flux from the ring's own area


def test_a_field_along_a_tunnel_is_not_refused():
    solid = shapes.plate(1)
    points, tets, _ = shapes.voxel_arrays(solid)

    def name(face):
        return "wall" if np.abs(points[face, :2] - 1.5).max() < 1 else "box"

    mesh = shapes.from_arrays(points, tets, None, name)
    problem = Magnetostatics(mesh, Coil(mesh, "wall", 0), p=1, applied_field=(0.3, 0.2, 0))
    estimate = estimated(problem)
    assert estimate.guaranteed and abs(estimate.B(mesh(2 + 1e-9, 1.4, 0.3))[0]) < 1e-6
    along = estimated(Magnetostatics(mesh, Coil(mesh, "wall", 0), applied_field=UP))
    assert along.bound < 1e-9


def test_a_cavity_of_ideal_iron_in_an_applied_field():
    mesh = round_a_cavity(Box((-1, -1, -1), (1, 1, 1)), False)
    with pytest.warns(est.CurlEstWarning, match="no ideal iron"):
        Magnetostatics(mesh, None, dirichlet="wall", applied_field=UP)


def over_a_flat_ring():
    points, tets, _ = shapes.voxel_arrays(np.ones((5, 5, 2), bool))
    points -= (2.5, 2.5, 0)

    def name(face):
        radius = np.abs(points[face].mean(axis=0)).max()
        return "far" if points[face, 2].any() else "ring" if 0.5 < radius < 1.5 else "z0"

    return shapes.from_arrays(points, tets, None, name)


def test_a_flat_conductor_is_no_mirror_for_the_applied_field():
    mesh = over_a_flat_ring()
    problem = Magnetostatics(mesh, Coil(mesh, "ring", 0), 1, 2, "z0", applied_field=UP)
    found = estimated(problem).Enclose(PointB((1, 0.1, 0), UP))
    assert found.low <= 0 <= found.high and abs(found.value) < 1e-6
    with pytest.warns(est.CurlEstWarning, match="Give that part a thickness"):
        Magnetostatics(mesh, None, 1, 2, "z0", applied_field=UP)


def test_a_straight_line_links_no_definite_flux_of_an_applied_field():
    points, tets, _ = shapes.voxel_arrays(shapes.plate(1))
    mesh = shapes.from_arrays(
        points, tets, None, lambda f: "wall" if np.abs(points[f, :2] - 1.5).max() < 1 else "box"
    )
    coil = Coil(mesh, "wall", 0)
    estimate = estimated(Magnetostatics(mesh, coil, p=1, applied_field=(1, 0, 0)))
    with pytest.raises(est.CurlEstError, match="how it is closed"):
        estimate.Enclose(FluxLinkage(coil))


@pytest.mark.parametrize("far", [None, "far"])
def test_half_of_a_conductor(far):
    points, tets, _ = shapes.voxel_arrays(np.ones((3, 5, 5), bool))
    tets = tets[np.abs(points[tets].mean(axis=1) - (0.5, 2.5, 2.5)).max(axis=1) > 0.5]

    def name(face):
        is_wall = np.abs(points[face] - (0.5, 2.5, 2.5)).max() < 1
        return "wall" if is_wall else "far" if points[face, 0].any() else "x0"

    mesh, data = shapes.from_arrays(points, tets, None, name), {"open_boundary": far}
    estimate = estimated(Magnetostatics(mesh, None, p=1, applied_field=UP, **data))
    assert estimate.guaranteed and abs(estimate.B(mesh(0.5, 2.4, 3 + 1e-9))[2]) < 1e-6
    with pytest.warns(est.CurlEstWarning, match="Take 'x0' out"):
        Magnetostatics(mesh, None, dirichlet="x0", applied_field=UP, **data)
