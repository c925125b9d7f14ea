"""Saturating iron: the solver, and the bounds against exact fields."""

import iron
import ngsolve
import numpy as np
import pytest
import shapes
from netgen import occ
from ngsolve import CF, curl, dx, x, y, z
from ngsolve.solvers import NewtonMinimization
from scipy.optimize import brentq

from ngs_curlest import (
    MU0,
    BHCurve,
    Coil,
    CurlEstError,
    CurlEstWarning,
    Estimator,
    Inductance,
    Magnetostatics,
    PotentialEstimator,
)
from ngs_curlest.demos import examples, team20
from ngs_curlest.numerics.reference import closed_rule
from ngs_curlest.numerics.reference import polynomials as poly
from ngs_curlest.solve.newton import Newton

pytestmark = pytest.mark.filterwarnings("error::ngs_curlest.CurlEstWarning")
STEEL = BHCurve([100, 300, 1e3, 1e4, 1e5, 1e6, 1e8], [0.5, 1.2, 1.5, 1.9, 2.2, 3.34, 127.8])
MU = {"iron": STEEL, "air": MU0}
SWIRL = CF((-y, x, 1))


def corner(n=1):
    """Iron at the origin of a cube of eight voxels, between the planes x0, y0 and z0."""
    points, tets, owners = shapes.voxel_arrays(np.ones((2, 2, 2)), [np.linspace(0, 1, n + 1)] * 3)
    materials = np.where(owners.any(axis=1), "air", "iron")

    def name(face):
        return side if (side := shapes.side_name(points[face]))[1] == "0" else "far"

    return shapes.from_arrays(points, tets, materials, name)


def encloses(interval, value):
    return interval[0] <= value <= interval[1]


def sphere_ratio(applied, p, maxh):
    """Checks the enclosures for an eighth of a ball in free space, and returns bound/error."""
    air = occ.Box((0, 0, 0), (2, 2, 2))
    ball = occ.Sphere((0, 0, 0), 1) * air
    shape = occ.Glue([ball.mat("iron"), (air - ball).mat("air")])
    for face in shape.faces:
        centre = np.array(list(face.center))
        name = "far" if np.linalg.norm(centre) > 1.6 else "inner"
        face.name = f"{'xyz'[centre.argmin()]}0" if centre.min() < 1e-9 else name
    mesh = examples.meshed(shape, maxh).Curve(4)
    problem = Magnetostatics(
        mesh, None, MU, p, "z0", applied_field=(0, 0, applied), open_boundary="far"
    )
    estimate = shapes.estimated(problem)
    h = brentq(lambda h: STEEL(h) + MU0 * (2 * h - 3 * applied), 0, applied)
    volume = ngsolve.Integrate(CF(1), mesh.Materials("iron"), order=12)  # π/6, to 10⁻⁵
    in_air = volume * MU0 * (h - applied) ** 2
    coenergy = in_air + volume * (STEEL.Coenergy(h) - MU0 * applied * (h - applied / 2))
    # H_h has no curl, and no jump on a flat open boundary. So D is its excess of coenergy.
    mean = ngsolve.Integrate(problem.H[2] - applied / 2, mesh.Materials("iron"), order=12)
    error = np.sqrt(estimate.norm**2 - 2 * MU0 * applied * mean - 2 * coenergy)
    assert 0.5 * error < estimate.lower_bound < error < estimate.bound
    assert encloses(estimate.coenergy, coenergy)
    assert encloses(estimate.energy, in_air + volume * STEEL.Energy(STEEL(h)))
    return estimate.bound / error


@pytest.mark.parametrize("applied", [1e4, 4e5, 2e6])
def test_the_sphere_from_the_linear_range_to_deep_saturation(applied):
    sphere_ratio(applied, 0, 1)
    assert all(sphere_ratio(applied, p, 1) < 1.5 for p in (1, 2))


def ring_ratio(strength, p, maxh):
    """The same for a sector of a wire, r < 1, in a ring, 2 < r < 3. H = `strength`/r outside it.

    H crosses the sector's two sides at right angles, and no flux leaves through the rest.
    """
    wedge = occ.WorkPlane().LineTo(4, 0).LineTo(4, 2).Close().Face().Extrude(0.5)
    wire, bore, ring = (occ.Cylinder((0, 0, 0), occ.Z, r, 0.5) * wedge for r in (1, 2, 3))
    shape = occ.Glue([wire.mat("wire"), (bore - wire).mat("air"), (ring - bore).mat("iron")])
    for face in shape.faces:
        c = face.center
        face.name = "side" if min(abs(c.y), abs(c.x - 2 * c.y)) < 1e-9 else "other"
        face.name = "bottom" if c.z < 1e-9 else "top" if c.z > 0.5 - 1e-9 else face.name
    mesh = examples.meshed(shape, maxh).Curve(4)
    J = Coil(mesh, "wire", strength * np.arctan(0.5), terminals=("bottom", "top"))
    mu = {"iron": STEEL, "wire|air": MU0}
    problem, estimate = shapes.solved(mesh, J, mu=mu, p=p, dirichlet="side")
    exact = strength * CF((-y, x, 0)) / mesh.MaterialCF({"wire": 1}, default=x * x + y * y)
    laws = {"iron": STEEL, "wire|air": iron.line(MU0)}
    error = iron.field_error(mesh, laws, problem.H, exact, order=12)
    r, sector = 2 + (np.arange(10**5) + 0.5) / 10**5, np.arctan(0.5) / 2
    in_air = MU0 * strength**2 / 2 * (1 / 4 + np.log(2))
    assert estimate.guaranteed, estimate.reasons
    assert estimate.lower_bound < error < estimate.bound
    for interval, density in (
        (estimate.coenergy, STEEL.Coenergy(strength / r)),
        (estimate.energy, STEEL.Energy(STEEL(strength / r))),
    ):
        assert encloses(interval, sector * (in_air + np.mean(r * density)))
    return estimate.bound / error


@pytest.mark.parametrize("strength", [50, 1e3, 1e6])
def test_the_ring_round_a_straight_current(strength):
    ring_ratio(strength, 0, 1)
    assert ring_ratio(strength, 1, 0.6) < 1.5


def test_a_straight_line_gives_the_linear_results():
    mesh, line = corner(2), BHCurve([1e6], [500e6 * MU0])
    (one, linear), (other, curved) = (
        shapes.solved(mesh, SWIRL, mu={"iron": mu, "air": MU0}, p=1) for mu in (500 * MU0, line)
    )
    assert shapes.norm(one.H - other.H, mesh) < 1e-8 * shapes.norm(one.H, mesh)
    for name in ("eta", "indicators", "bound", "norm", "coenergy"):
        assert getattr(curved, name) == pytest.approx(getattr(linear, name), rel=1e-6)
    assert curved.lower_bound == pytest.approx(linear.lower_bound, rel=1e-3)
    assert curved.energy[0] <= linear.energy[0] < linear.energy[1] <= curved.energy[1]


def test_an_unfinished_iteration():
    """The flux crosses a layer of iron and one of air, so the exact field is uniform in each."""
    points, tets, owners = shapes.voxel_arrays(np.ones((2, 1, 1)))
    materials = np.array(["iron", "air"])[owners[:, 0]]
    mesh = shapes.from_arrays(points, tets, materials, lambda f: shapes.side_name(points[f]))
    applied = float(STEEL(2e4)) / MU0
    data = {"applied_field": (applied, 0, 0), "outer_medium": "air"}
    problem, estimate = shapes.solved(mesh, None, mu=MU, dirichlet="x0|x2", tol=0.9, **data)
    error = iron.field_error(mesh, {"iron": STEEL}, problem.H, CF((2e4, 0, 0)))
    assert 1e-3 * estimate.norm < error and estimate.solver_share > 0.3
    assert estimate.lower_bound < error < estimate.bound < 1.001 * error
    assert encloses(estimate.coenergy, STEEL.Coenergy(2e4) + MU0 * applied**2 / 2)


KNEE = BHCurve([400, 2000], [1.2, 2.0], interpolation="linear")
SHEET = CF((0, 1000 * x, 0))
"""The field of J = (0, 0, 1000) in the unit cube, for any curve, with these walls."""
SHEET_WALLS, SHEET_DEPTHS = "back|left|right", 1000 * (np.arange(10**5) + 0.5) / 10**5


def check_sheet(estimate, error):
    assert 0 < estimate.lower_bound < error < estimate.bound < 0.5 * estimate.norm
    assert encloses(estimate.coenergy, KNEE.Coenergy(SHEET_DEPTHS).mean())
    assert encloses(estimate.energy, KNEE.Energy(KNEE(SHEET_DEPTHS)).mean())


def test_a_field_from_another_solver():
    mesh = shapes.cube(4)
    H = ngsolve.GridFunction(ngsolve.HCurl(mesh, order=0, dirichlet=SHEET_WALLS))
    (u, v), h = H.space.TnT(), ngsolve.Norm(H)
    mu = ngsolve.IfPos(h - 400, (1.2 + 5e-4 * (h - 400)) / h, 3e-3)
    matrix = ngsolve.BilinearForm((curl(u) * curl(v) + 1e-3 * mu * u * v) * dx)
    load = ngsolve.LinearForm(1000 * curl(v)[2] * dx).Assemble()
    for _ in range(10):  # each time with the permeability of the last field
        H.vec.data = matrix.Assemble().mat.Inverse(H.space.FreeDofs(), "sparsecholesky") * load.vec
    estimate = Estimator(H, KNEE, (0, 0, 1000)).Estimate()
    check_sheet(estimate, iron.field_error(mesh, {".*": KNEE}, H, SHEET))


def test_a_potential_from_another_solver():
    mesh = shapes.cube(3)
    A = ngsolve.GridFunction(ngsolve.HCurl(mesh, order=1, dirichlet="front|bottom|top"))
    u = A.space.TrialFunction()
    square = curl(u) * curl(u)
    b = ngsolve.sqrt(square + 1e-30)
    density = ngsolve.IfPos(b - 1.2, 400 * b - 240 + (b - 1.2) ** 2 / 1e-3, square / 6e-3)
    energy = ngsolve.BilinearForm(A.space, symmetric=True)
    energy += ngsolve.Variation((density + 1e-3 * u * u - 1000 * u[2]) * dx)
    NewtonMinimization(
        energy, A, maxit=15, inverse="sparsecholesky", linesearch=True, printing=False
    )
    estimate = PotentialEstimator(A, (0, 0, 1000), KNEE).Estimate()
    check_sheet(estimate, iron.flux_error(mesh, {".*": KNEE}, curl(A), SHEET))


def test_a_low_degree_for_the_field_beside_a_potential_of_high_degree():
    mesh = shapes.cube(1)
    space = ngsolve.HCurl(mesh, order=6, dirichlet=".*", autoupdate=False)
    A = ngsolve.GridFunction(space, autoupdate=False)
    A.vec.FV().NumPy()[:] = np.random.default_rng(0).normal(size=space.ndof) * list(
        space.FreeDofs()
    )
    estimate = PotentialEstimator(A, (0, 0, 0), iron.line(1.0), p=0).Estimate()
    assert estimate.eta == pytest.approx(shapes.norm(curl(A), mesh), rel=1e-9)


@pytest.mark.parametrize("knee", [0.97, 0.99])
def test_a_knee_that_the_field_passes_in_a_corner_alone(knee):
    """No Gauss point lies there. As B is then not free of divergence, H_h is not exact."""
    mesh, curve = shapes.cube(1), BHCurve([3 * knee], [3e-3 * knee], interpolation="linear")
    field = (x + y + z) * CF((1, 1, -2)) / 6**0.5
    H = ngsolve.GridFunction(ngsolve.HCurl(mesh, order=2, type1=True, dirichlet=".*"))
    H.Set(field)
    estimate = Estimator(H, curve, shapes.curl_of(field), trace="data").Estimate()
    # The coenergy of H_h lacks ∫ (μ − μ₀)(s − 3·knee)²/2 over s > 3·knee, and that of H is less.
    lack = (1e-3 - MU0) * (3 - 3 * knee) ** 5 / 120
    assert estimate.coenergy[0] < 1e-3 * 2.5 / 2 - lack
    assert estimate.bound**2 > 2 * lack


@pytest.mark.parametrize("count", [4, 9, 20])
def test_the_closed_rule_is_exact_and_has_the_vertices(count):
    points, weights = closed_rule.rule(count, True)
    integrals = weights @ closed_rule.basis(min(2 * count - 3, 12), count, True)
    assert integrals * poly.CONSTANT == pytest.approx(np.eye(len(integrals))[0], abs=1e-12)
    assert weights.min() > 0 and points.max(axis=0) == pytest.approx(1)


def device():
    solid = np.ones((4, 4, 3), bool)
    points, tets, owners = shapes.voxel_arrays(solid)
    names = np.full(solid.shape, "air", "U6")
    names[:3, :3, 1], names[1, 1, :] = "coil", ("magnet", "iron", "iron")
    mesh = shapes.from_arrays(points, tets, names[tuple(owners.T)])
    return mesh, Coil(mesh, "coil", 1e6, axis=(0, 0, 1)), {"iron": STEEL, "air|coil|magnet": MU0}


def test_a_curve_beside_a_magnet_and_a_coil():
    """Nothing exact is known, but all degrees must enclose the same values."""
    mesh, coil, mu = device()
    data = {"mu": mu, "remanence": {"magnet": (0, 0, 1.2)}}
    rough, fine = (shapes.solved(mesh, coil, p=p, **data)[1] for p in (0, 2))
    assert fine.guaranteed and fine.bound < 0.4 * rough.bound
    assert rough.coenergy[0] < fine.coenergy[0] < fine.coenergy[1] < rough.coenergy[1]
    assert rough.energy[0] < fine.energy[0] < fine.energy[1] < rough.energy[1]


@pytest.mark.parametrize("p", [0, 2])
def test_direct_and_iterative_agree(p):
    mesh = corner(2)
    one, other = (
        Magnetostatics(mesh, 3e3 * SWIRL, MU, p, solver=solver).Solve()
        for solver in ("direct", "iterative")
    )
    assert shapes.norm(one - other, mesh) < 1e-5 * shapes.norm(one, mesh)


def test_a_failure_leaves_the_field_as_it_was():
    drive = ngsolve.Parameter(1e-3)
    problem = Magnetostatics(corner(), drive * SWIRL, MU, 1, max_iterations=2)
    before = problem.Solve().vec.FV().NumPy().copy()
    drive.Set(3e3)
    with pytest.raises(CurlEstError, match="Newton's method did not converge"):
        problem.Solve()
    assert before.any() and (problem.H.vec.FV().NumPy() == before).all()


def test_going_beyond_the_table_is_reported():
    shapes.solved(shapes.cube(2), (0, 0, 1500), mu=KNEE, p=1, dirichlet=SHEET_WALLS)
    with pytest.warns(CurlEstWarning, match="beyond the last point"):
        estimate = shapes.solved(shapes.cube(2), (0, 0, 4000), mu=KNEE, p=1, dirichlet=SHEET_WALLS)[
            1
        ]
    assert "50" in next(line for line in str(estimate).splitlines() if "table" in line)


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"remanence": {"iron": (0, 0, 1)}}, "both a BHCurve and a remanence"),
        ({"mu": STEEL, "applied_field": (0, 0, 1)}, "linear medium"),
        ({"mu": STEEL, "open_boundary": "far"}, "Iron.* reaches open_boundary"),
        ({"applied_field": (0, 0, 1), "open_boundary": "far"}, r"symmetry.*\(0, 0, -?1\)"),
        ({"applied_field": (0, 0, 1), "open_boundary": "far", "dirichlet": "x0|z0"}, "symmetry"),
    ],
)
def test_refusals(options, words):
    with pytest.raises(CurlEstError, match=words):
        Magnetostatics(corner(), None, **{"mu": MU} | options).Solve()


def test_an_inductance_names_its_alternative():
    mesh, coil, mu = device()
    with pytest.raises(CurlEstError, match="FluxLinkage"):
        Inductance(mesh, coil, mu)


def test_the_zero_field_in_an_applied_one():
    H = ngsolve.GridFunction(ngsolve.HCurl(corner(), order=1, dirichlet="z0"))
    data = {"applied_field": (0, 0, 1e4), "open_boundary": "far"}
    assert Estimator(H, MU, (0, 0, 0), **data).Estimate().guaranteed


@pytest.mark.filterwarnings("ignore:The field goes beyond")
def test_newtons_steps_on_team_20():
    mesh = team20.make_mesh()
    for ampere_turns in (1000, 5000):
        problem = team20.make_problem(mesh, ampere_turns, 1)
        problem.Solve()
        assert problem.report.newton_steps <= 20
    problem.Estimator().Estimate().Mark()
    problem.Refine()
    problem.Solve()
    assert problem.report.newton_steps <= 6


@pytest.mark.filterwarnings("ignore:The field goes beyond")
def test_a_staircase_is_solved_by_damped_steps(monkeypatch):
    lengths, search = [], Newton._length
    monkeypatch.setattr(Newton, "_length", lambda *a: lengths.append(search(*a)) or lengths[-1])
    stairs = BHCurve([1e3, 1001, 2e3, 2001], [0.002, 1, 1.002, 2], interpolation="linear")
    estimate = shapes.solved(corner(2), 2e3 * SWIRL, mu={"iron": stairs, "air": MU0}, p=1)[1]
    assert min(lengths) < 0.9
    assert estimate.guaranteed and estimate.solver_share < 1e-3
