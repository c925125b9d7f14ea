"""Bodies that touch a winding, a metal that is nearly air, or each other."""

import pytest
import sweep_contact
from netgen.occ import Box
from shapes import estimated
from sweep_goals import holds, share

import ngs_curlest as est
from ngs_curlest import MU0, Adapt, Force

PULL = Force("lower", (0, 0, 1))
AT_TWO_MILLIMETRES = 14.6725335 / 4


@pytest.mark.parametrize("seed", range(3))
def test_a_magnet_on_a_winding_feels_the_reaction_to_the_lorentz_force(seed):
    for outcome in sweep_contact.run(seed):
        assert outcome.enclosure.guaranteed and holds(outcome)
        assert share(outcome) < 0.2


def test_the_value_at_a_winding_is_that_of_the_body_alone():
    force, _ = sweep_contact.run(1, p=4)
    assert force.enclosure.value == pytest.approx(force.exact, rel=0.03)


def cubes(between=None):
    """Magnets that are 2 mm apart, with a spacer of this relative μ; or else in contact."""
    gap = 2 if between else 0
    parts = {
        "lower": Box((-5, -5, 0), (5, 5, 10)),
        "upper": Box((-5, -5, 10 + gap), (5, 5, 20 + gap)),
    }
    mu = {"lower|upper|air": MU0}
    if between:
        parts["spacer"] = Box((-7, -7, 10), (7, 7, 12))
        mu["spacer"] = between * MU0
    mesh = est.MeshParts(parts, scale=1e-3, symmetry="xy")
    magnets = {"lower|upper": (0, 0, 1.0)}
    return est.Magnetostatics(mesh, None, mu, 2, remanence=magnets, open_boundary="far")


@pytest.mark.parametrize("mu_r", [1.000022, 0.999994])
def test_beside_aluminium_or_copper_the_value_is_right_and_the_remedy_named(mu_r):
    found = Adapt(cubes(mu_r), 0.01, goal=PULL, remesh=True, verbose=False).enclosure
    assert found.value == pytest.approx(AT_TWO_MILLIMETRES, rel=1e-3)
    assert not found.guaranteed and "MU0" in found.reasons[0]


def test_the_remedy_gives_an_interval():
    found = estimated(cubes(1.0)).Enclose(PULL)
    assert found.guaranteed and found.low < AT_TWO_MILLIMETRES < found.high


def test_in_contact_the_loop_ends_when_the_value_has_settled():
    history = Adapt(cubes(), 0.02, goal=PULL, remesh=True, verbose=False)
    assert history.stop_reason.startswith("tolerance") and "settled" in history.stop_reason
    assert not history.enclosure.guaranteed and len(history.steps) <= 5
    before, last = history.steps[-2:]
    assert last.goal_value == pytest.approx(before.goal_value, rel=0.02)
