"""Traces on Γ_T, the medium of an applied field, and parts that were not glued."""

import re

import ngsolve
import numpy as np
import pytest
import shapes
from netgen import occ
from ngsolve import CF, x, y, z

from ngs_curlest import CurlEstError, CurlEstWarning, Estimator, Magnetostatics
from ngs_curlest.demos import examples

pytestmark = pytest.mark.filterwarnings("error::ngs_curlest.CurlEstWarning")


@pytest.mark.parametrize("order", [0, 2])
def test_a_prescribed_trace(order):
    """The exact field is a constant one plus the paper's."""
    mesh, exact = shapes.cube(3), examples.SINE_FIELD + CF((0.3, 0.2, 0))
    space = ngsolve.HCurl(mesh, order=order, dirichlet=".*")
    H, uniform = (
        shapes.regularised_solution(space, examples.SINE_CURRENT),
        ngsolve.GridFunction(space),
    )
    uniform.Set(CF((0.3, 0.2, 0)))
    H.vec.data += uniform.vec
    estimate = Estimator(H, J=examples.SINE_CURRENT, trace="data").Estimate()
    error = shapes.norm(H - exact, mesh)
    assert estimate.lower_bound <= error <= estimate.bound < 1.6 * error
    assert estimate.energy[0] < shapes.norm(exact, mesh) ** 2 / 2 < estimate.energy[1]
    with pytest.warns(CurlEstWarning, match="trace="):
        estimate = Estimator(H, J=examples.SINE_CURRENT).Estimate()
    assert estimate.bound >= shapes.norm(H - examples.SINE_FIELD, mesh)


def test_a_prescribed_trace_must_fit_the_current_through_the_wall():
    H = ngsolve.GridFunction(ngsolve.HCurl(shapes.cube(2), order=1, dirichlet=".*"))
    H.Set(CF((-y, x, 0)))
    assert Estimator(H, J=(0, 0, 2), trace="data").Estimate().bound < 1e-10
    assert "prescribed trace" in Estimator(H, J=(0, 0, 1), trace="data").Estimate().reasons[0]
    with pytest.raises(CurlEstError, match="trace must be one of"):
        Estimator(H, trace="zero")


def test_a_trace_is_found_on_the_field_and_not_in_the_free_dofs():
    mesh = shapes.cube(2)
    H = ngsolve.GridFunction(ngsolve.HCurl(mesh, order=3, dirichlet=".*"))
    H.space.FreeDofs().Set()
    H.vec.SetRandom()
    with pytest.warns(CurlEstWarning, match="trace="):
        estimate = Estimator(H, J=(0, 0, 0)).Estimate()
    assert shapes.norm(H, mesh) <= estimate.bound < np.inf


def test_a_field_that_jumps_tangentially():
    H = ngsolve.GridFunction(ngsolve.HCurl(shapes.cube(2), order=2, highest_order_dc=True))
    H.vec.SetRandom()
    assert "tangentially continuous" in Estimator(H, J=(0, 0, 0)).Estimate().reasons[0]


def cut_block(low):
    block = occ.Box(tuple(max(side, -0.2) for side in low), (0.2, 0.2, 0.2))
    shape = occ.Glue([(occ.Box(low, (2, 2, 2)) - block).mat("air"), block.mat("block")])
    shape.faces[low[2] + 1e-6 > occ.Z].name = "floor"
    shape.faces.Max(occ.Z).name = "ceiling"
    return examples.meshed(shape, 1.5)


@pytest.mark.parametrize("mu", [1e-3, 1e3])
@pytest.mark.parametrize(("low", "dirichlet"), [((0, 0, -2), ""), ((0, 0, 0), "floor|ceiling")])
def test_the_medium_of_an_applied_field_is_never_guessed_wrongly(mu, low, dirichlet):
    mesh = cut_block(low)
    data = {"mu": {"block": mu, "air": 1}, "applied_field": (0, 0, 5), "dirichlet": dirichlet}
    if mu < 1:
        with pytest.raises(CurlEstError, match="outer_medium"):
            Magnetostatics(mesh, None, **data).Solve()
        data["outer_medium"] = "air"
    H = Magnetostatics(mesh, None, p=1, **data).Solve()
    assert H(mesh(1.5, 1.5, 1))[2] == pytest.approx(5, rel=0.02)


@pytest.mark.parametrize("mu", [1e-3, 1e3])
def test_a_plate_that_covers_a_cut_is_not_taken_for_the_outer_medium(mu):
    points, tets, voxels = shapes.voxel_arrays(np.ones((1, 1, 2), bool))
    materials = np.array(["plate", "air"])[voxels[:, 2]]
    mesh = shapes.from_arrays(points, tets, materials, lambda f: shapes.side_name(points[f]))
    data = {"mu": {"plate": mu, "air": 1}, "applied_field": (0, 0, 5), "dirichlet": "z0|z2"}
    with pytest.raises(CurlEstError, match="outer_medium"):
        Magnetostatics(mesh, None, **data).Solve()
    H = Magnetostatics(mesh, None, **data, outer_medium="air").Solve()
    assert H(mesh(0.5, 0.5, 1.5))[2] == pytest.approx(5)


def test_an_anisotropic_outer_medium():
    mesh = shapes.cube(2)
    H = Magnetostatics(mesh, None, shapes.TENSOR, applied_field=(1, 2, 3)).Solve()
    assert shapes.norm(H - CF((1, 2, 3)), mesh) < 1e-10
    with pytest.raises(CurlEstError, match="not the same throughout"):
        Magnetostatics(mesh, None, 1 + z, applied_field=(0, 0, 1), outer_medium=".*").Solve()


PAIRS = {
    "face to face": occ.Box((1, 0.2, 0.3), (2, 0.7, 0.6)),
    "the same part twice": occ.Box((0, 0, 0), (1, 1, 1)),
    "inside": occ.Box((0.4, 0.4, 0.4), (0.5, 0.5, 0.5)),
    "a thin bar across an edge": occ.Box((-0.02, -2.2, 0.35), (0.02, 3, 0.39)).Rotate(
        occ.Axis((0, 0, 0), occ.Z), 45
    ),
    "a ball that dips in": occ.Sphere((0.5, 0.5, 1.3), 0.5),
}


@pytest.mark.parametrize("scale", [1, 1e-3])
@pytest.mark.parametrize("kind", PAIRS)
def test_parts_that_were_not_glued(kind, scale):
    shape = occ.Compound([occ.Box((0, 0, 0), (1, 1, 1)), PAIRS[kind]]).Scale((0, 0, 0), scale)
    mesh = ngsolve.Mesh(occ.OCCGeometry(shape).GenerateMesh(curvaturesafety=0.5))
    with pytest.warns(CurlEstWarning) as caught:
        problem = Magnetostatics(mesh, (0, 0, 1))
    assert re.search(r"touch or overlap .* near \(.*Glue", str(caught[0].message))
    assert "Glue" in Estimator(problem.Solve(), J=(0, 0, 1)).Estimate().reasons[-1]


def test_a_thin_wire_that_ends_in_the_air():
    across = [0, 0.3, 0.45, 0.49, 0.499, 0.501, 0.51, 0.55, 0.7, 1]
    points, tets, _ = shapes.voxel_arrays(
        np.ones((1, 1, 1), bool), [across, across, [0, 0.2, 0.4, 0.6, 0.8, 1]]
    )
    in_wire = (np.abs(points[tets].mean(axis=1) - 0.5) < [0.001, 0.001, 0.3]).all(axis=1)
    mesh = shapes.from_arrays(points, tets, np.where(in_wire, "wire", "air"))
    with pytest.warns(CurlEstWarning, match="No field has this current"):
        Magnetostatics(mesh, {"wire": (0, 0, 1)}).Solve()


def test_a_narrow_gap_is_no_contact():
    shape = occ.Compound([occ.Box((0, 0, 0), (1, 1, 1)), occ.Box((1.0001, 0, 0), (2, 1, 1))])
    assert shapes.solved(examples.meshed(shape, 1), (0, 0, 1))[1].guaranteed
