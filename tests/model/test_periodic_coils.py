"""Coils that a periodic cut passes through, against their exact densities."""

import ngsolve
import numpy as np
import pytest
from netgen import occ

from ngs_curlest import MU0, Coil, CurlEstError, CurlEstWarning, Magnetostatics
from ngs_curlest.mesh.solids import Solid
from ngs_curlest.meshing.assembly import Surroundings
from ngs_curlest.meshing.chamber import Chamber
from ngs_curlest.meshing.meshparts import mesh_solids

AXIS = occ.Axis((0, 0, 0), occ.Z)


def sector_of(shapes, count):
    solids = [Solid(name, shape, 1.0) for name, shape in shapes.items()]
    return mesh_solids(solids, Surroundings(Chamber(is_verified=True, sector=count)), [])


def is_guaranteed(mesh, coil, sign):
    problem = Magnetostatics(mesh, coil, MU0, p=2, open_boundary="far", periodic=sign)
    problem.Solve()
    return problem.Estimator().Estimate().guaranteed


@pytest.fixture(scope="module")
def ring():
    """So narrow that some elements touch both sides."""
    shape = occ.Cylinder((0, 0, -1), occ.Z, 5, 2) - occ.Cylinder((0, 0, -2), occ.Z, 3, 4)
    return sector_of({"ring": shape.Rotate(AXIS, -9)}, 24)


@pytest.mark.parametrize("sense", [1, -1])
def test_a_ring_round_the_axis_has_its_uniform_density(ring, sense):
    coil = Coil(ring, "ring", 8.0, axis=(0, 0, sense), periodic=1)
    for angle in (0.0, 0.1, np.pi / 12):
        along = np.array([-np.sin(angle), np.cos(angle), 0])
        point = 4.1 * np.cos(angle) - 1e-9, 4.1 * np.sin(angle) + 1e-6 * (0.1 - angle), 0.3
        assert np.array(coil.J(ring(*point))) == pytest.approx(2 * sense * along, abs=0.02)
    assert is_guaranteed(ring, coil, 1)


def test_a_ring_cannot_be_antiperiodic(ring):
    with pytest.raises(CurlEstError, match="cannot change its sign"):
        Coil(ring, "ring", 1.0, periodic=-1)


@pytest.mark.parametrize("sign", [1, -1])
def test_two_halves_make_one_winding(sign):
    frame = occ.Box((6, -3, -3), (7, 4, 3)) - occ.Box((0, -2, -2), (9, 3, 2))
    mesh = sector_of({"first": frame, "second": frame.Rotate(AXIS, 90)}, 4)
    coil = Coil(mesh, ["first", "second"], 5.0, axis=(1, 0, 0), periodic=sign)
    upwards = coil.J(mesh(6.5, 3.5, 0))[2], -sign * coil.J(mesh(2.5, 6.5, 0))[2]
    assert upwards == pytest.approx((5.0, 5.0), rel=0.05)
    assert is_guaranteed(mesh, coil, sign)
    with pytest.warns(CurlEstWarning, match="periodic"):
        assert not is_guaranteed(mesh, coil, -sign)
    with pytest.raises(CurlEstError, match="2 pieces"):
        Coil(mesh, ["first", "second"], 5.0)


def test_an_endless_wire_runs_along_its_axis():
    wire = occ.Box((0.4, 0.4, 0), (0.6, 0.6, 1)).mat("wire")
    cell = occ.Glue([wire, (occ.Box((0, 0, 0), (1, 1, 1)) - wire).mat("air")])
    cell.faces[occ.Z < 0.01].Identify(
        cell.faces[occ.Z > 0.99], "z", trafo=occ.Translation(occ.Vec(0, 0, 1))
    )
    mesh = ngsolve.Mesh(occ.OCCGeometry(cell).GenerateMesh(maxh=1))
    coil = Coil(mesh, "wire", 2.0, axis=(0, 0, -1), periodic=1)
    assert coil.J(mesh(0.45, 0.52, 0.9)) == pytest.approx((0, 0, -50), abs=1e-3)
