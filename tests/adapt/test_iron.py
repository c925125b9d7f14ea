"""Devices of saturating iron with round gaps, against values from an axisymmetric model."""

import pickle

import ngsolve
import numpy as np
import pytest
import round_devices
from shapes import estimated

import ngs_curlest as est
from ngs_curlest import Adapt
from ngs_curlest.goals import ramp
from ngs_curlest.mesh.lineage import lineage_of
from ngs_curlest.meshing.folds import folded_elements
from ngs_curlest.reconstruct import reconstruction

pytestmark = pytest.mark.filterwarnings("ignore:The field goes beyond")


def width(found):
    return (found.high - found.low) / abs(found.value)


def volumes(mesh):
    return np.array(ngsolve.Integrate(1, mesh, order=10, region_wise=True))


def test_the_solenoids_first_mesh_owes_its_width_to_a_gentle_ramp(monkeypatch):
    problem, pull, exact = round_devices.quarter_solenoid(3, 1500)
    estimate = estimated(problem)
    found = estimate.Enclose(pull)
    assert found.guaranteed and found.low < exact < found.high and width(found) < 0.25
    monkeypatch.setattr(ramp, "eased", lambda sampler, gradient, *_: gradient)
    assert width(estimate.Enclose(est.Force("plunger", (0, 0, -2)))) > 1.3 * width(found)


@pytest.mark.parametrize("stroke", [1, 6])
def test_a_fold_in_a_narrow_flat_ring_is_mended(stroke):
    mesh = est.MeshParts(round_devices.solenoid(stroke), scale=1e-3, symmetry="xy")
    assert mesh.GetCurveOrder() == 3 and mesh.ne < 3000 and not folded_elements(mesh).any()


def test_the_polish_lowers_the_gap_and_keeps_the_induction_admissible(monkeypatch):
    problem = round_devices.quarter_holding_magnet()[0]
    polished = estimated(problem)
    B, mesh = polished.B, problem.mesh
    divergence = ngsolve.Integrate(ngsolve.div(B) ** 2, mesh) ** 0.5
    assert divergence * 0.01 < 1e-8 * ngsolve.Integrate(B * B, mesh) ** 0.5
    assert polished.periods.ok and polished.lower_bound < polished.bound
    monkeypatch.setattr(reconstruction, "polished", lambda medium, flux, *_: flux)
    assert problem.Estimator().Estimate().eta > 1.05 * polished.eta


def test_round_iron_gets_layers_that_keep_its_shape():
    problem, pull, exact = round_devices.quarter_holding_magnet()
    seen = []
    history = Adapt(problem, 0.025, goal=pull, remesh=True, verbose=False, callback=seen.append)
    assert history.stop_reason.startswith("tolerance") and history.steps[-1].ndof < 150_000
    assert all(step.goal_low < exact < step.goal_high for step in history.steps)
    mesh = problem.mesh
    assert lineage_of(mesh).inherits_shape and not folded_elements(mesh).any()
    assert volumes(mesh) == pytest.approx(volumes(seen[-2].mesh), rel=1e-9)
    assert history.enclosure.model_error < 0.005

    drawn = volumes(mesh)
    history.enclosure.Mark(0.2)
    problem.Refine()
    assert problem.mesh is mesh and mesh.ne > history.steps[-1].elements
    assert not folded_elements(mesh).any() and volumes(mesh) == pytest.approx(drawn, rel=1e-9)
    finer = estimated(problem)
    assert finer.guaranteed and finer.eta < history.estimate.eta

    copy = pickle.loads(pickle.dumps(problem))
    assert volumes(copy.mesh) == pytest.approx(drawn, rel=1e-9)
    assert copy.Estimator().Estimate().eta == pytest.approx(finer.eta, rel=1e-6)
