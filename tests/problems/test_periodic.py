"""Periodic and antiperiodic boundaries, against exact fields and the whole meshes."""

import pickle

import ngsolve
import numpy as np
import periodic_meshes as meshes
import pytest
import shapes
import sweep_periodic
from netgen.meshing import IdentificationType
from ngsolve import CF, cos, sin, x, y, z
from periodic_meshes import Cell, Sector, turn

import ngs_curlest as est
from ngs_curlest import CurlEstError, CurlEstWarning
from ngs_curlest.fields.carrying import from_ascending
from ngs_curlest.fields.pointwise import FIELD
from ngs_curlest.fields.sampling import Sampler

UP = (0, 0, 1)
ALL_ROUND = "far|top|bottom"
STEEL = est.BHCurve([1e2, 1e3, 1e5], [0.1, 0.3, 0.5])
MU = {"air.*": 1.0, "magnet.*": 1.1, "iron.*": 200.0}

pytestmark = pytest.mark.filterwarnings("ignore:A curved part is meshed with straight")


def cell(axes=(0,), counts=(2, 2, 2), seed=0):
    return Cell(np.random.default_rng(seed), counts, axes)


def sector(order=4, counts=(2, 1, 2), seed=0, **options):
    return Sector(np.random.default_rng(seed), counts, order, **options)


def with_images(shape, sign, p=1, mu=MU, **boundary):
    """The estimates on a sector and on the whole. Iron and a magnet meet across the cut."""
    names = np.full(shape.cells.max(axis=0) + 1, "air", object)
    names[1, 0, 1], names[0, -1, 1] = "magnet", "iron"
    if names.shape[1] == 1:
        names[1, 0, 1], names[0, 0, 1] = "iron", "magnet"
    vector = np.array([0.3, -0.5, 0.8])
    images = {
        f"magnet{k}": tuple(sign**k * turn(2 * np.pi * k / shape.order) @ vector)
        for k in range(shape.order)
    }
    data = {"mu": mu, "p": p, **boundary}
    own = {"magnet": tuple(vector)}
    part = shapes.solved(shape.Mesh(names), None, remanence=own, periodic=sign, **data)[1]
    return part, shapes.solved(shape.Whole(names), None, remanence=images, **data)[1]


@pytest.mark.filterwarnings("ignore:The remanence in 'magnet' is not")
@pytest.mark.parametrize(
    ("order", "sign", "columns", "options", "boundary"),
    [
        (6, 1, 1, {}, {}),
        (6, -1, 1, {"twist": 0.3}, {}),
        (2, -1, 3, {}, {"dirichlet": ALL_ROUND}),
        (3, 1, 2, {"bore": 0.3}, {"solver": "iterative"}),
        (4, -1, 2, {"bore": 0.3}, {"solver": "iterative"}),
        (4, 1, 2, {}, {"dirichlet": "top|bottom", "applied_field": UP}),
        (6, -1, 1, {"twist": 0.3}, {"open_boundary": "far|top", "dirichlet": "bottom"}),
        (2, -1, 3, {}, {"open_boundary": "far|top"}),
        (4, 1, 1, {}, {"open_boundary": "far|top"}),
    ],
)
def test_a_sector_has_its_share_of_the_whole(order, sign, columns, options, boundary):
    part, whole = with_images(sector(order, (3, columns, 3), **options), sign, **boundary)
    assert part.guaranteed and whole.guaranteed
    assert order * part.bound**2 == pytest.approx(whole.bound**2, rel=1e-7)
    assert order * np.array(part.energy) == pytest.approx(whole.energy, rel=1e-7)
    assert order * part.lower_bound**2 == pytest.approx(whole.lower_bound**2, rel=1e-2)


@pytest.mark.filterwarnings("ignore:The field goes beyond")
def test_saturating_iron_is_polished_across_the_cut():
    mu = {"air.*|magnet.*": est.MU0, "iron.*": STEEL}
    part, whole = with_images(sector(4, (3, 2, 3)), -1, mu=mu)
    assert part.guaranteed
    assert 2 * part.bound == pytest.approx(whole.bound, rel=0.02)


@pytest.mark.parametrize("sign", [1, -1])
def test_goals_and_maps_see_the_images(sign):
    shape = sector(4, (4, 2, 4), twist=0.3)
    part, whole = with_images(shape, sign, p=2, open_boundary="far|top")
    along = (0.3, -0.4, 0.5)
    on_cut = turn(np.pi) @ shape.Points(np.array([0.3, 0, 0.7]))
    for goal in (
        est.PointB(on_cut, along),
        est.PointB((0, 0, 0.7), along),
        est.PointB((-2, 1, -1), along),
        est.GradientB((1, -2, 1), along, UP),
    ):
        found, known = part.Enclose(goal), whole.Enclose(goal)
        assert found.guaranteed
        assert found.value == pytest.approx(known.value, abs=0.02 * (known.high - known.low))
    points = np.random.default_rng(0).uniform(-1.2, 1.2, (200, 3))
    assert part.SampleB(points) == pytest.approx(whole.SampleB(points), abs=2e-3)


@pytest.mark.parametrize(
    ("kind", "seed"),
    [(sweep_periodic.exact, 2), (sweep_periodic.harmonic, 2), (sweep_periodic.magnets, 0)],
)
def test_some_cases_of_the_sweep(kind, seed):
    for check in sweep_periodic.run(kind, seed):
        assert check.holds and not check.reasons, check


def test_an_exact_field_leaves_nothing_to_hide_behind():
    """Alternating slabs that are magnetised along x have B = 0, whatever the gaps between them."""
    shape = cell((0, 1, 2), (3, 1, 1))
    names = np.array(["air", "magnet", "air"], object).reshape(3, 1, 1)
    mesh = shape.Mesh(names)
    data = {"remanence": {"magnet": (1, 0, 0)}, "p": 1}
    estimate = shapes.solved(mesh, None, periodic=[-1, 1, 1], **data)[1]
    assert estimate.bound < 1e-12
    assert estimate.energy == pytest.approx([np.diff(shape.cuts[0])[1] / 2] * 2)
    inside = shape.cuts[0][1:3].mean()
    H = estimate.SampleH([(inside, 0.5, 0.5), (inside + 3, -7.5, 0.2), (inside - 2, 0, 9)])
    assert H[:, 0] == pytest.approx([-1, 1, -1])
    found = estimate.Enclose(est.PointB((5.0, 0.1, -3), (1, 0, 0)))
    assert -1e-9 < found.low <= 0 <= found.high < 1e-9


@pytest.mark.parametrize(
    ("axes", "signs", "dirichlet", "count"),
    [
        ((0,), 1, "", 1),
        ((0, 1), 1, "", 2),
        ((0, 1, 2), 1, "", 3),
        ((0, 1), 1, "z0", 0),
        ((0, 1), 1, "z0|z1", 1),
        ((0, 1), [-1, 1], "z0|z1", 0),
        ((0, 1), [1, 0], "", 1),
    ],
)
def test_generators_of_the_glued_domain(axes, signs, dirichlet, count):
    for counts in ((1, 1, 1), (3, 2, 2)):
        assert len(est.Generators(cell(axes, counts).Mesh(), dirichlet, periodic=signs)) == count


def test_an_endless_solenoid_has_no_net_flux():
    shape = cell((0, 1), (1, 1, 3))
    mesh = shape.Mesh(np.array(["air", "coil", "air"], object).reshape(1, 1, 3))
    estimate = shapes.solved(mesh, {"coil": (0, 1, 0)}, p=1, periodic=1)[1]
    assert estimate.bound < 1e-12
    found = estimate.Enclose(est.MeanB(".*", (1, 0, 0)))
    assert (found.low, found.high) == pytest.approx((0, 0), abs=1e-12)
    assert est.CheckPeriods(estimate.B, periodic=1).ok
    uniform = ngsolve.GridFunction(ngsolve.HDiv(mesh, order=0))
    uniform.Set(CF((1, 0, 0)))
    assert not est.CheckPeriods(uniform, periodic=1).ok


def test_no_net_current_flows_through_a_doubly_periodic_cell():
    with pytest.warns(CurlEstWarning, match="No net current"):
        estimate = shapes.solved(cell((0, 1)).Mesh(), UP, periodic=1)[1]
    assert not estimate.guaranteed


@pytest.mark.parametrize("phase", [None, [-1, 1]])
def test_a_field_in_ngsolves_periodic_space(phase):
    mesh = cell((0, 1), (3, 3, 2)).Mesh()
    wave = np.pi if phase else 2 * np.pi
    H = CF((0, z * (1 - z) * cos(wave * x + 1), 0))
    J = shapes.curl_of(H)
    space = ngsolve.Periodic(ngsolve.HCurl(mesh, order=3, type1=True, dirichlet="z0|z1"), phase)
    field = shapes.regularised_solution(space, J)
    estimate = est.Estimator(field, J=J).Estimate()
    assert estimate.lower_bound < shapes.norm(H - field, mesh) < estimate.bound < 0.1
    own = shapes.solved(mesh, J, p=2, dirichlet="z0|z1", periodic=phase or 1)[0]
    assert shapes.norm(own.H - field, mesh) < 1e-7

    with pytest.warns(CurlEstWarning, match="The current in 'air' is not"):
        wrong = est.Estimator(field, J=J, periodic=[1 if phase else -1, 1]).Estimate()
    assert "jumps across the cut" in wrong.reasons[0]


def test_ngsolves_field_along_the_axis_counts_as_an_error():
    mesh = sector(4, (2, 2, 2)).Mesh()
    space = ngsolve.Periodic(ngsolve.HCurl(mesh, order=2, type1=True), [-1])
    H = CF((0, 0, x * y))
    data = {"J": shapes.curl_of(H), "remanence": -H}
    field = shapes.regularised_solution(space, data["J"])
    assert np.abs(field(mesh(1e-9, 1e-9, 0.4))[2]) > 1e-5
    estimate = est.Estimator(field, **data).Estimate()
    assert estimate.lower_bound <= shapes.norm(H - field, mesh) <= estimate.bound < np.inf


def test_a_potential_must_vanish_along_the_axis():
    mesh = sector(4, (2, 2, 2)).Mesh()
    space = ngsolve.Periodic(ngsolve.HCurl(mesh, order=2, type1=True), [-1])
    A = ngsolve.GridFunction(space)
    values = np.random.default_rng(0).normal(size=space.ndof)
    A.vec.FV().NumPy()[:] = values
    assert "zero along the axis" in est.PotentialEstimator(A, (0, 0, 0)).Estimate().reasons[0]
    for edge in mesh.edges:
        if not any(np.hypot(*mesh[vertex].point[:2]) for vertex in edge.vertices):
            values[list(space.GetDofNrs(edge))] = 0
    A.vec.FV().NumPy()[:] = values
    estimate = est.PotentialEstimator(A, (0, 0, 0)).Estimate()
    assert estimate.bound == pytest.approx(shapes.norm(ngsolve.curl(A), mesh))


@pytest.mark.parametrize("axes", [(0,), (0, 1), (0, 1, 2)])
def test_a_cell_stays_periodic_under_bisection(axes):
    problem, estimate = shapes.solved(
        cell(axes).Mesh(), None, remanence=CF((sin(2 * np.pi * x), 0, 0)), periodic=1
    )
    first = estimate.bound
    for _ in range(3):
        estimate.Mark()
        problem.Refine()
        problem.Solve()
        estimate = problem.Estimator().Estimate()
    assert estimate.bound < 0.7 * first


def test_the_pairs_of_a_half_turn_all_start_from_one_side():
    tets = Sampler(sector(2, (3, 3, 2)).Mesh(), (1,)).tets
    cells = tets.cells
    middles = tets.points[cells.FaceCorners(cells.faces.ravel()[cells.cut.slots])].mean(axis=1)
    assert len(set(np.sign(middles[:, 0]))) == 1


def test_a_coil_may_run_through_one_cut_in_a_field_along_it():
    """A wire along x, in a cell that repeats along y too."""
    shape = cell((0, 1), (1, 4, 3))
    names = np.full((1, 4, 3), "air", object)
    names[0, 1, 1] = "coil"
    mesh = shape.Mesh(names)
    coil = est.Coil(mesh, "coil", 0, axis=(1, 0, 0), periodic=1)
    estimate = shapes.solved(mesh, None, applied_field=(1, 0, 0), periodic=1)[1]
    assert estimate.Enclose(est.FluxLinkage(coil)).value == pytest.approx(0, abs=1e-9)


def test_a_current_of_the_wrong_sign_has_no_guarantee():
    mesh = cell().Mesh()
    assert shapes.solved(mesh, (1, 0, 0), periodic=1)[1].guaranteed
    with pytest.warns(CurlEstWarning) as caught:
        estimate = shapes.solved(mesh, (1, 0, 0), periodic=-1)[1]
    assert "It would be with periodic=1" in str(caught[0].message)
    assert "leaves through the periodic boundary" in estimate.reasons[0]


@pytest.mark.parametrize(
    ("data", "sign", "text"),
    [
        ({"remanence": CF((x, y, 0))}, -1, "remanence in 'air' .* with periodic=1"),
        ({"remanence": CF((x, -y, 0))}, 1, "remanence in 'air' .* with periodic=-1"),
        ({"remanence": (1, 0, 0)}, 1, "No sign fits"),
        ({"mu": CF((1, 0, 0, 0, 2, 0, 0, 0, 1), dims=(3, 3))}, 1, "anisotropic mu in 'air'"),
        ({"mu": est.Laminated(STEEL, 0.9, (1, 0, 0))}, 1, "sheets of 'air'"),
        ({}, None, "taken as walls"),
    ],
)
def test_data_that_do_not_repeat_get_a_warning(data, sign, text):
    with pytest.warns(CurlEstWarning, match=text):
        est.Magnetostatics(sector().Mesh(), None, periodic=sign, **data)


@pytest.mark.filterwarnings("error:The (mesh has|remanence|anisotropic)")
def test_data_that_repeat_get_none():
    mesh = sector().Mesh()
    mu = CF((2, 0, 0, 0, 2, 0, 0, 0, 1), dims=(3, 3))
    est.Magnetostatics(mesh, None, mu, remanence=CF((x, -y, 0)), periodic=-1)
    est.Magnetostatics(mesh, None, periodic=0)
    est.Magnetostatics(mesh, None, dirichlet=est.EXTERIOR)


def test_identifications_that_are_not_used_change_nothing():
    shape = cell((0, 1))
    identified = shape.Mesh()
    shape.maps = []
    J = CF((sin(y), z, x))
    one, other = (shapes.solved(m, J, p=2, periodic=0)[1] for m in (identified, shape.Mesh()))
    assert one.eta == pytest.approx(other.eta, rel=1e-6)
    squares = (ngsolve.Integrate(e.B * e.B, e.B.space.mesh, order=8) for e in (one, other))
    assert next(squares) == pytest.approx(next(squares), rel=1e-8)


def turned_by(degrees):
    shape = sector(360 / degrees, (2, 4, 1), bore=0.3)
    return shape.Mesh()


def mirrored():
    shape = cell()
    shape.maps = [(np.diag([-1.0, 1, 1]), np.eye(3)[0])]
    return shape.Mesh()


def displaced(distance):
    mesh = cell().Mesh()
    points = mesh.ngmesh.Coordinates()
    points[np.argmin(np.abs(points - (1, 0.5, 0.5)).sum(axis=1)), 1] += distance
    return mesh


def nearly_one_map():
    """Two columns, of which one is a little longer."""
    shape = cell(counts=(1, 3, 1))
    shape.corners, shape.cells = (
        rows[shape.cells[:, 1] != 1] for rows in (shape.corners, shape.cells)
    )
    shape.corners[shape.cells[:, 1] == 2] *= 1 + 3e-6, 1, 1
    shape.maps.append((np.eye(3), np.array([1 + 3e-6, 0, 0])))
    return shape.Mesh()


def identified_below(height, kind=IdentificationType.PERIODIC):
    shape = cell()
    shape.maps = []
    ngmesh = shape.Mesh().ngmesh
    points = ngmesh.Coordinates()
    for vertex in np.flatnonzero((points[:, 0] == 0) & (points[:, 1] < height)):
        image = np.abs(points - points[vertex] - (1, 0, 0)).sum(axis=1).argmin()
        ngmesh.AddPointIdentification(int(vertex) + 1, int(image) + 1, 1, kind)
    return ngsolve.Mesh(ngmesh)


@pytest.mark.parametrize(
    ("make_mesh", "arguments", "text"),
    [
        (shapes.cube, {}, "no periodic identification"),
        (
            lambda: identified_below(2, IdentificationType.CLOSESURFACES),
            {},
            "no periodic identification",
        ),
        (lambda: turned_by(50), {}, "turns by 50°"),
        (lambda: turned_by(240), {}, "spans more than the 120°"),
        (lambda: turned_by(120), {"periodic": -1}, "after a full turn"),
        (nearly_one_map, {}, "not quite, the same map"),
        (mirrored, {}, "not images under one|no outer face"),
        (lambda: displaced(1e-5), {}, "not images under one"),
        (lambda: identified_below(0.9), {}, "faces that do not match"),
        (lambda: cell().Mesh(), {"periodic": 2}, "periodic must be"),
        (lambda: cell().Mesh(), {"periodic": "x0"}, "periodic must be"),
        (lambda: cell().Mesh(), {"periodic": [1, 1]}, "has 2 signs"),
        (lambda: cell().Mesh(), {"dirichlet": ".*"}, "no wall"),
        (lambda: cell().Mesh(), {"open_boundary": "y.|z."}, "with a translation"),
        (lambda: cell().Mesh(), {"periodic": -1, "applied_field": UP}, "is not antiperiodic"),
        (lambda: sector().Mesh(), {"applied_field": (1, 0, 0)}, "is not periodic by 90°"),
    ],
)
def test_what_is_not_periodic_is_refused(make_mesh, arguments, text):
    with pytest.raises(CurlEstError, match=text):
        est.Magnetostatics(make_mesh(), None, **({"periodic": 1} | arguments))


def test_the_patchwise_engine_is_refused():
    problem = shapes.solved(cell().Mesh(), UP, periodic=1)[0]
    with pytest.raises(CurlEstError, match="patchwise"):
        problem.Estimator("patchwise").Estimate()


def test_sides_that_are_curved_differently_have_no_guarantee():
    ngmesh = cell(counts=(1, 1, 1)).Mesh().ngmesh
    ngmesh.SecondOrder()
    points = ngmesh.Coordinates()
    for side, guaranteed in ((0, False), (1, True)):
        points[np.abs(points - (side, 0.5, 0.5)).sum(axis=1).argmin(), 0] += 0.05
        estimate = shapes.solved(ngsolve.Mesh(ngmesh), None, remanence=UP, periodic=1)[1]
        assert estimate.guaranteed == guaranteed
        assert guaranteed or "not curved alike" in estimate.reasons[0]


def test_a_wall_that_meets_its_images_on_the_axis_has_no_guarantee():
    shape = sector(4, (2, 2, 2))
    first = 2 * np.pi / 4 * shape.cuts[1][1]

    def name_face(corners):
        name = shape.FaceName(corners)
        return "wedge" if name == "top" and np.arctan2(*corners.mean(0)[1::-1]) < first else name

    mesh = meshes.build(shape.corners, ["air"] * len(shape.cells), name_face, shape.maps)
    data = {"remanence": UP, "periodic": 1}
    assert shapes.solved(mesh, None, dirichlet="wedge|top", **data)[1].guaranteed
    assert "touches itself" in shapes.solved(mesh, None, dirichlet="wedge", **data)[1].reasons[0]


def test_a_body_on_the_cut_may_only_move_as_its_images_do():
    shape = sector(4, (3, 2, 3))
    names = np.full((3, 2, 3), "air", object)
    names[1, :, 1] = "ring"
    data = {"remanence": {"ring": UP}, "p": 1, "periodic": 1}
    estimate = shapes.solved(shape.Mesh(names), None, **data)[1]
    assert estimate.Enclose(est.Torque("ring", UP)).guaranteed
    for goal in (est.Force("ring", (1, 0, 0)), est.Torque("ring", UP, (0.1, 0, 0))):
        assert "periodic boundary" in estimate.Enclose(goal).reasons[0]


def test_conductors_in_an_applied_field():
    """The floor and the ceiling are no conductors, and a hole through the cut is one."""
    shape = cell((0, 1), (3, 3, 3))
    data = {"applied_field": (0, 1, 1), "periodic": 1}
    assert shapes.solved(shape.Mesh(), None, **data)[1].bound < 1e-12
    corners, cells = shape.corners, shape.cells
    for hole, is_on_cut in (((1, 1, 1), False), ((0, 1, 1), True)):
        kept = (cells != hole).any(axis=1) & ((cells != (2, 1, 1)).any(axis=1) | (not is_on_cut))
        shape.corners, shape.cells = corners[kept], cells[kept]
        estimate = shapes.solved(shape.Mesh(), None, **data)[1]
        assert is_on_cut or (estimate.guaranteed and estimate.eta > 1e-3)
        assert any("reaches a periodic" in reason for reason in estimate.reasons) == is_on_cut


def test_a_pickled_problem_stays_periodic():
    problem, estimate = shapes.solved(sector().Mesh(), CF((0, 0, x * y)), p=1, periodic=-1)
    copy = pickle.loads(pickle.dumps(problem)).Estimator().Estimate()
    assert copy.bound == pytest.approx(estimate.bound)
    assert est.Estimator(problem.H, J=CF((0, 0, x * y))).Estimate().bound == pytest.approx(
        estimate.bound
    )


def test_an_applied_field_in_a_mesh_without_walls():
    mesh = cell((0, 1, 2)).Mesh()
    with pytest.raises(CurlEstError, match="outer_medium"):
        shapes.solved(mesh, None, applied_field=UP, periodic=1)
    estimate = shapes.solved(mesh, None, mu=3, applied_field=UP, outer_medium="air", periodic=1)[1]
    assert estimate.energy == pytest.approx((1.5, 1.5))


def test_a_field_that_was_stored_for_ascending_corners():
    identified = Sampler(cell((0, 1)).Mesh())
    plain = Sampler(cell(()).Mesh())
    old, new = (one.Polynomial(CF((x * y, z, x)), "H", 2, FIELD) for one in (plain, identified))
    assert np.abs(old - new).max() > 1e-3
    assert from_ascending(identified.tets, old) == pytest.approx(new, abs=1e-12)


def test_the_ball_round_a_point_reaches_through_several_periods():
    shape = cell((1,), (4, 1, 4))
    mesh = shape.Mesh(place=lambda points: points * (4, 1, 4))
    H = ngsolve.GridFunction(ngsolve.HCurl(mesh, order=2, dirichlet="x.|z."))
    H.Set(CF((x * x - z * z, 0.5, -2 * x * z)), dual=True)
    estimate = est.Estimator(H, J=(0, 0, 0), trace="data", periodic=1).Estimate()
    found = estimate.Enclose(est.PointB((2.2, 7.1, 1.9), (1, 1, 0)))
    assert found.low < (2.2**2 - 1.9**2 + 0.5) / 2**0.5 < found.high < found.low + 1e-2
    with pytest.raises(CurlEstError, match="period that is meshed"):
        estimate.Enclose(est.GradientB((2.2, 7.1, 1.9), UP, UP))


def test_a_ring_of_current_through_the_cut():
    shape = sector(4, (4, 2, 3))
    names = np.full((4, 2, 3), "air", object)
    names[2, :, 1] = "coil"
    mesh, whole = shape.Mesh(names), shape.Whole(names)
    data = {"p": 2, "open_boundary": ALL_ROUND, "applied_field": UP}
    coil, ring = (
        est.Coil(mesh, "coil", 1, axis=UP, periodic=1),
        est.Coil(whole, "coil.*", 1, axis=UP),
    )
    found = shapes.solved(mesh, coil, periodic=1, **data)[1].Enclose(est.FluxLinkage(coil))
    known = shapes.solved(whole, ring, **data)[1].Enclose(est.FluxLinkage(ring))
    assert found.guaranteed
    assert 4 * found.value == pytest.approx(known.value, rel=1e-4)
    assert not shapes.solved(mesh, coil, periodic=-1)[1].guaranteed
