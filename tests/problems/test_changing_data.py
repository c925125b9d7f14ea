"""Whatever the caller changes, and however the mesh is refined, the bound is for their problem."""

import copy
import pickle
import warnings
from functools import partial

import ngsolve
import numpy as np
import pytest
import shapes
from netgen import occ
from ngsolve import CF, H1, L2, GridFunction, HCurl, HDiv, x, y, z

from ngs_curlest import (
    EXTERIOR,
    Adapt,
    CurlEstError,
    CurlEstWarning,
    Estimator,
    Magnetostatics,
    Refine,
    RepairCurrent,
)
from ngs_curlest.demos import examples

UP = CF((0, 0, 1))
pytestmark = pytest.mark.filterwarnings("error::ngs_curlest.CurlEstWarning")


def field(space, function):
    result = GridFunction(space, autoupdate=space.autoupdate)
    result.Set(function)
    return result


def component(mesh):
    both = GridFunction(H1(mesh, order=2) * HDiv(mesh, order=0))
    both.components[1].Set(UP)
    return both.components[1]


CURRENTS = {
    "HDiv": lambda mesh: field(HDiv(mesh, order=0), UP),
    "no autoupdate": lambda mesh: field(HDiv(mesh, order=1, autoupdate=False), UP),
    "curl": lambda mesh: (
        ngsolve.curl(field(HCurl(mesh, order=2), CF((z * z, x, 0)))) - CF((0, 2 * z, 0))
    ),
    "gradient": lambda mesh: (
        ngsolve.grad(field(H1(mesh, order=3), z + x**3)) - CF((3 * x * x, 0, 0))
    ),
    "divergence": lambda mesh: ngsolve.div(field(HDiv(mesh, order=1), CF((x, 0, 0)))) * UP,
    "in a dict": lambda mesh: {"default": (0, 0, field(L2(mesh, order=0), 1))},
    "compiled": lambda mesh: (2 * field(ngsolve.VectorH1(mesh, order=2), UP / 2)).Compile(),
    "dim=3": lambda mesh: field(H1(mesh, order=2, dim=3), UP),
    "Piola": lambda mesh: field(ngsolve.VectorL2(mesh, order=1, piola=True), UP),
    "matrix": lambda mesh: field(ngsolve.MatrixValued(L2(mesh), 3), ngsolve.Id(3)) * UP,
    "component": component,
    "placeholder": lambda mesh: ngsolve.fem.PlaceholderCF(field(L2(mesh), 1)) * UP,
    "repaired": lambda mesh: RepairCurrent(
        mesh, field(HDiv(mesh, order=0), UP), "default", terminals="default"
    ),
}


@pytest.mark.parametrize("kind", CURRENTS)
def test_a_current_on_the_mesh_keeps_its_values(kind):
    mesh = examples.l_prism(1)
    history = Adapt(Magnetostatics(mesh, CURRENTS[kind](mesh)), max_steps=3, verbose=False)
    for step in history.steps:
        assert 0.05 < step.energy_low < examples.L_PRISM_ENERGY < step.energy_high < 0.2


def test_refine_keeps_a_rough_function_exactly():
    mesh = shapes.cube(2)
    mu = GridFunction(L2(mesh, order=0))
    mu.vec.FV().NumPy()[:] = np.random.default_rng(0).uniform(1, 100, mesh.ne)
    remanence = GridFunction(HCurl(mesh, order=2))
    remanence.vec.SetRandom()
    points = mesh(*np.random.default_rng(1).random((3, 50)))
    before = mu(points), remanence(points)
    estimator = Estimator(GridFunction(HCurl(mesh)), mu, (0, 0, 0), remanence=remanence)
    for _ in range(2):
        estimator.Estimate().Mark()
        Refine(mesh)
    points = mesh(*np.random.default_rng(1).random((3, 50)))
    assert mu(points) == pytest.approx(before[0]) and remanence(points) == pytest.approx(before[1])


def test_a_current_on_a_curved_mesh_stays_free_of_divergence():
    mesh = examples.meshed(occ.Sphere((0, 0, 0), 1), 0.8).Curve(2)
    J = field(HDiv(mesh, order=1), ngsolve.curl(field(HCurl(mesh, order=2), CF((y * z, x, 0)))))
    history = Adapt(Magnetostatics(mesh, J, p=1), tol=0, max_steps=2, verbose=False)
    first, second = history.steps
    assert second.quantity == "bound" and second.energy_high == pytest.approx(
        first.energy_high, 0.1
    )


def test_a_plain_refinement_is_noticed():
    mesh = shapes.cube(2)
    J, strength = field(HDiv(mesh, order=0, autoupdate=False), UP), field(H1(mesh, order=2), x * x)
    wiped, coarsened = Magnetostatics(mesh, J), Magnetostatics(mesh, None, remanence=strength * UP)
    mesh.Refine()
    with pytest.raises(CurlEstError, match=r"in J was wiped"):
        wiped.Solve()
    with pytest.warns(CurlEstWarning, match="remanence may have lost its values"):
        coarsened.Solve()
    J.space.Update(), J.Update()
    J.vec[:] = 0
    with pytest.warns(CurlEstWarning, match="J may have lost its values"):
        Magnetostatics(mesh, J)
    J.Set(UP)
    assert shapes.norm(wiped.Solve(), mesh) > 0.1


def layered(mesh):
    result = GridFunction(H1(mesh, order=2), multidim=2)
    result.Set(1 + x * y, mdcomp=1)
    return result.MDComponent(1)


def on_iron(mesh):
    return field(H1(mesh, order=2, definedon="iron"), 1 + x * y)


STRENGTHS = {
    "multidim": layered,
    "complex": lambda mesh: field(H1(mesh, order=2, complex=True), x + 1j * y * y).imag,
    "definedon": on_iron,
    "compressed": lambda mesh: field(ngsolve.Compress(HCurl(mesh, order=2)), CF((y * y, 0, 0)))[0],
    "Raviart-Thomas": lambda mesh: field(HDiv(mesh, order=1, RT=True), CF((x * x, x * y, x * z)))[
        0
    ],
    "HCurlCurl": lambda mesh: field(ngsolve.HCurlCurl(mesh, order=1), x * ngsolve.Id(3))[0, 0],
    "another solution": lambda mesh: Magnetostatics(mesh, UP, p=1).Solve()[0],
}


@pytest.mark.parametrize("kind", STRENGTHS)
def test_any_gridfunction_is_carried(kind):
    mesh = examples.iron_cube(1)
    strength = STRENGTHS[kind](mesh)
    points = np.random.default_rng(0).uniform(0, 1, (3, 200))
    before = strength(mesh(*points))
    problem = Magnetostatics(mesh, None, remanence=strength * UP)
    problem.Refine()
    problem.Solve()
    assert before.any() and strength(mesh(*points)) == pytest.approx(before, abs=1e-9)


@pytest.mark.parametrize(
    "space", [H1, L2, HDiv, lambda mesh, order: ngsolve.Compress(HCurl(mesh, order=order))]
)
def test_a_gridfunction_is_carried_on_a_curved_mesh(space):
    mesh = examples.meshed(occ.Sphere((0, 0, 0), 1), 0.8).Curve(3)
    made = space(mesh, order=2)
    strength = field(made, 2 + z if space in (H1, L2) else (2 + z) * UP)
    problem = Magnetostatics(mesh, None, remanence=strength * UP if strength.dim == 1 else strength)
    before = shapes.norm(strength, mesh, order=4)
    mesh.SetRefinementFlags([k % 40 == 0 for k in range(mesh.ne)])
    problem.Refine()
    assert shapes.norm(strength, mesh, order=4) == pytest.approx(before, rel=0.05)


def folded_mesh():
    shape = occ.Box((-1, -1, -1), (1, 1, 1)) - occ.Sphere((0, 0, 0), 0.9)
    return ngsolve.Mesh(occ.OCCGeometry(shape).GenerateMesh(curvaturesafety=0.7)).Curve(3)


def test_a_current_stays_free_of_divergence_while_folds_are_mended():
    mesh = folded_mesh()
    J = GridFunction(HDiv(mesh, order=0))
    potential = GridFunction(HCurl(mesh, order=0))
    potential.vec.FV().NumPy()[:] = np.random.default_rng(0).random(len(potential.vec))
    J.Set(ngsolve.curl(potential), dual=True)
    problem = Magnetostatics(mesh, J)
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", ".*distorted")
        problem.Refine()
    assert shapes.norm(ngsolve.div(J), mesh, order=2) < 1e-8 * shapes.norm(J, mesh, order=2)


def test_a_gridfunction_that_the_mending_of_folds_distorts():
    mesh = folded_mesh()
    problem = Magnetostatics(mesh, None, remanence=field(HCurl(mesh, order=1), (2 + z) * UP))
    mesh.SetRefinementFlags(list(np.random.default_rng(0).random(mesh.ne) < 0.15))
    with pytest.warns(CurlEstWarning, match="distorted"):
        problem.Refine()


@pytest.mark.parametrize("hide", [ngsolve.CacheCF, CF.Freeze])
def test_a_hidden_gridfunction_that_loses_a_little(hide):
    mesh, scale = shapes.cube(1), ngsolve.Parameter(1)
    problem = Magnetostatics(mesh, UP, hide(field(H1(mesh, order=2), 1 + 1e-3 * x * x)))
    harmless = Magnetostatics(mesh, UP, hide(scale * ngsolve.exp(3 * x)))
    scale.Set(2)
    problem.Refine()
    harmless.Solve()
    with pytest.warns(CurlEstWarning, match="without that wrapper"):
        problem.Solve()


@pytest.mark.parametrize(
    "space", [H1, HCurl, HDiv, ngsolve.VectorH1, partial(ngsolve.VectorL2, piola=True)]
)
def test_a_new_problem_notices_an_earlier_plain_refinement(space):
    mesh = shapes.cube(1)
    strength = field(space(mesh, order=2), 1 + x * y if space is H1 else (1 + x * y) * UP)
    mesh.Refine()
    with pytest.raises((CurlEstWarning, CurlEstError), match=r"mesh.Refine|was refined"):
        Magnetostatics(mesh, None, remanence=strength * UP if space is H1 else strength)


def test_a_gridfunction_of_another_mesh_that_is_refined():
    other = shapes.cube(1)
    problem = Magnetostatics(shapes.cube(1), UP, field(H1(other, order=2), 1 + x * x))
    Refine(other)
    problem.Solve()
    other.Refine()
    with pytest.warns(CurlEstWarning, match="mu may have lost"):
        problem.Solve()


def test_a_thin_step_made_with_floor():
    foil = ngsolve.floor((x - 0.31) / 9) - ngsolve.floor((x - 0.31001) / 9)
    assert "jumps" in shapes.solved(shapes.cube(2), UP, mu=1 + 1e6 * foil)[1].reasons[0]


@pytest.mark.parametrize(
    "peak", [lambda r2: 1e-3 / ngsolve.sqrt(r2), lambda r2: 2 / (1 + 1e6 * r2)]
)
def test_a_small_magnet_whose_condition_looks_flat(peak):
    inside = peak((x - 0.33) ** 2 + (y - 0.41) ** 2 + (z - 0.57) ** 2) - 1
    estimate = shapes.solved(shapes.cube(2), UP, remanence=ngsolve.IfPos(inside, 1e6, 0) * UP)[1]
    assert "jumps" in estimate.reasons[0]


def test_containers_and_names_are_read_once():
    mesh = examples.iron_cube(1)
    data = {
        "mu": {"iron": 5 * shapes.TENSOR, "air": 1},
        "remanence": {"iron": [0, 0, 1]},
        "applied_field": np.array([1.0, 0, 0]),
        "dirichlet": [],
    }
    J = [0, 0, 1]
    wanted = shapes.solved(mesh, J, **copy.deepcopy(data))[1].energy
    problem = Magnetostatics(mesh, J, **data)
    J[2], data["remanence"]["iron"][2], data["applied_field"][0] = 2, 3, 4
    data["mu"]["iron"] *= 2
    data["dirichlet"].append("default")
    mesh.ngmesh.SetMaterial(1, "iron"), mesh.ngmesh.SetMaterial(2, "air")
    problem.Solve()
    assert problem.Estimator().Estimate().energy == pytest.approx(wanted)


def test_a_placeholder_or_a_gridfunction_that_is_set_after_the_solve():
    mesh = shapes.cube(2)
    mu, J = ngsolve.fem.PlaceholderCF(CF(1)), field(HDiv(mesh, order=0), UP)
    problem = Magnetostatics(mesh, J, mu)
    for change in (lambda: mu.Set(1 + x), lambda: J.Set(2 * UP)):
        problem.Solve()
        change()
        with pytest.raises(CurlEstError, match="another problem"):
            problem.Estimator().Estimate()
    problem.Solve()
    wanted = shapes.solved(mesh, 2 * UP, mu=1 + x)[1].energy
    assert problem.Estimator().Estimate().energy == pytest.approx(wanted)


def test_a_placeholder_that_is_set_after_it_was_compiled():
    mu = ngsolve.fem.PlaceholderCF(1 + x)
    problem = Magnetostatics(shapes.cube(1), UP, (2 * mu).Compile())
    problem.Solve()
    mu.Set(5 + y)
    problem.Solve()
    wanted = shapes.solved(shapes.cube(1), UP, mu=10 + 2 * y)[1].energy
    assert problem.Estimator().Estimate().energy == pytest.approx(wanted)


def test_a_parameter_may_be_set_at_any_time():
    mu = ngsolve.Parameter(1)
    problem, estimate = shapes.solved(shapes.cube(2), UP, mu=mu)
    energy = np.array(estimate.energy)
    mu.Set(3)
    assert problem.Estimator().Estimate().energy == pytest.approx(3 * energy)


def test_an_element_that_changes_its_material():
    mesh = examples.iron_cube(1)
    problem, estimate = shapes.solved(mesh, UP, mu={"iron": 100, "air": 1})
    mesh.ngmesh.Elements3D().NumPy()["index"][0] = 2
    for ask in (lambda: estimate.bound, problem.Estimator().Estimate):
        with pytest.raises(CurlEstError, match="changed"):
            ask()


def test_a_copy_of_our_field_is_the_users_own():
    mesh = shapes.voxels(np.ones((1, 1, 1), bool), 3, tagged=False)
    problem, estimate = shapes.solved(mesh, examples.SINE_CURRENT, dirichlet=EXTERIOR)
    H = GridFunction(problem.H.space)
    H.vec.data = problem.H.vec
    assert Estimator(H, J=examples.SINE_CURRENT).Estimate().eta == pytest.approx(estimate.eta)
    stored = pickle.loads(pickle.dumps(shapes.solved(shapes.cube(2), UP)[0].H))
    assert type(stored) is GridFunction and Estimator(stored, J=UP).Estimate().guaranteed
