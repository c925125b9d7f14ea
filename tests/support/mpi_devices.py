"""Devices on any number of processes. Each rank writes what it found to <prefix><rank>.json."""

import json
import sys
import warnings

import devices
import ngsolve
import numpy as np
from mpi4py import MPI
from netgen import occ
from ngsolve import x

import ngs_curlest as est
from ngs_curlest import MU0, Adapt, Coil, Distribute, Inductance, Magnetostatics, MeshParts
from ngs_curlest.demos import team20
from ngs_curlest.demos.probing import probe

UP = (0, 0, 1)


def numbers(estimate):
    assert estimate.guaranteed, estimate.reasons
    bounds = estimate.eta, estimate.bound, estimate.lower_bound, estimate.norm
    return [estimate.elements, *bounds, *estimate.energy, *estimate.coenergy, estimate.model_error]


def enclosed(estimate, *goals):
    found = [estimate.Enclose(goal) for goal in goals]
    return [[one.guaranteed, one.value, *([one.low, one.high] * one.guaranteed)] for one in found]


def steps(history):
    return [[step.elements, step.ndof, step.eta, step.relative] for step in history.steps]


def solved(problem):
    problem.Solve()
    return problem.Estimator().Estimate()


def two_coils():
    """Curved, cut by planes of symmetry, in free space; then refined for the inductances."""
    parts = {"low": devices.tube(1, 2, -1.5, -0.5), "high": devices.tube(1, 2, 0.5, 1.5)}
    mesh = Distribute(lambda: MeshParts(parts, scale=0.01, symmetry="xy"))
    coils = [Coil(mesh, name, 100, turns=10, axis=UP) for name in parts]
    estimate = solved(Magnetostatics(mesh, coils, MU0, p=2, open_boundary="far"))
    goals = est.Force("high", UP), est.FluxLinkage(coils[0]), est.PointB((0, 0, 0.002), UP)
    results = [numbers(estimate), enclosed(estimate, *goals), coils[0].length, coils[0].deviation]
    est.WriteVTU(estimate, f"{sys.argv[1]}coils.pvtu")
    history = Adapt(Inductance(mesh, coils, open_boundary="far"), 0.01, verbose=False)
    assert len(history.steps) > 1 and history.stop_reason.startswith("tolerance")
    return [*results, steps(history), history.estimate.low.tolist(), history.estimate.high.tolist()]


def magnet_in_a_field():
    """With a plane in Γ_T, a μ that varies, and an applied field on curved elements."""
    parts = {"ball": devices.ball(1), "pole": occ.Box((-1, -1, 1.5), (1, 1, 2))}
    mesh = Distribute(lambda: MeshParts(parts, symmetry="xz"))
    data = {"remanence": {"ball": UP}, "applied_field": (0, 0, 0.5), "dirichlet": "z0"}
    mu = {"pole": 5 + x * x, "ball|air": 1}
    estimate = solved(Magnetostatics(mesh, None, mu, 2, open_boundary="far", **data))
    goals = [
        est.MeanB("ball", UP),
        est.Torque("pole", (1, 0, 0), through=(0, 3, 0)),
        est.Force("ball", UP),  # it touches its mirror image
        est.PointB((0.1, 0.2, 0.3), UP),  # in the magnet
    ]
    B = probe(estimate.B, 0.31, 0.22, [0.43, 1.24, 1.75])[0]
    return [numbers(estimate), enclosed(estimate, *goals), B.tolist()]


def boxed_field():
    """Judged against free space, on a mesh that is curved after it has been distributed."""
    mesh = Distribute(lambda: devices.sphere_mesh(1.6, 0.8, 1)).Curve(2)
    data = {"remanence": {mesh.GetMaterials()[0]: UP}}
    H = Magnetostatics(mesh, None, p=1, **data).Solve()
    return numbers(est.Estimator(H, J=(0, 0, 0), open_boundary=est.EXTERIOR, **data).Estimate())


def formula_and_search_coil():
    """Some ranks have no curved element, and some none of the coil."""
    mesh = Distribute(lambda: MeshParts({"ring": devices.tube(1, 2, 0, 1)}, symmetry="xy"))
    J = {"ring": devices.ROTATION}
    problem = Magnetostatics(mesh, J, p=1, open_boundary="far")
    problem.Solve()
    sampled = problem.Estimator().Estimate()
    estimate = solved(Magnetostatics(mesh, None, p=1, applied_field=UP, open_boundary="far"))
    linkage = enclosed(estimate, est.FluxLinkage(Coil(mesh, "ring", 0)))[0][1]
    assert abs(linkage / (7 * np.pi / 12) - 1) < 1e-3  # a quarter of the mean turn's area
    return [sampled.eta, sampled.model_error, len(sampled.reasons), linkage]


def tunnel():
    def coaxial():
        gap = devices.tube(1, 2, 0, 1)
        min(gap.faces, key=lambda face: face.mass).name = "wire"
        return devices.meshed({"air": gap}, 1.0, curve=3)

    mesh = Distribute(coaxial)
    coil = Coil(mesh, "wire", 1.0)
    estimate = solved(Magnetostatics(mesh, coil, p=1))
    assert estimate.energy[0] < 1.001 * np.log(2) / (4 * np.pi) < 1.002 * estimate.energy[1]
    return [numbers(estimate), enclosed(estimate, est.FluxLinkage(coil))]


def saturation():
    def make_mesh():
        parts = {"pole": occ.Box((-5, -5, 1), (5, 5, 20)), "coil": devices.tube(9, 14, -8, 8)}
        return MeshParts(parts, scale=1e-3, symmetry="xy")

    mesh = Distribute(make_mesh)
    mu = {"pole": est.BHCurve(*team20.STEEL), "coil|air": MU0}
    coil = Coil(mesh, "coil", 10000)
    problem = Magnetostatics(mesh, coil, mu, p=1, open_boundary="far")
    estimate = solved(problem)
    results = [numbers(estimate), enclosed(estimate, est.Force("pole", UP))]
    cold = problem.report.newton_steps
    history = Adapt(problem, 0, max_steps=2, goal=est.Force("pole", UP), verbose=False)
    afresh = Magnetostatics(problem.mesh, coil, mu, p=1, open_boundary="far")
    afresh.Solve()
    assert problem.report.newton_steps < cold
    assert problem.report.newton_steps <= 0.75 * afresh.report.newton_steps
    return [*results, steps(history)]


def remeshed():
    mesh = Distribute(lambda: MeshParts({"magnet": devices.box(1)}, symmetry="xyz"))
    data = {"remanence": {"magnet": UP}, "dirichlet": "z0", "open_boundary": "far"}
    problem = Magnetostatics(mesh, None, p=1, **data)
    history = Adapt(problem, 0.05, remesh=True, verbose=False)
    low, high = history.estimate.energy
    assert low < 1 / 6 < high and history.stop_reason.startswith("tolerance")
    return [steps(history), problem.p, problem.mesh is mesh]


CASES = (
    two_coils,
    magnet_in_a_field,
    boxed_field,
    formula_and_search_coil,
    tunnel,
    saturation,
    remeshed,
)

if __name__ == "__main__":
    ngsolve.SetNumThreads(1)
    warnings.simplefilter("error", RuntimeWarning)
    chosen = [case for case in CASES if case.__name__ in sys.argv[2:]] or CASES
    results = {case.__name__: case() for case in chosen}
    with open(f"{sys.argv[1]}{MPI.COMM_WORLD.rank}.json", "w") as file:
        json.dump(results, file)
