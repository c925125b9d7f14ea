import netgen.geom2d
import ngsolve
import numpy as np
import pytest
import shapes
from ngsolve import CF, GridFunction, HCurl, x
from ngsolve.meshes import MakeStructured3DMesh

from ngs_curlest import (
    Adapt,
    CheckPeriods,
    CurlEstError,
    CurlEstWarning,
    Estimator,
    Magnetostatics,
    PotentialEstimator,
)
from ngs_curlest.demos import examples

UP = CF((0, 0, 1))
NAN = float("nan")


def refused(words):
    return pytest.raises(CurlEstError, match=words)


@pytest.mark.parametrize(
    ("make", "words"),
    [
        (lambda: ngsolve.Mesh(netgen.geom2d.unit_square.GenerateMesh(maxh=0.5)), "2D"),
        (lambda: MakeStructured3DMesh(hexes=True, nx=2), "8 hexahedra"),
        (lambda: MakeStructured3DMesh(hexes=False, prism=True, nx=2), "16 prisms"),
        (
            lambda: shapes.from_arrays(
                [[0, 0, 0], [1, 0, 0], [0, 1, 0], [1, 1, 0]], [[0, 1, 2, 3]]
            ),
            "no volume",
        ),
    ],
)
def test_meshes(make, words):
    mesh = make()
    with refused(words):
        Magnetostatics(mesh, UP)
    with refused(words):
        Estimator(GridFunction(HCurl(mesh, order=0)))


def test_what_is_no_mesh():
    with refused("ngsolve.Mesh"):
        Magnetostatics(shapes.cube(1).ngmesh, UP)


def variable_order(mesh):
    space = HCurl(mesh, order=1, autoupdate=False)
    space.SetOrder(ngsolve.NodeId(ngsolve.CELL, 0), 4)
    space.UpdateDofTables()
    return space


@pytest.mark.parametrize(
    ("make", "words"),
    [
        (lambda mesh: HCurl(mesh, order=1, complex=True), "complex"),
        (lambda mesh: ngsolve.Periodic(HCurl(mesh, order=1)), "periodic"),
        (lambda mesh: HCurl(mesh, order=1, discontinuous=True), "discontinuous"),
        (lambda mesh: ngsolve.Discontinuous(HCurl(mesh, order=1)), "discontinuous"),
        (lambda mesh: ngsolve.HDiv(mesh, order=1), "HDiv, not HCurl"),
        (lambda mesh: ngsolve.VectorH1(mesh, order=1), "not HCurl"),
        (lambda mesh: HCurl(mesh, order=1, definedon="iron"), "part of the mesh"),
        (lambda mesh: HCurl(mesh, order=1, dirichlet=".*"), "interior faces"),
        (lambda mesh: HCurl(mesh, order=7), "limit of 6"),
    ],
)
def test_spaces(make, words):
    field = GridFunction(make(examples.iron_cube(2)))
    with refused(words):
        Estimator(field)
    with refused(words):
        PotentialEstimator(field, UP)


def test_a_space_of_variable_order():
    H = GridFunction(variable_order(shapes.cube(1)), autoupdate=False)
    H.vec[:] = 1
    with refused("uniform order"):
        Estimator(H).Estimate()


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"mu": -1.0}, "positive definite"),
        ({"mu": 0}, "positive definite"),
        ({"mu": x + 0.99}, "positive definite"),
        ({"mu": [[1, 0.5, 0], [0, 1, 0], [0, 0, 1]]}, "symmetric"),
        ({"mu": np.array([[1, 2, 0], [2, 1, 0], [0, 0, 1]])}, "positive definite"),
        ({"mu": np.ones((3, 3))}, "positive definite"),
        ({"mu": NAN}, "mu is NaN"),
        ({"mu": 1 + 1j}, "complex"),
        ({"mu": (1, 2, 3)}, "3×3"),
        ({"mu": "iron"}, "mu must be"),
        ({"mu": {"iron": 5}}, "no value for 'air'"),
        ({"mu": {"steel": 5, "air": 1}}, "'steel' matches no material.*'air', 'iron'"),
        ({"mu": {".*": 1, "i.*": 5}}, "Two keys"),
        ({"J": CF((NAN, 0, 0))}, "J is NaN"),
        ({"J": CF((0, 0, ngsolve.sqrt(x + 0.97)))}, "J is NaN"),
        ({"J": CF((1, 0))}, "3 components"),
        ({"J": 1.0}, "3 components"),
        ({"J": CF((1j, 0, 0))}, "complex"),
        ({"J": {"coil": UP}}, "'coil' matches no material"),
        ({"remanence": CF((NAN, 0, 0))}, "remanence is NaN"),
        ({"applied_field": (1, 2)}, "three finite numbers"),
        ({"dirichlet": "wall"}, "'wall' matches no boundary.*'default'"),
        ({"dirichlet": "default|wall"}, "'wall' matches no boundary"),
        ({"dirichlet": "default"}, "interior faces.*EXTERIOR"),
        ({"dirichlet": 3}, "given by its name"),
        ({"p": -1}, "p must be"),
        ({"p": 1.5}, "p must be"),
        ({"p": 40}, "limit of 6"),
        ({"solver": "mumps"}, "'auto', 'direct', 'iterative'"),
    ],
)
def test_problem_data(options, words):
    with refused(words):
        Magnetostatics(examples.iron_cube(2), **{"J": UP} | options).Solve()


def test_regions_of_all_kinds_select_the_same():
    mesh = shapes.cube(2)
    kinds = ["left|top", ["left", "top"], "(left|top)", mesh.Boundaries("left|top")]
    etas = [shapes.solved(mesh, (0, 0, 1), dirichlet=kind)[1].eta for kind in kinds]
    assert etas == pytest.approx([etas[0]] * 4) and etas[0] != shapes.solved(mesh, UP)[1].eta
    for wrong in (
        mesh.Boundaries("nothing"),
        mesh.Materials(".*"),
        shapes.cube(2).Boundaries("top"),
    ):
        with refused("Region"):
            Magnetostatics(mesh, UP, dirichlet=wrong)


def test_a_name_wins_over_a_pattern_in_any_order():
    mesh = examples.iron_cube(2)
    dicts = {"iron": 9, "air": 1}, {"iron": 9, ".*": 1}, {".*": 1, "iron": 9 * np.eye(3)}
    norms = [shapes.solved(mesh, UP, mu=mu)[1].norm for mu in dicts]
    assert norms == pytest.approx([norms[0]] * 3)


def test_estimator_data_and_the_field_is_left_alone():
    problem, estimate = shapes.solved(shapes.cube(2), UP)
    H = shapes.own_copy(problem.H, "")
    before = np.array(H.vec)
    for options, words in [
        ({"mu": -1}, "positive"),
        ({"J": CF((NAN, 0, 0))}, "J is NaN"),
        ({"engine": "x"}, "engine"),
    ]:
        with refused(words):
            Estimator(H, **options).Estimate()
    assert np.array_equal(before, np.array(H.vec))
    H.vec[3] = NAN
    with refused("H holds NaN"):
        Estimator(H).Estimate()
    with refused("GridFunction"):
        Estimator(UP)
    with refused("HDiv"):
        CheckPeriods(problem.H)
    with refused("matches no boundary"):
        CheckPeriods(estimate.B, surfaces="cut")


@pytest.mark.parametrize("theta", [0, -0.5, 1.01, NAN, "half", None])
def test_theta(theta):
    problem, estimate = shapes.solved(shapes.cube(1), UP)
    with refused("theta"):
        estimate.Mark(theta)
    with refused("theta"):
        Adapt(problem, theta=theta)
    assert problem.mesh.ne == 6


@pytest.mark.parametrize(
    "options", [{"tol": -1}, {"tol": NAN}, {"max_ndof": 0}, {"max_steps": 0}, {"strategy": "all"}]
)
def test_adapt_limits(options):
    with refused(next(iter(options))):
        Adapt(Magnetostatics(shapes.cube(1), UP), **options)


def test_likely_slips_are_pointed_out():
    problem = Magnetostatics(shapes.cube(1), (0, 0, 1), mu=5.0)
    with pytest.warns(CurlEstWarning, match="is a fraction"):
        Adapt(problem, tol=5, verbose=False)
    with pytest.warns(CurlEstWarning, match="another mu"):
        Estimator(problem.H, J=(0, 0, 1))
    assert "does not fit" not in str(problem.Estimator().Estimate())
    assert "does not fit" in str(Estimator(problem.H, 5.0, remanence=(0, 0, 1e4)).Estimate())
