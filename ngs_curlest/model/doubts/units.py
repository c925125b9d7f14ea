"""Materials in units that do not go together. Any consistent units pass."""

import ngsolve
import numpy as np

from ...constants import MU0
from ...errors import quoted
from ...fields.frames import lengths
from ...fields.sampling import Sampler
from ...io.tables.points import MOST_POLARISATION
from ...mesh.topology.regions import region_names
from ...numerics.arrays import Bools, Floats
from ...numerics.reference.polynomials import CENTROID
from ..curves.laminated import Laminated
from ..material import Material

NEAR_AIR = 0.9, 1.5
"""Times μ₀: air, however its μ was rounded, and the recoil of magnets."""
LEAST_RELATIVE = 0.9
"""A μ from here on is either relative, or in H/m that of a nearly ideal iron."""
ROUND_DIGITS = 4
"""A number that a user has typed has no more. Its product with μ₀ has."""


def is_round(values: Floats) -> Bools:
    mantissas = values / 10 ** np.floor(np.log10(values))
    return np.abs(mantissas - mantissas.round(ROUND_DIGITS - 1)) < 1e-9


def _by_material(sampler: Sampler, values: Floats, count: int) -> Floats:
    """The largest of the values by element; zero for a material without elements."""
    largest = np.zeros(count)
    np.maximum.at(largest, sampler.tets.materials, values)
    return np.max(sampler.ranks.Everyones(largest), axis=0)


def unit_doubts(material: Material, sampler: Sampler) -> list[str]:
    names = np.array(region_names(sampler.mesh, ngsolve.VOL))
    values = sampler.Values(material.mu, "mu", CENTROID, sampler.everywhere)
    mu = _by_material(sampler, values.max(axis=(1, 2)), len(names))
    is_used = mu > 0
    is_linear = is_used & ~material.saturates
    is_stack = is_used & [isinstance(curve, Laminated) for curve in material.curves]
    for number, curve in enumerate(material.curves):
        if isinstance(curve, Laminated) and isinstance(curve.law, float):
            mu[number] = curve.law
    mu[~is_used] = 1.0
    is_air = is_linear & (NEAR_AIR[0] * MU0 < mu) & (mu < NEAR_AIR[1] * MU0)
    vacuum = mu[is_air].min() if is_air.any() else MU0
    is_multiple = (is_round(mu / MU0) | is_round(mu / vacuum)) & ~is_round(mu) & (mu > MU0 / 2)
    is_large = mu >= LEAST_RELATIVE
    is_si = (
        is_air | is_stack | (is_used & material.saturates) | (is_linear & is_multiple & ~is_large)
    )
    if not is_si.any():
        return []
    doubts = []
    is_relative = is_linear & is_large & ~is_multiple
    if (is_relative & is_stack).any():
        doubts.append(
            f"The sheets of {quoted(names[is_relative & is_stack].tolist())} have a mu that looks "
            "relative, but the gaps of a Laminated have MU0. Give every permeability in H/m."
        )
    elif is_relative.any():
        doubts.append(
            f"mu is {mu[is_relative][0]:g} in {quoted(names[is_relative].tolist())}, which looks "
            f"relative, but {quoted(names[is_si].tolist())} has a BHCurve or a mu in H/m. "
            "Multiply every relative permeability by MU0."
        )
    if material.remanence is not None:
        values = sampler.Values(material.remanence, "remanence", CENTROID, sampler.everywhere)
        remanences = _by_material(sampler, lengths(values[:, 0]), len(names))
        is_too_strong = remanences > MOST_POLARISATION
        if is_too_strong.any():
            doubts.append(
                f"The remanence reaches {remanences.max():g} in "
                f"{quoted(names[is_too_strong].tolist())}, which no magnet's does in tesla. With "
                "mu in H/m it must be in tesla: multiply a magnetisation in A/m by MU0."
            )
    return doubts
