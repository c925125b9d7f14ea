"""`guaranteed` is False, with the right reason, wherever a hypothesis fails."""

import math

import ngsolve
import numpy as np
import pytest
import shapes
from netgen import occ
from ngsolve import CF, IfPos, x, y, z

from ngs_curlest import EXTERIOR, Adapt, CurlEstError, CurlEstWarning, Estimator, Magnetostatics
from ngs_curlest.certify.field_checks import flux_reasons
from ngs_curlest.demos import examples
from ngs_curlest.reconstruct.periods import periods_of

UP = CF((0, 0, 1))


def assert_refused(estimate, words):
    assert not estimate.guaranteed and estimate.bound == estimate.osc == math.inf
    assert estimate.energy == (0, math.inf)
    assert any(words in reason for reason in estimate.reasons), estimate.reasons
    assert math.isfinite(estimate.eta) and estimate.Mark().any()


def narrow(width):
    bump = ngsolve.exp(-((x - 0.56) ** 2 + (y - 0.47) ** 2 + (z - 0.4) ** 2) / width**2)
    return CF((0, 0, bump))


def ring_current():
    """Exactly solenoidal and tangential on the square ring, with a net current round it."""
    across_x, across_y = IfPos(x - 1.5, 1, -1), IfPos(y - 1.5, 1, -1)
    return IfPos((x - 1.5) ** 2 - (y - 1.5) ** 2, CF((0, across_x, 0)), CF((-across_y, 0, 0)))


def mitred_ring():
    """The square ring with mesh faces on its diagonals."""
    points, tets, _ = shapes.voxel_arrays(np.ones((4, 1, 1), bool))
    corners = np.array([[1, 1], [-1, 1], [-1, -1], [1, -1], [1, 1]])
    flat = 1.5 + corners[points[:, 0].astype(int)] * (0.5 + points[:, 1:2])
    merged, numbers = np.unique(np.column_stack([flat, points[:, 2]]), axis=0, return_inverse=True)
    return shapes.from_arrays(merged, numbers.ravel()[tets])


@pytest.mark.parametrize(
    ("J", "options", "words"),
    [
        (CF((x, 0, 0)), {}, "div J is not zero"),
        (UP + 1e-6 * CF((x, 0, 0)), {}, "div J is not zero"),
        (examples.SINE_CURRENT + 1e-4 * CF((ngsolve.sin(x), 0, 0)), {}, "div J is not zero"),
        (CF((IfPos(x - 1 / 3, 1, 2), 0, 0)), {}, "J·n jumps"),
        (UP, {"dirichlet": "top"}, "J·n is not zero on the Dirichlet boundary"),
        (CF((0, 0, IfPos(x - 0.45, 1, 0))), {}, "quadrature of J"),
        (CF((0, 0, IfPos(x - 0.335, 2, 1))), {}, "quadrature of J"),
        (UP + shapes.curl_of(narrow(0.008)), {}, "quadrature of J"),
        (UP, {"mu": IfPos(x - 0.45, 100, 1)}, "mu or the remanence jumps"),
        (UP, {"mu": IfPos(x - 0.334, 1, 1e4)}, "mu or the remanence jumps"),
        (UP, {"remanence": IfPos(x - 0.45, UP, -UP)}, "mu or the remanence jumps"),
    ],
)
def test_on_the_cube(J, options, words):
    assert_refused(shapes.solved(shapes.cube(3), J, **options)[1], words)


def test_jumps_along_mesh_faces_are_fine():
    step = IfPos(x - 1 / 3, 2, 1)
    _, estimate = shapes.solved(shapes.cube(3), step * UP, mu=step)
    assert estimate.guaranteed and estimate.osc < 1e-8 * estimate.eta
    assert len(estimate._assessment.certificate.reconstruction.medium.varying) == 0


@pytest.mark.parametrize("width", [0.06, 0.02, 0.005])
def test_a_narrow_source_is_bounded_or_refused(width):
    exact = shapes.curl_of(width * narrow(width))  # below round-off at the walls
    mesh = shapes.cube(3)
    problem, estimate = shapes.solved(mesh, shapes.curl_of(exact).Compile(), dirichlet=".*")
    size = math.sqrt(2 * (math.pi / 2) ** 1.5 * width**3)
    assert estimate.bound > size - shapes.norm(problem.H, mesh)
    assert estimate.guaranteed or width < 0.05


def test_a_net_current_round_a_torus_with_an_electric_wall():
    mesh = mitred_ring()
    estimate = shapes.solved(mesh, ring_current(), dirichlet=EXTERIOR)[1]
    assert not estimate.guaranteed and "a net current of 1 " in estimate.reasons[0]
    assert shapes.solved(mesh, ring_current())[1].guaranteed


def test_a_net_current_out_of_a_cavity():
    radial = CF((x, y, z)) / (x * x + y * y + z * z) ** 1.5
    assert_refused(shapes.solved(examples.hollow_cube(1.5), radial)[1], "a net current of 12.6")


def test_without_J():
    problem, _ = shapes.solved(shapes.cube(2), UP)
    estimate = Estimator(problem.H).Estimate()
    assert_refused(estimate, "J was not given")
    assert estimate.lower_bound > 0.5 * estimate.eta


def test_boundary_data_of_the_users_own():
    H = ngsolve.GridFunction(ngsolve.HCurl(shapes.cube(2), order=1, dirichlet=".*"))
    H.Set(CF((y, 1 + x, 0)))
    assert_refused(Estimator(H, J=(0, 0, 0)).Estimate(), "H×n is not zero")


def test_the_papers_l_brick_is_not_guaranteed_and_its_compact_variant_is():
    mesh = examples.l_brick()
    assert_refused(
        shapes.solved(mesh, examples.GAUSSIAN_CURRENT, dirichlet=EXTERIOR)[1], "J·n is not zero"
    )
    J = examples.COMPACT_CURRENT.Compile()
    problem = Magnetostatics(mesh, J, dirichlet=EXTERIOR)
    history = Adapt(problem, max_ndof=5000, verbose=False)
    finer = Magnetostatics(mesh, J, p=2, dirichlet=EXTERIOR).Solve()
    error = shapes.norm(problem.H - finer, mesh, order=6)
    assert all(step.quantity == "bound" for step in history.steps)
    assert error < history.steps[-1].bound < 1.25 * error


@pytest.mark.parametrize("touching", [(1, 1, 0), (1, 1, 1)])
def test_a_domain_that_touches_itself(touching):
    solid = np.zeros((2, 2, 2), bool)
    solid[0, 0, 0] = solid[touching] = True
    assert_refused(shapes.solved(shapes.voxels(solid), UP)[1], "touches itself")


def test_electrodes_that_touch_in_a_point():
    points, tets, _ = shapes.voxel_arrays(np.ones((2, 2, 1), bool))

    def name(face):
        a, b, c = points[face].mean(axis=0)
        return "pads" if c == 0 and (a < 1) == (b < 1) else "rest"

    mesh = shapes.from_arrays(points, tets, None, name)
    assert_refused(shapes.solved(mesh, (1, 0, 0), dirichlet="pads")[1], "touches itself")


def test_each_check_of_B_fails_on_a_wrong_field():
    reconstruction = shapes.solved(shapes.cube(2), UP, dirichlet="left|right")[
        1
    ]._assessment.certificate.reconstruction
    geometry = reconstruction.domain.tets.geometry

    def reasons(change):
        flux = reconstruction.flux + 1e-6 * change
        return " ".join(
            flux_reasons(
                reconstruction.domain,
                flux,
                np.abs(flux).max(),
                periods_of(reconstruction.domain, flux),
                "",
            )
        )

    def uniform(vector):
        change = np.zeros(reconstruction.flux.shape)
        change[:, 0] = np.linalg.solve(geometry.jacobians, vector) * geometry.volumes[:, None]
        return change

    noise = np.random.default_rng(0).normal(size=reconstruction.flux.shape)
    assert reasons(0 * noise) == ""
    assert "div B_h" in reasons(noise) and "jumps" in reasons(noise)
    assert reasons(uniform([0.0, 0, 1])).startswith("B_h·n is not zero on Γ_N")
    assert reasons(uniform([0.0, 1, 0])).startswith("B_h has a period")


@pytest.mark.parametrize("slope", [3, 30, 1e3, 1e5])
def test_a_polynomial_mu_whose_inverse_is_steep(slope):
    """H = e_x / μ"""
    options = {"mu": 1 + slope * x, "remanence": (-1, 0, 0), "dirichlet": "back|front"}
    estimate = shapes.solved(shapes.cube(3), None, **options)[1]
    assert estimate.guaranteed == (slope < 10)
    assert estimate.energy[0] <= np.log1p(slope) / (2 * slope) <= estimate.energy[1]


@pytest.mark.parametrize("place", [0.053, 0.328, 0.378, 0.628, 0.678])
def test_a_small_jump_of_mu_inside_elements_is_charged(place):
    """H is the applied field."""
    options = {"mu": ngsolve.IfPos(x - place, 1.01, 1), "applied_field": (0, 1, 0)}
    estimate = shapes.solved(shapes.cube(3), None, dirichlet=".*", **options)[1]
    assert estimate.guaranteed and estimate.lower_bound == 0
    assert estimate.energy[0] <= (1.01 - 0.01 * place) / 2 <= estimate.energy[1] < 0.55


@pytest.mark.parametrize("name", ["mu", "remanence"])
def test_a_small_inclusion_is_noticed(name):
    inside = ngsolve.IfPos(0.03 - ngsolve.Norm(CF((x, y, z)) - CF((5.5 / 12,) * 3)), 1, 0)
    data = {"mu": 1 + 999 * inside, "remanence": inside * CF((0, 0, 1))}
    estimate = shapes.solved(shapes.cube(3), (0, 0, 1), **{name: data[name]})[1]
    assert_refused(estimate, "jumps, or varies too fast")


@pytest.mark.parametrize("name", ["J", "mu", "remanence"])
def test_data_that_change_before_the_bound_is_asked_for(name):
    factor, up = ngsolve.Parameter(1), CF((0, 0, 1))
    data = {"J": factor * up, "mu": (factor + x).Compile(), "remanence": factor * up}
    data["J"] = ngsolve.BoundaryFromVolumeCF(data["J"])  # hides the Parameter from the tree
    estimate = shapes.solved(shapes.cube(2), **{"J": up, name: data[name]})[1]
    factor.Set(2)
    with pytest.raises(CurlEstError, match="remanence has changed"):
        _ = estimate.energy
    factor.Set(1)
    assert estimate.guaranteed


def test_a_current_from_a_finer_mesh_is_not_taken_for_a_polynomial():
    fine = shapes.cube(3)
    H = ngsolve.GridFunction(ngsolve.HCurl(fine, order=0, dirichlet=".*"))
    H.vec[list(H.space.FreeDofs()).index(True)] = 1
    J = ngsolve.GridFunction(ngsolve.HDiv(fine, order=0))
    J.Set(ngsolve.curl(H))
    zero = ngsolve.GridFunction(ngsolve.HCurl(shapes.cube(1), order=0, dirichlet=".*"))
    assert_refused(Estimator(zero, J=J).Estimate(), "quadrature")


def between(value, middle, width):
    return IfPos(value - middle + width, IfPos(middle + width - value, 1, 0), 0)


HIDDEN = {
    "layer": IfPos(1e-10 - (x + 0.3 * y - 0.4567) ** 2, 1, 0),
    "ball": IfPos(1e-4 - ngsolve.Norm(CF((x - 0.4567, y - 0.321, z - 0.789))), 1, 0),
    "slab": between(x, 0.4567, 1e-5),
    "box": between(x, 0.4567, 1e-4) * between(y, 0.321, 1e-4) * between(z, 0.789, 1e-4),
}


@pytest.mark.parametrize("name", ["J", "mu", "remanence"])
@pytest.mark.parametrize("kind", HIDDEN)
def test_a_jump_that_no_sample_meets_is_found_from_its_condition(kind, name):
    factor = (1 + 1e4 * HIDDEN[kind]).Compile()
    data = {"J": UP} | {name: factor if name == "mu" else factor * UP}
    assert_refused(shapes.solved(shapes.cube(2), **data)[1], "jumps")


def test_a_box_of_conditions_that_the_mesh_follows():
    inside = between(x, 0, 0.4) * between(y, 0, 0.4) * between(z, 0, 0.4)
    mesh = examples.iron_cube(0.7)
    estimate = shapes.solved(mesh, UP, mu=1 + 99 * inside)[1]
    by_name = shapes.solved(mesh, UP, mu={"iron": 100, "air": 1})[1]
    assert estimate.energy == pytest.approx(by_name.energy)
    assert "only sampled   mu:" in str(estimate) and "sampled" not in str(by_name)


@pytest.mark.parametrize("solver", ["direct", "iterative"])
@pytest.mark.parametrize(("J", "dirichlet"), [(CF((x - y, x, 0)), ""), (UP, "top")])
def test_an_impossible_current_is_named(J, dirichlet, solver):
    problem = Magnetostatics(examples.cube(0.5), J, p=1, dirichlet=dirichlet, solver=solver)
    with pytest.warns(CurlEstWarning, match="No field has this current"):
        assert Adapt(problem, tol=0.5, verbose=False).stop_reason.startswith("impossible")


@pytest.mark.filterwarnings("error::ngs_curlest.CurlEstWarning")
@pytest.mark.parametrize("p", [0, 2])
def test_a_formula_in_a_faceted_tube_goes_on_with_eta(p):
    tube = occ.Cylinder((0, 0, -0.4), occ.Z, 0.4, 0.8) - occ.Cylinder((0, 0, -1), occ.Z, 0.2, 2)
    shape = occ.Glue([occ.Box((-1, -1, -1), (1, 1, 1)) - tube, tube.mat("coil")])
    mesh = ngsolve.Mesh(occ.OCCGeometry(shape).GenerateMesh(curvaturesafety=1, grading=0.9))
    J = {"coil": CF((y, -x, 0)) / ngsolve.sqrt(x * x + y * y)}
    with pytest.warns(CurlEstWarning, match="curved part is meshed with straight"):
        problem = Magnetostatics(mesh, J, p=p)
    history = Adapt(problem, tol=0.5, verbose=False)
    assert history.stop_reason.startswith("tolerance reached: eta")
