"""Adapt aims at its tolerance: by several bisections, on a new mesh, and for the drawn shape."""

import ngsolve
import numpy as np
import pytest
from netgen import occ
from ngsolve.meshes import MakeStructured3DMesh

from ngs_curlest import (
    MU0,
    Adapt,
    BHCurve,
    Coil,
    CurlEstError,
    Inductance,
    Magnetostatics,
    MeshParts,
)
from ngs_curlest.adapt import remeshing
from ngs_curlest.adapt.singularities import singularities
from ngs_curlest.demos import examples
from ngs_curlest.meshing.folds import folded_elements
from ngs_curlest.meshing.layers import cut_copy
from ngs_curlest.model.material import Material

UP = (0, 0, 1)


def by_hand(tol, steps=50, **marking):
    """The elements of each solve, with one bisection between two."""
    problem, counts = Magnetostatics(examples.l_prism(1), UP, p=1), []
    while True:
        problem.Solve()
        estimate = problem.Estimator().Estimate()
        counts.append(estimate.elements)
        if estimate.bound <= tol * estimate.norm or len(counts) == steps:
            return counts
        estimate.Mark(**marking)
        problem.Refine()


def adapted(*limits, **options):
    problem = Magnetostatics(examples.l_prism(1), UP, p=1)
    return Adapt(problem, *limits, verbose=False, **options).steps


def test_bisection_needs_fewer_solves_and_few_more_elements():
    counts, steps = by_hand(0.05), adapted(0.05)
    assert steps[-1].relative <= 0.05
    assert len(steps) <= 0.7 * len(counts) and steps[-1].elements < 2 * counts[-1]


@pytest.mark.parametrize("marking", [{}, {"theta": 0.8, "strategy": "maximum"}])
def test_without_a_tolerance_a_step_is_one_bisection(marking):
    steps = adapted(0, max_steps=3, **marking)
    assert [step.elements for step in steps] == by_hand(0, 3, **marking)


def ell():
    return occ.Box((-1, -1, 0), (1, 1, 1)) - occ.Box((0, -1, 0), (1, 0, 1))


def meshed(shape):
    return ngsolve.Mesh(occ.OCCGeometry(shape).GenerateMesh(maxh=1))


def test_only_the_reentrant_edge_is_singular():
    mesh = meshed(ell())
    ends = mesh.ngmesh.Coordinates()[singularities(mesh, Material(mesh, 1.0)).edges]
    assert np.abs(ends[..., :2]).max() < 1e-12
    assert np.abs(np.diff(ends[..., 2])).sum() == pytest.approx(1)


def test_a_new_mesh_encloses_the_energy_of_a_cube_magnet():
    mesh = MeshParts({"magnet": occ.Box((-1, -1, -1), (1, 1, 1))})
    problem = Magnetostatics(mesh, None, remanence={"magnet": UP}, open_boundary="far")
    estimator, count = problem.Estimator(), mesh.ne
    history = Adapt(problem, tol=0.07, remesh=True, verbose=False)
    assert history.stop_reason.startswith("tolerance") and len(history.steps) <= 4
    assert all(step.energy_low < 8 / 6 < step.energy_high for step in history.steps)
    assert problem.mesh is not mesh and mesh.ne == count and problem.p > 0
    assert estimator.Estimate().bound == pytest.approx(history.estimate.bound)


def test_a_gapped_core_takes_two_solves_and_its_coil_follows():
    core = occ.Box((-1, -1, -4), (7, 1, 4)) - occ.Box((1, -2, -2), (5, 2, 2))
    core -= occ.Box((4, -2, -0.1), (8, 2, 0.1))
    bore, outside = (occ.Cylinder((0, 0, -1.5), occ.Z, radius, 3) for radius in (1.7, 2.5))
    mesh = MeshParts({"core": core, "coil": outside - bore}, scale=0.01)
    coil, seen = Coil(mesh, "coil", 1), []
    problem = Inductance(mesh, coil, {"core": 1000 * MU0, "coil|air": MU0}, p=2)
    Adapt(problem, remesh=True, callback=seen.append, verbose=False)
    first, last = seen
    assert last.width <= 0.01 and last.elements < 6000
    assert first.low[0, 0] < last.matrix[0, 0] < first.high[0, 0]
    assert coil.mesh is problem.mesh is not mesh and not folded_elements(problem.mesh).any()
    assert 0 < first.model_error < 0.01  # an earlier estimate keeps its own mesh and coil


def saturated_bar():
    mesh = MeshParts({"bar": occ.Box((-5, -5, -15), (5, 5, 15))}, scale=1e-3, symmetry="xy")
    steel = BHCurve([100, 300, 1000, 1e4, 1e5, 1e6], [0.5, 1.2, 1.5, 1.9, 2.2, 3.34])
    options = {"open_boundary": "far", "applied_field": (0, 0, 4e4)}
    return Magnetostatics(mesh, None, {"bar": steel, "air": MU0}, p=1, **options)


def test_saturating_iron_on_new_meshes_agrees_with_bisection():
    problem, bisected = saturated_bar(), saturated_bar()
    mesh = problem.mesh
    history = Adapt(problem, 0.1, remesh=True, verbose=False)
    reference = Adapt(bisected, 0.1, verbose=False).steps[-1]
    assert history.stop_reason.startswith("tolerance") and history.estimate.guaranteed
    assert problem.mesh is not mesh and len(history.steps) <= 4
    steps = [*history.steps, reference]
    assert max(step.energy_low for step in steps) < min(step.energy_high for step in steps)


def test_cuts_that_gain_nothing_give_way_to_bisection(monkeypatch):
    def elsewhere(mesh, cuts, _):
        return cut_copy(mesh, cuts._replace(layers=0 * cuts.layers, halvings=1 + 0 * cuts.halvings))

    monkeypatch.setattr(remeshing, "cut_copy", elsewhere)
    monkeypatch.setattr(remeshing, "HIGHEST_DEGREE", 2)
    problem = Magnetostatics(meshed(ell()), UP, p=2)
    assert Adapt(problem, 0.05, remesh=True, verbose=False).stop_reason.startswith("tolerance")
    assert problem.mesh.levels > 1


def test_layers_carry_on_in_a_later_call(monkeypatch):
    monkeypatch.setattr(remeshing, "remesh", None)
    problem, steps = Magnetostatics(meshed(ell()), UP, p=2), []
    for tol in 0.06, 0.02, 0.01:
        steps += Adapt(problem, tol, remesh=True, verbose=False).steps
        assert steps[-1].relative <= tol
    assert all(step.energy_low < examples.L_PRISM_ENERGY < step.energy_high for step in steps)


@pytest.mark.parametrize("with_layers", [False, True])
def test_a_new_mesh_keeps_the_users_names_and_can_be_bisected(with_layers, monkeypatch):
    monkeypatch.setattr(remeshing, "AT_LINES", 0 if with_layers else 2)
    mesh = meshed(ell())
    mesh.ngmesh.SetMaterial(1, "copper")
    mesh.ngmesh.SetBCName(0, "wall")
    problem = Magnetostatics(mesh, {"copper": UP}, p=2)
    Adapt(problem, tol=0.03, remesh=True, verbose=False)
    new = problem.mesh
    assert new is not mesh and new.GetMaterials() == ("copper",)
    assert new.GetBoundaries() == mesh.GetBoundaries() and "wall" in new.GetBoundaries()
    Adapt(problem, tol=0, max_steps=2, verbose=False)
    assert ngsolve.Integrate(1, new) == pytest.approx(3, rel=1e-12)


def scaled():
    ngmesh = occ.OCCGeometry(ell()).GenerateMesh(maxh=1)
    ngmesh.Scale(1e-3)
    return Magnetostatics(ngsolve.Mesh(ngmesh), UP)


def with_a_grid_function():
    mu = ngsolve.GridFunction(ngsolve.L2(mesh := meshed(ell())))
    mu.Set(2)
    return Magnetostatics(mesh, UP, mu)


def with_an_element_handed_over():
    mesh = meshed(occ.Glue([ell(), occ.Box((0, -1, 0), (1, 0, 1))]))
    regions = mesh.ngmesh.Elements3D().NumPy()["index"]
    regions[0] = 3 - regions[0]
    return Magnetostatics(mesh, UP)


def without_a_geometry():
    return Magnetostatics(MakeStructured3DMesh(hexes=False, nx=2), UP)


@pytest.mark.parametrize(
    "make", [scaled, with_a_grid_function, with_an_element_handed_over, without_a_geometry]
)
def test_what_cannot_move_is_bisected(make):
    problem = make()
    mesh = problem.mesh
    first, last = Adapt(problem, 0, max_steps=2, remesh=True, verbose=False).steps
    assert problem.mesh is mesh and problem.p == 0 and last.eta < first.eta


def test_if_netgen_fails_the_last_good_mesh_is_bisected(monkeypatch):
    def fail(*_):
        raise CurlEstError("Netgen cannot mesh it.")

    monkeypatch.setattr(remeshing, "remesh", fail)
    monkeypatch.setattr(remeshing, "cut_copy", fail)
    problem = Magnetostatics(mesh := meshed(ell()), UP, p=2)
    assert Adapt(problem, 0.03, remesh=True, verbose=False).stop_reason.startswith("tolerance")
    assert problem.mesh is mesh and mesh.levels > 1


@pytest.mark.filterwarnings("ignore::ngs_curlest.CurlEstWarning")
@pytest.mark.parametrize(("order", "tol"), [(1, 0.4), (2, 0.03)])
def test_the_model_error_is_lowered_too(order, tol):
    mesh = meshed(occ.Cylinder((0, 0, 0), occ.Z, 1, 1))
    mesh.Curve(order)
    errors = []
    history = Adapt(
        Magnetostatics(mesh, UP, p=2),
        tol,
        callback=lambda estimate: errors.append(estimate.model_error),
        verbose=False,
    )
    assert history.steps[0].relative < tol and errors[-1] <= tol**2 / 2 < errors[0]
    assert history.steps[-1].energy_high == pytest.approx(np.pi / 16, rel=tol**2)
    assert (mesh.GetCurveOrder() == 1) == (order == 1)
