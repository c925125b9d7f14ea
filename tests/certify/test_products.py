"""Many coils at once, against one coil or one pair at a time."""

import pickle

import numpy as np
import pytest
from devices import ball, frame, in_air, tube
from shapes import norm

from ngs_curlest import EXTERIOR, MU0, Coil, Inductance
from ngs_curlest.certify import products
from ngs_curlest.certify.energy import mutual_energies
from ngs_curlest.problems.currents import read_source
from ngs_curlest.problems.estimate import assessment_of


@pytest.fixture(scope="module")
def coils():
    """On a curved mesh, and with fields of very different sizes."""
    parts = {
        "ring": tube(0.3, 0.6, 0.3, 0.5),
        "frame": frame().Move((0, 0, -0.3)),
        "small": frame(0.1, 0.2, 0.05),
    }
    mesh = in_air(parts, ball(1.5), 1.0, curve=2)
    return mesh, [Coil(mesh, name, 1.0, turns=10**i) for i, name in enumerate(parts)]


def certificates_for(mesh, coils, **options):
    problem = Inductance(mesh, coils, MU0, p=0, **options)
    problem.Solve()
    return [assessment_of(part).certificate for part in problem.Estimator().Estimate().estimates]


@pytest.mark.parametrize("options", [{}, {"open_boundary": EXTERIOR}])
def test_all_products_are_those_of_each_pair_with_their_margins(coils, options, monkeypatch):
    monkeypatch.setattr(products, "CHUNK_NUMBERS", 10_000)
    first, second, third = certificates_for(*coils, **options)
    mixes = [first.repair.field, second.field, third.repair.field - third.dual, first.dual]
    low, high = products.all_products(first.rules, first.reconstruction.exterior, mixes)
    expected = np.array([[first.rules.Product(one, other) for one in mixes] for other in mixes])
    scales = np.sqrt(np.outer(high.diagonal(), high.diagonal()))
    assert (np.abs(low - expected[..., 0]) < 1e-12 * scales).all()
    assert (np.abs(high - expected[..., 1]) < 1e-12 * scales).all()
    assert (high - low > 1e-9 * scales).diagonal().all()


def test_a_failed_hypothesis_opens_only_the_entries_of_its_coil(coils):
    certificates = certificates_for(*coils)
    before = np.array(mutual_energies(certificates))
    vars(certificates[1])["_outcome"] = None, ["a reason"]
    after = np.array(mutual_energies(certificates))
    assert np.isinf(after[:, 1]).all() and np.isinf(after[:, :, 1]).all()
    assert after[:, ::2, ::2] == pytest.approx(before[:, ::2, ::2], rel=1e-10, abs=0)


def test_the_density_of_many_coils_is_the_sum_of_theirs(coils):
    mesh, (ring, square, small) = coils
    source = read_source(mesh, [ring, square, small])[0]
    expected = sum((current.J for current in source.currents[1:]), source.currents[0].J)
    size = norm(expected, mesh, order=4)
    assert norm(source.Density() - expected, mesh, order=4) < 1e-13 * size
    assert "_densities" not in vars(pickle.loads(pickle.dumps(source)))
