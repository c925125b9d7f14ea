"""A Coil against the density of the coil that was drawn; its parts; and its move to a new mesh."""

import ngsolve
import numpy as np
import pytest
from devices import POSITION, ROTATION, bar_mesh, frame_mesh, meshed, rectangle, sector
from netgen import occ
from ngsolve import x, y, z
from shapes import norm, solved

from ngs_curlest import Coil, CurlEstError, MeshParts, RepairCurrent
from ngs_curlest.model.sources.source import Source

pytestmark = pytest.mark.filterwarnings("error::ngs_curlest.errors.CurlEstWarning")

AROUND = ngsolve.IfPos(x * x - y * y, (0, x, 0), (-y, 0, 0))


def brooks():
    return occ.Cylinder((0, 0, -10), occ.Z, 40, 20) - occ.Cylinder((0, 0, -10), occ.Z, 20, 20)


def rounded(half, radius, height):
    block = occ.Box((-half, -half, -height), (half, half, height))
    return block.MakeFillet(block.edges[-height / 2 < occ.Z][height / 2 > occ.Z], radius)


def along_rounded_square(straight):
    a, b = (
        ngsolve.IfPos(v * v - straight**2, v - ngsolve.IfPos(v, 1, -1) * straight, 0)
        for v in (x, y)
    )
    return ngsolve.CF((-b, a, 0)) / ngsolve.sqrt(a * a + b * b)


def linked(mesh, J, potential=ROTATION):
    return ngsolve.Integrate(J * potential, mesh, order=12, definedon=mesh.Materials("coil"))


@pytest.mark.parametrize(
    ("shape", "symmetry", "straight", "section"),
    [
        (brooks, "", 0, 400),
        (brooks, "y", 0, 400),
        (brooks, "z", 0, 200),
        (brooks, "xy", 0, 400),
        (brooks, "xz", 0, 200),
        (brooks, "xyz", 0, 200),
        (lambda: rounded(37.5, 23, 48.3) - rounded(19.5, 5, 60), "xyz", 14.5, 18 * 48.3),
    ],
)
def test_density_links_the_flux_of_the_uniform_one(shape, symmetry, straight, section):
    mesh = MeshParts({"coil": shape()}, symmetry=symmetry)
    mesh.Curve(5)
    coil, exact = Coil(mesh, "coil", section), along_rounded_square(straight)
    assert coil.deviation < 0.01
    for potential in ROTATION, ROTATION / (POSITION * POSITION + z * z):
        want = linked(mesh, exact, potential)
        assert linked(mesh, coil.J, potential) == pytest.approx(want, rel=1e-4)
    backwards = Coil(mesh, "coil", section, axis=(0, 0, -1))
    assert linked(mesh, backwards.J) == pytest.approx(-linked(mesh, coil.J))


@pytest.mark.parametrize("degrees", [60, 180, 300])
def test_sector_turns_about_the_axis(degrees):
    mesh = meshed(
        {"coil": sector(rectangle(0.5, 1, 0, 0.5), degrees)}, 0.4, curve=3, curvaturesafety=2.5
    )
    J = Coil(mesh, "coil", 2.0, axis=(0, 0, 1)).J
    amperes = linked(mesh, J, ROTATION / (x * x + y * y)) / np.radians(degrees)
    assert amperes == pytest.approx(2, rel=1e-6)


def test_parts_have_their_share_of_the_energy():
    frame = occ.Box((-2, -2, -1), (2, 2, 1)) - occ.Box((-1, -1, -1), (1, 1, 1))
    energies = []
    for symmetry, amperes, dirichlet in ("y", 2, ""), ("xyz", 1, "z0"):
        mesh = MeshParts({"coil": frame}, symmetry=symmetry)
        estimate = solved(mesh, Coil(mesh, "coil", amperes), p=1, dirichlet=dirichlet)[1]
        assert estimate.guaranteed
        energies.append(np.mean(estimate.energy) * 2 ** len(symmetry))
    assert energies[0] == pytest.approx(energies[1], rel=0.03)


def test_straight_bar_has_degree_zero_and_no_sense_of_its_own():
    mesh = bar_mesh()
    assert Coil(mesh, "bar", 1.0, terminals=("in", "out"))._current.degree == 0
    with pytest.raises(CurlEstError, match="terminals="):
        Coil(mesh, "bar", 1.0)


def test_sources_move_to_a_new_mesh():
    old, new = frame_mesh(), frame_mesh()
    new.Refine()
    coil = Coil(old, "coil", 3.0, turns=3, axis=(0, 0, -1))
    repaired = RepairCurrent(old, AROUND, "coil")
    first = Source((coil._current, coil._current.AtOneAmpere(), repaired._current))
    before = norm(first.Density(), old)
    moved = first.On(new)
    assert coil.mesh is old and repaired.mesh is old and first.On(old) is first
    fresh = Coil(new, "coil", -6.0).J + RepairCurrent(new, AROUND, "coil").J
    assert norm(moved.Density() - fresh, new) < 1e-8 * norm(fresh, new)
    assert norm(first.Density(), old) == before


def filled(space):
    function = ngsolve.GridFunction(space)
    function.vec[:] = 1
    return function


@pytest.mark.parametrize(
    "sheet",
    [
        lambda mesh: {"skin": (0, 0, 1)},
        lambda mesh: {mesh.Boundaries("skin"): (0, 0, 1)},
        lambda mesh: mesh.BoundaryCF({"skin": (0, 0, 1)}, default=(0, 0, 0)),
        lambda mesh: ngsolve.Cross(ngsolve.specialcf.normal(3), ngsolve.CF((0, 0, 1))),
        lambda mesh: filled(ngsolve.HDivSurface(mesh)),
        lambda mesh: 2 * filled(ngsolve.HCurl(mesh, definedon=mesh.Boundaries("skin"))),
        lambda mesh: filled(ngsolve.VectorSurfaceL2(mesh)),
        lambda mesh: ngsolve.CF((0, 0, 1)) * ngsolve.ds("skin"),
        lambda mesh: Coil(mesh, "skin", 1.0),
        lambda mesh: RepairCurrent(mesh, (0, 0, 1), mesh.Boundaries("skin")),
    ],
)
def test_current_on_a_surface_is_refused(sheet):
    mesh = bar_mesh()
    with pytest.raises(CurlEstError, match="Give the conductor a thickness"):
        solved(mesh, sheet(mesh))
