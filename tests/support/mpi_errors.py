"""Things that must fail on every rank. Each rank writes the messages to <prefix><rank>.json."""

import json
import sys
from pathlib import Path

import netgen.meshing
import ngsolve
import shapes
from mpi4py import MPI
from ngsolve import CF, x, y, z

import ngs_curlest as est
from ngs_curlest.demos import examples
from ngs_curlest.numerics.parallel import petsc, ranks
from ngs_curlest.numerics.parallel.ranks import ranks_in

WORLD, UP = MPI.COMM_WORLD, (0, 0, 1)


def cube():
    return est.Distribute(lambda: shapes.cube(3))


def by_netgen(make_mesh):
    if WORLD.rank == 0:
        return ngsolve.Mesh(make_mesh().ngmesh.Distribute(WORLD))
    return ngsolve.Mesh(netgen.meshing.Mesh.Receive(WORLD))


def in_a_corner(value):
    return ngsolve.IfPos(0.8 - x - y - z, value, 1.0)


def refined_by_ngsolve():
    mesh = by_netgen(lambda: examples.cube(0.4))
    mesh.Refine()
    est.Magnetostatics(mesh, UP)


def failing_callback(_):
    if WORLD.rank == 1:
        raise ValueError("the callback failed")


def nan_in_one_part():
    H = ngsolve.GridFunction(ngsolve.HCurl(cube(), order=1))
    if WORLD.rank == 2:
        H.vec.FV().NumPy()[-1] = float("nan")
    est.Estimator(H).Estimate()


def different_on_each_rank():
    H = ngsolve.GridFunction(ngsolve.HCurl(cube(), order=1))
    H.vec[:] = WORLD.rank
    est.Estimator(H).Estimate()


def old_estimator():
    problem = est.Magnetostatics(cube(), UP)
    estimator = est.Estimator(problem.Solve())
    estimator.Estimate().Mark()
    problem.Refine()
    problem.Solve()
    estimator.Estimate()


def source_on_the_old_mesh():
    mesh = cube()
    J = ngsolve.GridFunction(ngsolve.HDiv(mesh, order=0))
    est.Adapt(est.Magnetostatics(mesh, 2 * J + CF(UP)), verbose=False)


def scaled_after_a_solve():
    problem = est.Magnetostatics(mesh := cube(), UP)
    problem.Solve()
    mesh.ngmesh.Scale(2)
    problem.Solve()


def moved_before_refining():
    mesh = cube()
    if WORLD.rank == 2:
        mesh.ngmesh.Coordinates()[0] += 1e-3
    est.Refine(mesh)


def second_order():
    ngmesh = examples.cube(0.5).ngmesh
    ngmesh.SecondOrder()
    return ngsolve.Mesh(ngmesh)


def piece_that_cannot_be_written():
    Path("taken_2.vtu").mkdir(exist_ok=True)
    est.WriteVTU(shapes.solved(cube(), UP)[1], "taken.vtu")


def unknown_option():
    options = petsc.library(ranks_in(WORLD)).Options()
    options["curlest_pc_hypre_boomeramg_coarsen_type"] = "none such"
    try:
        shapes.solved(cube(), UP)
    finally:
        del options["curlest_pc_hypre_boomeramg_coarsen_type"]


def failure_that_the_others_wait_for():
    """Rank 2 asks for a cycle of another type, and never joins the set-up of hypre's."""
    ranks.PATIENCE = 2.0
    options = petsc.library(ranks_in(WORLD)).Options()
    if WORLD.rank == 2:
        options["curlest_pc_type"] = "none such"
    shapes.solved(cube(), UP)


FAILURES = {
    "J is NaN": lambda: shapes.solved(cube(), CF((0, 0, in_a_corner(ngsolve.sqrt(-x - 1))))),
    "positive definite": lambda: shapes.solved(cube(), UP, mu=in_a_corner(-1.0)),
    "H holds NaN": nan_in_one_part,
    "different values of H": different_on_each_rank,
    "the callback failed": lambda: est.Adapt(
        est.Magnetostatics(cube(), UP), callback=failing_callback, verbose=False
    ),
    "did not converge": lambda: shapes.solved(cube(), UP, p=1, max_iterations=2),
    "matches no boundary": lambda: est.Magnetostatics(cube(), UP, dirichlet="lid"),
    "nowhere.msh": lambda: est.Distribute(lambda: est.LoadMesh("nowhere.msh")),
    "refined after it had been distributed": refined_by_ngsolve,
    "distribution is broken": lambda: est.Magnetostatics(
        by_netgen(
            lambda: shapes.from_arrays(
                *shapes.voxel_arrays(shapes.plate(1))[:2],
                None,
                lambda face: "wall" if 0 in face else None,
            )
        ),
        UP,
    ),
    "cannot be refined in place": lambda: cube().Refine(),
    "needs the whole mesh": lambda: est.Adapt(
        est.Magnetostatics(by_netgen(shapes.cube), UP), verbose=False
    ),
    "changed since it was distributed": scaled_after_a_solve,
    "in the function that you pass to Distribute": moved_before_refining,
    "has not been solved": old_estimator,
    "GridFunction in J is not supported": source_on_the_old_mesh,
    'patchwise" is not supported': lambda: est.Magnetostatics(cube(), UP).Estimator("patchwise"),
    "periodic boundary is not supported": lambda: est.Magnetostatics(cube(), UP, periodic=1),
    'direct" is not supported': lambda: est.Magnetostatics(cube(), UP, solver="direct"),
    "nodes on their edges": lambda: est.Distribute(second_order),
    "has no closed loop": lambda: est.Coil(cube(), "default", 1.0),
    "a Coil or a goal needs the whole mesh": lambda: est.Coil(by_netgen(shapes.cube), "default", 1),
    "reaches open_boundary": lambda: est.Magnetostatics(
        cube(), CF((0, 0, in_a_corner(2.0) - 1)), open_boundary=est.EXTERIOR
    ),
    "is not in the mesh": lambda: shapes.solved(cube(), UP)[1].Enclose(est.PointB((2, 0, 0), UP)),
    "RepairCurrent is not supported": lambda: est.RepairCurrent(cube(), UP, "default"),
    "PotentialEstimator is not supported": lambda: est.PotentialEstimator(
        ngsolve.GridFunction(ngsolve.HCurl(cube())), UP
    ),
    "the fields is not supported": lambda: est.Viewer().Draw(shapes.solved(cube(), UP)[1]),
    "Cannot write taken.vtu": piece_that_cannot_be_written,
}


def message_of(action):
    try:
        action()
    except (est.CurlEstError, ValueError) as error:
        return str(error)
    return "no error"


if __name__ == "__main__":
    ngsolve.SetNumThreads(1)
    if "stuck" in sys.argv:
        failure_that_the_others_wait_for()
    if petsc.library(ranks_in(WORLD)):
        FAILURES["PETSc has failed"] = unknown_option
    messages = {words: message_of(action) for words, action in FAILURES.items()}
    problem = est.Magnetostatics(mesh := by_netgen(shapes.cube), UP)
    for factor in (2, 0.5):  # which rank 0, with no points, does not notice
        mesh.ngmesh.Scale(factor)
        problem.Solve()
    estimate = problem.Estimator().Estimate()
    afterwards = [estimate.eta, str(estimate) if WORLD.rank == 1 else ""]
    with open(f"{sys.argv[1]}{WORLD.rank}.json", "w") as file:
        json.dump([messages, afterwards], file)
