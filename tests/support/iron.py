"""Errors in saturating iron, by a quadrature that shares nothing with the package's."""

import ngsolve
import numpy as np

from ngs_curlest import MU0, BHCurve


def line(mu):
    """A linear material, for any field that the tests reach."""
    return BHCurve([1e30], [1e30 * mu])


def random_curve(random):
    """Like steel, or with slopes that jump up and down over six orders of magnitude."""
    H = np.cumsum(10 ** random.uniform(0, 4, random.integers(1, 9)))
    slopes = MU0 * 10 ** random.uniform(0, 6, len(H))
    if random.random() < 0.5:
        slopes = np.sort(slopes)[::-1]
    B = np.cumsum(slopes * np.diff(H, prepend=0))
    return BHCurve(H, B, interpolation=str(random.choice(["pchip", "linear"])))


def length(vectors):
    return np.linalg.norm(vectors, axis=-1)


def induction(curve, H):
    return (curve(length(H)) / np.maximum(length(H), 1e-300))[:, None] * H


def gap(curve, H, B):
    return curve.Coenergy(length(H)) + curve.Energy(length(B)) - (H * B).sum(axis=1)


def integral(mesh, laws, density, *fields, order=20):
    """Of density(law, values of the fields). `laws` has one for each material to include."""
    rule, total = ngsolve.IntegrationRule(ngsolve.TET, order), 0.0
    for name, law in laws.items():
        points = mesh.MapToAllElements(rule, mesh.Materials(name))
        sizes = np.abs(ngsolve.Det(ngsolve.specialcf.JacobianMatrix(3))(points))
        weights = (sizes.reshape(-1, len(rule.weights)) * rule.weights).ravel()
        total += weights @ density(law, *(field(points) for field in fields))
    return total


def field_error(mesh, laws, H, exact, order=20):
    """√(2D) of a field."""
    D = integral(mesh, laws, lambda b, H, E: gap(b, H, induction(b, E)), H, exact, order=order)
    return np.sqrt(max(0.0, 2 * D))


def flux_error(mesh, laws, B, exact, order=20):
    """√(2D′) of an induction. `exact` is H."""
    return np.sqrt(max(0.0, 2 * integral(mesh, laws, gap, exact, B, order=order)))
