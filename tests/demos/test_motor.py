"""The motor's torque, and the ramp in its gap."""

import ngsolve
import numpy as np
import pytest
from netgen import occ

from ngs_curlest.demos import motor
from ngs_curlest.fields.sampling import Sampler
from ngs_curlest.goals.motion import Motion
from ngs_curlest.goals.ramp import curvatures_of, ramp

M800 = {
    33: 0.489, 124: 1.022, 267: 1.291, 491: 1.444, 1082: 1.573, 2238: 1.653, 4495: 1.729,
    8903: 1.836, 17513: 1.977, 34328: 2.119, 53711: 2.191, 73888: 2.223,
}  # fmt: skip
"""B in tesla, by H in A/m."""


def test_the_first_mesh_has_the_torque_under_load(tmp_path):
    """0.325 N·m is that of the whole motor, with the stator's curve scaled by 0.95."""
    np.savetxt(tmp_path / "steel.txt", list(M800.items()))
    result = motor.main(["--atol", "1", "--steel", str(tmp_path / "steel.txt")])
    torque = result["torque"]
    assert torque.guaranteed and result.symmetry.copies == 4
    assert torque.low < 0.325 < torque.high and torque.value == pytest.approx(0.325, rel=0.02)


def test_a_round_gap_has_nearly_radius_over_width_up_to_its_open_ends():
    """Its ends are planes of symmetry, on which the ramp is free."""
    inner, outer = (occ.Cylinder((0, 0, 0), occ.Z, radius, 6) for radius in (13, 13.7))
    mesh = ngsolve.Mesh(occ.OCCGeometry(outer - inner).GenerateMesh(maxh=3)).Curve(3)
    sampler = Sampler(mesh)
    radii = np.hypot(*sampler.tets.points.T[:2])
    room = np.ones(mesh.ne, bool)
    weight = ramp(sampler, radii < 13.001, radii > 13.699, room)
    spin = Motion(np.zeros(3), np.array([0.0, 0, 1]), np.zeros(3))
    curvatures = curvatures_of(sampler, weight.gradient, np.arange(mesh.ne), spin)
    assert 1 < curvatures.max() / (13.35 / 0.7) < 1.3
