import ngsolve
import numpy as np
import pytest
import scipy.sparse as sparse
import scipy.sparse.linalg
import shapes
from netgen import occ
from ngsolve import CF, curl, div, dx, x, y, z

from ngs_curlest import EXTERIOR, CurlEstError, CurlEstWarning, Magnetostatics
from ngs_curlest.demos import examples
from ngs_curlest.demos.examples import SINE_CURRENT, SINE_FIELD
from ngs_curlest.fields.spaces import as_scipy


def torus_with_cut():
    ring = occ.Box((-2, -1, -2), (2, 1, 2)) - occ.Box((-1, -1, -1), (1, 1, 1))
    ring.faces.name = "wall"
    cut = occ.WorkPlane(occ.Axes((1, -1, 0), n=occ.Z, h=occ.X)).Rectangle(1, 2).Face()
    cut.name = "cut"
    return examples.meshed(occ.Glue([ring, cut]), 1.5)


def saddle_point_solution(mesh, J, p, with_cut):
    """The paper's system, with multipliers for the divergence of A_h and for its flux."""
    V = ngsolve.HCurl(mesh, order=p + 1, type1=True, dirichlet="wall", autoupdate=False)
    W = ngsolve.HDiv(mesh, order=p, RT=True, dirichlet="wall", autoupdate=False)
    Q = ngsolve.L2(mesh, order=p, autoupdate=False)
    free_v, free_w = (np.array(list(space.FreeDofs())) for space in (V, W))

    def block(form):
        return as_scipy(ngsolve.BilinearForm(form * dx(bonus_intorder=2)).Assemble().mat)

    def vector(form):
        return np.array(ngsolve.LinearForm(form).Assemble().vec)[free_w]

    w = W.TestFunction()
    M = block(V.TrialFunction() * V.TestFunction())[free_v][:, free_v]
    C = block(curl(V.TrialFunction()) * w)[free_w][:, free_v]
    D = block(div(W.TrialFunction()) * Q.TestFunction())[1:, free_w]
    if with_cut:
        D = sparse.vstack([D, vector(w.Trace() * ngsolve.specialcf.normal(3) * ngsolve.ds("cut"))])
    matrix = sparse.bmat([[M, C.T, None], [C, None, D.T], [None, D, None]], format="csc")
    load = np.concatenate(
        [np.zeros(M.shape[0]), vector(J * w * dx(bonus_intorder=24)), np.zeros(D.shape[0])]
    )
    H = ngsolve.GridFunction(V, autoupdate=False)
    H.vec.FV().NumPy()[free_v] = scipy.sparse.linalg.spsolve(matrix, load)[: M.shape[0]]
    return H


@pytest.mark.parametrize("p", [0, 1])
@pytest.mark.parametrize("J", [SINE_CURRENT, SINE_CURRENT + CF((-ngsolve.z, 0, x))])
def test_agrees_with_the_saddle_point_system_on_the_torus(p, J):
    mesh = torus_with_cut()
    H = Magnetostatics(mesh, J, p=p, dirichlet="wall").Solve()
    literal = saddle_point_solution(mesh, J, p, with_cut=True)
    assert shapes.norm(H - literal, mesh) < 1e-9 * shapes.norm(H, mesh)


@pytest.mark.parametrize("p", [0, 1])
def test_rates(p):
    sizes, errors = np.array([3, 4, 6]), []
    for n in sizes:
        mesh = shapes.cube(int(n))
        H = Magnetostatics(mesh, SINE_CURRENT, p=p, dirichlet=".*").Solve()
        errors.append(shapes.norm(H - SINE_FIELD, mesh, order=10))
    assert -np.polyfit(np.log(sizes), np.log(errors), 1)[0] == pytest.approx(p + 1, abs=0.1)
    assert errors[-1] < (0.11, 0.008)[p]


def test_every_degree_gains_a_digit_or_so_and_is_estimated():
    mesh, previous = shapes.cube(2), 1.0
    for p in range(7):
        problem, estimate = shapes.solved(mesh, SINE_CURRENT, p=p, dirichlet=".*")
        error = shapes.norm(problem.H - SINE_FIELD, mesh, order=26)
        assert error < 0.35 * previous
        assert estimate.lower_bound <= error <= estimate.bound < 1.6 * error
        previous = error


@pytest.mark.parametrize("p", [0, 1, 2])
@pytest.mark.parametrize(
    ("solid", "dirichlet"),
    [
        (shapes.plate(2), ""),
        (shapes.plate(2), "z0|x0"),
        (shapes.block(1), ".*"),
        (shapes.two_rings(), "x0"),
    ],
)
def test_both_methods_agree_with_an_independent_iteration(solid, dirichlet, p):
    mesh, J = shapes.voxels(solid), CF((y, x * x, 1))
    mu = CF(tuple(shapes.TENSOR.ravel()), dims=(3, 3))
    space = ngsolve.HCurl(mesh, order=p + 1, type1=True, dirichlet=dirichlet, autoupdate=False)
    expected = shapes.regularised_solution(space, J, mu)
    for method in ("direct", "iterative"):
        problem = Magnetostatics(mesh, J, mu=shapes.TENSOR, p=p, dirichlet=dirichlet, solver=method)
        assert shapes.norm(problem.Solve() - expected, mesh) < 1e-7 * shapes.norm(expected, mesh)
        assert problem.report.method == method


def test_reports_how_far_the_curl_is_from_J():
    mesh = shapes.cube()
    residuals = []
    for J in (CF((0, 0, 1)), SINE_CURRENT, CF((x, 0, 0))):
        problem = Magnetostatics(mesh, J, p=1)
        H = problem.Solve()
        residuals.append(problem.curl_residual)
        expected = shapes.norm(J - curl(H), mesh) / shapes.norm(J, mesh)
        assert problem.curl_residual == pytest.approx(expected, rel=1e-6, abs=1e-12)
    assert residuals[0] < 1e-12 < residuals[1] < residuals[2]


@pytest.mark.parametrize("mu_r", [1, 1e4])
def test_iteration_counts_stay_level(mu_r):
    mesh, counts = examples.iron_cube(0.25), []
    J = CF((y * y, z * z, x * x))
    problem = Magnetostatics(mesh, J, mu={"iron": mu_r, "air": 1}, solver="iterative")
    for step in range(3):
        if step:
            problem.Estimator().Estimate().Mark(0.75)
            mesh.Refine()
        problem.Solve()
        counts.append(problem.report[1:])
    assert np.max(counts) < 45
    assert counts[-1][0] < 1.5 * counts[0][0]


def test_starts_from_the_previous_solution():
    problem = Magnetostatics(shapes.cube(6), SINE_CURRENT, p=1, solver="iterative")
    H = problem.Solve()
    cold = problem.report
    assert problem.Solve() is H
    assert sum(problem.report[1:]) <= 2 < sum(cold[1:])


def test_says_when_it_does_not_converge_and_keeps_the_field():
    problem = Magnetostatics(
        shapes.cube(4), SINE_CURRENT, p=1, solver="iterative", max_iterations=2
    )
    with pytest.raises(CurlEstError, match="did not converge"):
        problem.Solve()
    assert ngsolve.Norm(problem.H.vec) == 0
    with pytest.raises(CurlEstError, match="not been solved"):
        problem.Estimator().Estimate()


def test_follows_a_parameter_down_to_zero():
    strength = ngsolve.Parameter(2.0)
    problem = Magnetostatics(shapes.cube(), strength * SINE_CURRENT, p=1)
    first = np.array(problem.Solve().vec)
    strength.Set(-1.0)
    assert np.array(problem.Solve().vec) == pytest.approx(-first / 2, abs=1e-12)
    strength.Set(0.0)
    assert not np.array(problem.Solve().vec).any()


def test_exterior_covers_untagged_faces_after_refinement():
    indicators = []
    for tagged in (True, False):
        mesh = shapes.voxels(shapes.plate(1), tagged=tagged)
        mesh.Refine()
        indicators.append(shapes.solved(mesh, (0, 0, 1), dirichlet=EXTERIOR)[1].indicators)
    assert indicators[1] == pytest.approx(indicators[0], rel=1e-9)


@pytest.mark.parametrize("p", [0, 2])
def test_exterior_covers_untagged_faces(p):
    tagged, bare = (shapes.voxels(shapes.block(1), tagged=flag) for flag in (True, False))
    problem, estimate = shapes.solved(bare, SINE_CURRENT, p=p, dirichlet=EXTERIOR)
    _, expected = shapes.solved(tagged, SINE_CURRENT, p=p, dirichlet=".*")
    assert estimate.indicators == pytest.approx(expected.indicators, rel=1e-9)
    assert estimate.guaranteed and len(estimate.periods.values) == 1
    if p == 0:
        assert problem.Estimator("patchwise").Estimate().eta == pytest.approx(
            expected.eta, rel=1e-9
        )


@pytest.mark.parametrize("n", [3, 5])
@pytest.mark.parametrize("p", [0, 1])
def test_a_current_of_which_no_part_is_a_curl_gives_no_field(n, p):
    problem = Magnetostatics(
        shapes.cube(n), (0, 0, 1), p=p, dirichlet="left|right|back|front", solver="iterative"
    )
    with pytest.warns(CurlEstWarning, match="No field has this current"):
        H = problem.Solve()
    assert problem.report.curl_iterations == 0 and H.vec.Norm() < 1e-12
