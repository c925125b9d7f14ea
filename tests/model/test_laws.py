"""Each nonlinear law at single points, against bisection and differences."""

import numpy as np
import pytest
from iron import length, random_curve
from sweep_laws import Hard, Sheets, random_law

from ngs_curlest import MU0, BHCurve
from ngs_curlest.model.laws.choice import law_of

pytestmark = pytest.mark.filterwarnings("ignore::ngs_curlest.errors.CurlEstWarning")
SEEDS = range(12)


def case(seed):
    """The package's law, the independent one, and fields; some lie along or across its axis."""
    random = np.random.default_rng(seed)
    axis = np.array([0, 0, 1.0]) if seed % 2 else random.normal(size=3)
    own = random_law(random, 1e3, axis) if seed else Sheets(random_curve(random), 1.0, axis)
    H = 10 ** random.uniform(0, 6, (300, 1)) * random.normal(size=(300, 3))
    H[:20, :2] = H[20:40, 2] = H[0] = 0
    return law_of(own.mu).Magnetised(own.remanence), own, H, random


def inner(first, second):
    return (first * second).sum(axis=-1)


@pytest.mark.parametrize("seed", SEEDS)
def test_flux_field_and_energies(seed):
    law, own, H, _ = case(seed)
    B = own.B(H) - own.remanence
    noise = 1e-13 * length(own.remanence)
    assert (length(law.Flux(H) - B) <= 1e-9 * length(B) + noise).all()
    assert (length(law.Field(B) - H) <= 1e-6 * length(H) + noise / MU0).all()
    coenergy = own.Coenergy(H) - H @ own.remanence
    accuracy = 1e-2 if isinstance(own, Hard) else 1e-10
    assert law.Coenergy(H) == pytest.approx(coenergy, rel=accuracy, abs=1e4 * noise)
    assert law.Coenergy(H) + law.Energy(B) == pytest.approx(inner(H, B), rel=1e-9, abs=1e4 * noise)


@pytest.mark.parametrize("seed", SEEDS)
def test_the_tangent_is_the_derivative_and_within_the_slopes(seed):
    law, _, H, random = case(seed)
    step = 1e-6 * np.maximum(length(H), 1)[:, None] * random.normal(size=H.shape)
    change = (law.Flux(H + step) - law.Flux(H - step)) / 2
    tangent = law.Tangent(H)
    assert (length(tangent.Times(step) - change) <= 1e-3 * length(change)).all()
    assert (
        length(law.Linearised(H + step, H) - law.Flux(H) - change) <= 1e-3 * length(change)
    ).all()
    assert (
        length(law.Inverted(law.Flux(H)).tangent.Times(tangent.Times(step)) - step)
        <= 1e-4 * length(step)
    ).all()
    slopes = inner(change, step) / inner(step, step)
    assert law.slope_range[0] * 0.999 <= slopes.min() and slopes.max() <= law.slope_range[1] * 1.001


@pytest.mark.parametrize("seed", SEEDS)
def test_the_excess_is_above_every_point_of_the_law_and_below_the_gap(seed):
    law, own, P, random = case(seed)
    other = P + length(P)[:, None] * 10 ** random.uniform(-2, 0.5, (300, 1)) * random.normal(
        size=P.shape
    )
    P, other = P[1:], other[1:]
    Q = law.Flux(other)
    best, values = (P + other) / 2, np.full(len(P), -np.inf)
    for scale in np.geomspace(1, 1e-4, 60):  # a random search
        trials = best + scale * length(P - other)[:, None] * random.normal(size=(10, *P.shape))
        trials[0] = best
        gains = inner(P - trials, law.Flux(trials) - Q)
        best, values = trials[gains.argmax(axis=0), np.arange(len(P))], gains.max(axis=0)
    excess = law.Excess(P, Q)
    noise = 1e-13 * length(own.remanence) * (length(P - other) + 1e4)
    assert (values <= excess * (1 + 1e-7) + noise).all()
    assert np.median(values / excess) > 0.9
    assert (excess <= (law.Coenergy(P) + law.Energy(Q) - inner(P, Q)) * (1 + 1e-5) + noise).all()


def test_a_stack_along_and_across_its_sheets():
    steel = BHCurve([100, 300, 1000, 1e4, 1e5], [0.5, 1.2, 1.5, 1.9, 2.2])
    law = law_of(Sheets(steel, 0.9, (0, 1, 0)).mu)
    h, b = np.geomspace(1, 1e6, 50), np.linspace(0.01, 3, 50)
    assert law.Flux(np.outer(h, [1, 0, 0]))[:, 0] == pytest.approx(0.9 * steel(h) + 0.1 * MU0 * h)
    across = law.Field(np.outer(b, [0, 1, 0]))[:, 1]
    assert across == pytest.approx(0.9 * steel.Inverse(b) + 0.1 * b / MU0)
