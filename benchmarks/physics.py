"""What free space adds to a solve with its estimate, and what an estimate costs in iron."""

from collections.abc import Iterator
from functools import partial

from netgen import occ

from ngs_curlest import MU0, Adapt, Coil, Magnetostatics, MeshParts
from ngs_curlest.demos import team20

from .divergence import MU
from .measuring import best_seconds, on_threads, print_table


def _certified(problem: Magnetostatics) -> None:
    problem.Solve()
    estimate = problem.Estimator().Estimate()
    assert estimate.guaranteed and estimate.energy


def _exterior_rows() -> Iterator[list[object]]:
    magnet = MeshParts({"magnet": occ.Box((0, 0, 0), (1, 1, 1))})
    quarter = team20.make_mesh()
    devices = {
        "cube magnet": (magnet, None, {"remanence": {"magnet": (0, 0, 1)}, "mu": MU0}),
        "TEAM 20, linear": (quarter, Coil(quarter, "coil", 1000), {"mu": MU}),
    }
    for name, (mesh, J, data) in devices.items():
        for tol in (0.5, 0.05):
            problem = Magnetostatics(mesh, J, p=2, open_boundary="far", **data)
            Adapt(problem, tol, verbose=False)
            closed, opened = (
                best_seconds(_certified, partial(Magnetostatics, mesh, J, p=2, **data, **boundary))
                for boundary in ({}, {"open_boundary": "far"})
            )
            faces = problem.H.watch.discretisation.exterior.shape.count
            yield [name, mesh.ne, faces, closed, opened, 100 * (opened / closed - 1)]


def _iron_rows() -> Iterator[list[object]]:
    for p in (1, 2):
        for ampere_turns in (1000, 5000):
            mesh = team20.make_mesh()
            problem = team20.make_problem(mesh, ampere_turns, p)
            steps = []
            for _ in range(3):
                if steps:
                    problem.Estimator().Estimate().Mark()
                    problem.Refine()
                problem.Solve()
                steps.append(problem.report.newton_steps)
            solve = best_seconds(
                Magnetostatics.Solve, partial(team20.make_problem, mesh, ampere_turns, p)
            )
            bound = best_seconds(lambda _, problem=problem: problem.Estimator().Estimate().bound)
            yield [
                p,
                ampere_turns,
                mesh.ne,
                ", ".join(map(str, steps)),
                solve,
                bound,
                bound / solve,
            ]


@on_threads(2)
def run() -> None:
    headings = ["device", "elements", "open faces", "closed box, s", "free space, s", "% more"]
    print_table("A solve with its bound and energy, at p = 2", headings, _exterior_rows())
    headings = [
        "p",
        "ampere-turns",
        "elements",
        "Newton steps on three meshes",
        "solve, s",
        "bound, s",
        "ratio",
    ]
    print_table("TEAM 20", headings, _iron_rows())
