"""A μ or a remanence that varies inside elements: whether quadrature resolves it, and how well."""

from typing import NamedTuple

import numpy as np

from ..model.medium import Medium, probes
from ..numerics.arrays import Floats
from ..numerics.reference import polynomials as poly

MATERIAL_TOLERANCE = 0.02
"""How well the quadrature's polynomial must predict a varying material between its points."""


class MaterialCheck(NamedTuple):
    reasons: list[str]
    doubt: float
    """How much the misfit may change the exact field, or its norm."""


def check_material(medium: Medium, field: Floats) -> MaterialCheck:
    """Quadrature sees a polynomial in place of μ, χ and B_r. Other samples show the difference."""
    material, sampler, rule = medium.material, medium.sampler, medium.rule
    if material.is_piecewise_constant:
        return MaterialCheck([], 0.0)
    count = sampler.tets.count
    gauss_count = rule**3
    between = probes(int(sampler.ranks.Total(count)))
    points = np.vstack([poly.gauss_rule(rule)[0], between])
    prediction = poly.basis(rule - 1, between)

    def misfit(values: Floats) -> Floats:
        predicted = prediction @ (poly.projector(rule - 1, rule) @ values[:, :gauss_count])
        return np.abs(predicted - values[:, gauss_count:]).max(axis=(1, 2))

    relative, of_remanence, remanence = np.zeros((3, count))
    chi_max = _largest_chi(material.Permeability(sampler, poly.CENTROID, sampler.everywhere))
    for block in sampler.Blocks(medium.varying, 2 * len(points), "checking mu"):
        elements = medium.varying[block]
        mu, *others = medium.Coefficients(points, elements)
        chi = _inverses(mu)
        relative[elements] = np.maximum(
            *(misfit(values) / np.abs(values).max(axis=2).min(axis=1) for values in (mu, chi))
        )
        chi_max[elements] = _largest_chi(mu)
        for values in others:
            of_remanence[elements] = misfit(values)
            remanence[elements] = np.abs(values).max(axis=(1, 2))

    relative = np.maximum(relative, material.formulas[0].Jumps(sampler)[1])
    for formula in material.formulas[1:]:
        of_remanence = np.maximum(of_remanence, formula.Jumps(sampler)[0])
        at_centres = sampler.Values(
            formula.function, "remanence", poly.CENTROID, sampler.everywhere
        )
        remanence = np.maximum(remanence, np.abs(at_centres).max(axis=(1, 2)))
    excess = np.maximum(relative, of_remanence / (sampler.ranks.Largest(remanence) or 1.0))
    failed = sampler.ranks.Count(excess > MATERIAL_TOLERANCE)
    if failed:
        reason = (
            f"mu or the remanence jumps, or varies too fast, inside "
            f"{failed} elements, most "
            f"{sampler.tets.WhereMost(excess)}. Make the mesh follow the material, "
            "or refine."
        )
        return MaterialCheck([reason], np.inf)
    # A change of μ by δμ acts on the field as a remanence δμ·H does, and changes the norm too.
    of_mu = sampler.ranks.Norm(relative**2 * medium.FieldSquares(field))
    of_remanence, chi_max = _with_curves(medium, field, of_remanence, remanence, chi_max)
    volumes = sampler.tets.geometry.volumes
    return MaterialCheck(
        [], 2 * of_mu + sampler.ranks.Norm(3 * of_remanence**2 * chi_max * volumes)
    )


def _with_curves(
    medium: Medium, field: Floats, misfits: Floats, sizes: Floats, chi_max: Floats
) -> tuple[Floats, Floats]:
    """A magnet's curve turns with its remanence, and its χ goes up to that of its least slope."""
    material, tets = medium.material, medium.sampler.tets
    has_curve = material.has_magnet_curve[tets.materials] & (sizes > 0)
    if not has_curve.any():
        return misfits, chi_max
    slopes = np.array([law.slope_range if law else (1.0, 1.0) for law in material.laws])
    least, largest = slopes[tets.materials].T
    induced = np.sqrt(largest * medium.FieldSquares(field) / tets.geometry.volumes)
    turned = misfits * (1 + 2 * induced / np.where(has_curve, sizes, 1.0))
    return np.where(has_curve, turned, misfits), np.where(has_curve, 1 / least, chi_max)


def _inverses(mu: Floats) -> Floats:
    if mu.shape[2] == 1:
        return 1 / mu
    return np.linalg.inv(mu.reshape(*mu.shape[:2], 3, 3)).reshape(mu.shape)


def _largest_chi(mu: Floats) -> Floats:
    return np.abs(_inverses(mu)).sum(axis=2).max(axis=1)
